"""The original in another order, which shows in the counts even where no row is unique."""

from collections.abc import Iterator

import numpy as np

from onestep.evaluation.findings import Evidence, Measure
from onestep.evaluation.samples import Samples, cell_keys, group, row_keys
from onestep.evaluation.wording import percent

_MOST_FOR_RANK = 500
# Pearson's statistic averages 1 for each free count between real samples, and a half for a draw
# from the original's own distribution. With this many free counts, neither comes near the limit.
_FEWEST_FREE = 30
_TOO_CLOSE = 0.12


def measure_whole_table(samples: Samples) -> Iterator[Measure]:
    """A measure only if the counts of whole rows are the original's, or nearly."""
    n, m = samples.sizes
    (rows, _), (original, release) = group(row_keys(samples.original), row_keys(samples.release))
    gap = ((original * m - release * n) ** 2.0 / (original + release)).sum() / (n * m)
    if not samples.varying or gap > _TOO_CLOSE * np.count_nonzero(original):
        return
    free = _free_counts(samples.original[:, np.unique(rows, return_index=True)[1]])
    if np.array_equal(original, release):
        statement = "Apart from row order, identifiers and rounding, the release is the original."
        telling = free > 0 or original.min() == 1
        yield Measure("whole-table", (), statement, 1.0, 0.0, [Evidence(0.0, 1.0, telling)])
    elif free >= _FEWEST_FREE and gap <= _TOO_CLOSE * free:
        shared = np.minimum(original / n, release / m).sum()
        statement = (
            f"Apart from row order, identifiers and rounding, {percent(shared)} of the release is "
            "the original, which is far closer than a second real sample comes."
        )
        yield Measure("whole-table", (), statement, shared, None, [Evidence(0.0, 1.0)])


def _free_counts(distinct: np.ndarray) -> int:
    """How many of these records' counts the two-way tables leave open, at least."""
    keys = [cell_keys(values) for values in distinct]
    if distinct.shape[1] > _MOST_FOR_RANK:
        levels = np.array([len(np.unique(each)) - 1.0 for each in keys])
        fixed = 1 + levels.sum() + (levels.sum() ** 2 - levels @ levels) / 2
    else:
        # The squared number of shared values is the Gram matrix of all two-way indicators.
        shared = sum(each[:, None] == each for each in keys)
        fixed = np.linalg.matrix_rank(np.square(shared), hermitian=True)
    return max(int(distinct.shape[1] - fixed), 0)
