"""The Tulap(0, exp(-ε), 0) distribution: the best ε-DP noise for a test on a count."""

import numpy as np
from numpy.typing import ArrayLike

from onestep.arrays import Array
from onestep.privacy.odds import check_epsilon


def sample(rng: np.random.Generator, epsilon: float, shape: tuple[int, ...]) -> Array:
    """The difference of two geometric counts, plus a uniform. Seeded, so for simulation only."""
    geometric = np.floor(rng.standard_exponential((2, *shape)) / check_epsilon(epsilon))
    return geometric[0] - geometric[1] + rng.random(shape) - 0.5


def cdf(x: ArrayLike, epsilon: float) -> Array:
    """P(N ≤ x). It is linear between half-integers."""
    x, b = np.asarray(x, dtype=float), np.exp(-check_epsilon(epsilon))
    # Far enough out that the tail has underflowed, which keeps infinities out of the sum.
    left = -np.minimum(np.abs(x), 1e3 / epsilon + 1)
    nearest = np.round(left)
    tail = b**-nearest / (1 + b) * (b + (left - nearest + 0.5) * (1 - b))
    return np.where(x <= 0, tail, 1 - tail)
