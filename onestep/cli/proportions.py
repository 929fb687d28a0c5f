"""``onestep proportions``: the private two-proportion test on a user's own noisy counts."""

from typing import Annotated

import typer

from onestep.cli.common import StudySeed, pair


def command(
    counts: Annotated[str, typer.Option(help="The noisy counts: control,treatment.")],
    n: Annotated[str, typer.Option("--n", help="The groups' sizes: control,treatment.")],
    epsilon: Annotated[float, typer.Option(help="The ε of each count's Tulap noise.")],
    seed: StudySeed = 0,
) -> None:
    """Test whether the treatment's proportion is above the control's, from noisy counts."""
    from onestep.studies.proportions import two_proportion_test

    verdict = two_proportion_test(pair(counts, "--counts"), pair(n, "--n"), epsilon, seed)
    print(f"test,p_value\nbootstrap,{verdict.bootstrap:.6g}\none-step,{verdict.one_step:.6g}")
