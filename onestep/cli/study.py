"""``onestep study``: a Monte Carlo study, as CSV."""

from typing import Annotated

import typer

from onestep.cli.common import Jobs, Scheduler, StudySeed, note, numbers, progress_bar


def command(
    model: Annotated[str, typer.Option(help="A family, or two-proportions.")],
    n: Annotated[str, typer.Option("--n", help="Sample sizes, such as 100,1000.")],
    theta: Annotated[str | None, typer.Option(help="The true parameter, such as 2,4.")] = None,
    epsilon: Annotated[float | None, typer.Option(help="Draw from an ε-DP estimate.")] = None,
    replicates: Annotated[int, typer.Option(help="Draws at each size.")] = 1_000,
    metrics: Annotated[
        str | None, typer.Option(help="Of ks,mse,coverage,test; with --epsilon also noise-aware.")
    ] = None,
    method: Annotated[str, typer.Option(help="one-step, exact or bootstrap.")] = "one-step",
    seed: StudySeed = 0,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Compare X, Z and Y over many draws from a known truth."""
    from onestep.studies import run_study

    with progress_bar() as progress:
        table = run_study(
            model,
            n=numbers(n, "--n"),
            theta=None if theta is None else numbers(theta, "--theta"),
            epsilon=epsilon,
            replicates=replicates,
            metrics=None if metrics is None else [name.strip() for name in metrics.split(",")],
            method=method,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    for remark in table.attrs["notes"]:
        note(remark)
    print(table.to_csv(index=False, float_format="%.6g", lineterminator="\n"), end="")
