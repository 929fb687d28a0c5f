"""``onestep redraw``: another table from a private release's record."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from onestep.cli.common import progress_bar
from onestep.cli.ledger import load_record
from onestep.cli.synth import Method, Output, Seed, check_destination, publish


def command(
    record: Annotated[
        Path, Argument(metavar="RECORD", help="The .release.json file of a private release.")
    ],
    output: Output,
    method: Method = None,
    seed: Seed = None,
) -> None:
    """Draw another table from a private release's noisy summary, at no cost in privacy."""
    from onestep.synthesis.private import redraw

    check_destination(output, [record])
    with progress_bar() as progress:
        release = redraw(
            load_record(record), method=method or "exact", seed=seed, progress=progress
        )
    publish(release, output, [record])
