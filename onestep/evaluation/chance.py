"""How often two real samples would differ as much: the tests that several checks share."""

import numpy as np
import scipy


def excess_p(hits: float, tries: float, control_hits: float, control_tries: float) -> float:
    """Fisher's one-sided p-value for a rate being above its control's."""
    hits, tries, control_hits, control_tries = map(
        round, (hits, tries, control_hits, control_tries)
    )
    if not (hits and control_tries):
        return 1.0
    return float(
        scipy.stats.hypergeom.sf(hits - 1, tries + control_tries, hits + control_hits, tries)
    )


def difference_p(hits: int, tries: int, other_hits: int, other_tries: int) -> float:
    """The two-sided p-value for two rates being equal."""
    counts = sorted([(hits, tries), (other_hits, other_tries)], key=lambda c: -c[0] / c[1])
    return min(1.0, 2 * excess_p(*counts[0], *counts[1]))


def at_least_p(hits: float, tries: float, chance: float) -> float:
    """The chance of so many hits or more in independent tries."""
    return float(scipy.special.betainc(hits, tries - hits + 1, chance)) if hits > 0 else 1.0


def normal_p(excess: float, variance: float) -> float:
    """The one-sided p-value of a normal statistic."""
    return float(scipy.special.ndtr(-excess / np.sqrt(variance))) if variance > 0 else 1.0


def beyond(rate: float, control: float) -> float:
    """The share of what the control leaves that a rate takes: 0 at chance, 1 at certainty."""
    return (rate - control) / (1 - control) if control < 1 else 0.0


def stabilised(original: np.ndarray, release: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's share of release rows on Anscombe's scale, and its weight.

    Between real samples the share is the same in every cell, and its variance is one over the
    weight. Unlike Pearson's residuals these keep light tails in small cells, which matters when
    the worst of thousands is taken. A cell that expects under two rows of a table has no weight.
    """
    total = original + release
    smaller = min(original.sum(), release.sum()) / total.sum()
    angle = 2 * np.arcsin(np.sqrt((release + 3 / 8) / (total + 3 / 4)))
    return angle, np.where(total * smaller >= 2, total + 0.5, 0.0)
