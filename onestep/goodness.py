"""Whether a family fits a sample, judged by one-step samples.

Against fitted parameters the textbook K-S p-value is far too large. One-step samples share the
data's estimate, so their distances to their own fits are the right yardstick.
"""

import numpy as np

from onestep.arrays import Array
from onestep.method import draw
from onestep.models import Family, Model

LEVEL = 0.05
_BLOCK = 2**16


def rank_p_values(observed: Array, null: Array, ties: Array | float = 1.0) -> Array:
    """Monte Carlo p-values for large statistics, with one added to both counts.

    ``null`` holds simulated statistics in its last axis; NaN ones are left out. Uniform ``ties``
    make the p-values exactly uniform, even for a discrete statistic.
    """
    gap = null - observed[..., None]
    above, equal = (gap > 1e-10).sum(axis=-1), (np.abs(gap) <= 1e-10).sum(axis=-1)
    p = (above + ties * (equal + 1)) / (np.isfinite(null).sum(axis=-1) + 1)
    return np.where(np.isnan(observed), np.nan, p)


def misfits(
    family: Family, model: Model, data: Array, n: int, draws: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each sample's distance to its fit, and those of ``draws`` one-step samples of it.

    ``model`` is the family, or the family as rounded in the file.
    """
    theta = family.fit(data)
    repeated = np.repeat(theta, draws, axis=0)
    null = []
    with np.errstate(all="ignore"):
        for part in np.array_split(repeated, min(len(repeated), len(repeated) * n // _BLOCK + 1)):
            result = draw(model, part, model.draw_seeds(rng, len(part), n))
            null.append(family.misfit(result.theta_y, result.y))
        return family.misfit(theta, data), np.concatenate(null).reshape(len(data), draws)
