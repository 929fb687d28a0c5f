"""``onestep paper``: the paper's results, recomputed, as files."""

import os
from pathlib import Path
from typing import Annotated

import typer

from onestep.cli.common import Jobs, Scheduler, StudySeed, note, progress_bar
from onestep.errors import InputError


def command(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ],
    full: Annotated[
        bool, typer.Option("--full", help="The paper's numbers of replicates. Takes minutes.")
    ] = False,
    only: Annotated[
        list[str] | None, typer.Option(help="One result, such as table-1. Repeatable.")
    ] = None,
    seed: StudySeed = 0,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Write the paper's figures to DIR/figures.html, and the numbers of each to a CSV file."""
    import pandas as pd

    from onestep.charts.paper import CHARTS
    from onestep.charts.sheet import sheet
    from onestep.charts.style import Chart
    from onestep.seeds import check_seed
    from onestep.studies.paper import chosen
    from onestep.studies.runner import Run
    from onestep.tables import write_files

    experiments = chosen(only)
    check_seed(seed)
    nearest = next(folder for folder in (output, *output.absolute().parents) if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{nearest} is not a folder that can be written to. Choose another.")
    files, sections = {}, {}
    for experiment in experiments:
        rows = []
        charts: dict[str, Chart] = {}
        for epsilon in experiment.epsilons:
            level = f", ε = {epsilon or '∞'}" if len(experiment.epsilons) > 1 else ""
            note(f"Running {experiment.title}{level}")
            with progress_bar() as progress:
                run = Run(experiment.jobs(epsilon, full), seed)
                results = run.finish(progress, jobs=jobs, scheduler=scheduler)
            label = {"epsilon": epsilon or float("inf")} if level else {}
            rows += [label | row for row in experiment.rows(results)]
            charts |= {name + level: draw(results) for name, draw in CHARTS[experiment.key].items()}
        numbers = pd.DataFrame(rows).to_csv(index=False, float_format="%.6g", lineterminator="\n")
        files[output / f"{experiment.key}.csv"] = numbers.encode()
        sections[experiment.title, experiment.claim] = charts
    lead = (
        f"Awan and Cai, “One Step to Efficient Synthetic Data”, run again at the "
        f"{'full' if full else 'quick'} setting with seed {seed}. X is the original sample, Z the "
        "bootstrap, Y the one-step sample. Bars show 95% Monte Carlo errors."
    )
    files[output / "figures.html"] = sheet("The paper's results", lead, sections)
    output.mkdir(parents=True, exist_ok=True)
    write_files(files)
    print(*files, sep="\n")
