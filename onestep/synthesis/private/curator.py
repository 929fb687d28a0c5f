"""The only holder of the rows during a private release: it answers with noise, and keeps a log."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from onestep.privacy.budget import Budget
from onestep.privacy.noise import privacy_filter
from onestep.synthesis.private.rows import Rows
from onestep.synthesis.private.statistics import Statistic


class Curator:
    """Answers questions about ``rows`` until the budget is spent.

    Parameters
    ----------
    rehearsal
        For stand-in data only: a seeded generator to use in place of OpenDP. Nothing that can
        write a release passes one.
    """

    def __init__(
        self, rows: Rows, budget: Budget, *, rehearsal: np.random.Generator | None = None
    ) -> None:
        self.n = rows.n
        self.budget = budget
        self.measurements: list[dict[str, Any]] = []
        if rehearsal is None:
            self._ask = privacy_filter(
                rows, norm=budget.norm, replaced=budget.rows_per_person, total=budget.total
            )
        else:
            noise = rehearsal.laplace if budget.norm == 1 else rehearsal.normal
            self._ask = lambda compute, _, scale: noise(compute(rows), scale)

    def measure(
        self, name: str, columns: Sequence[str], statistic: Statistic, share: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Spend ``share`` of the budget. Returns noisy values and their standard deviations."""
        scale = self.budget.scale(statistic.sensitivity, share)
        noisy = self._ask(_quietly(statistic.compute), statistic.sensitivity, scale)
        self.measurements.append(
            {
                "name": name,
                "columns": list(columns),
                **statistic.details,
                "size": len(noisy),
                "norm": f"L{self.budget.norm}",
                "sensitivity": statistic.sensitivity,
                "noise": "discrete Laplace" if self.budget.norm == 1 else "discrete Gaussian",
                "scale": scale,
                "share": share,
            }
        )
        deviation = self.budget.deviation(statistic.sensitivity, share)
        return noisy / statistic.weights, deviation / statistic.weights


def _quietly(compute: Callable[[Rows], np.ndarray]) -> Callable[[Rows], np.ndarray]:
    """An overflow warning on stderr would tell of an extreme row."""

    def quiet(rows: Rows) -> np.ndarray:
        with np.errstate(all="ignore"):
            return compute(rows)

    return quiet
