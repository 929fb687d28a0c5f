"""Two models that only the paper's experiments use."""

import numpy as np

from onestep.arrays import Array
from onestep.models.loglinear import LogLinear


class RowSeeded(LogLinear):
    """The log-linear model as the paper draws it, with a seed for each person."""

    def draw_seeds(self, rng: np.random.Generator, replicates: int, n: int) -> Array:
        return np.sort(rng.random((replicates, n)), axis=1)

    def sample(self, theta: Array, seeds: Array) -> Array:
        edges = theta.cumsum(axis=1)
        below = np.array(list(map(np.searchsorted, seeds, edges / edges[:, -1:])))
        return np.diff(below, axis=1, prepend=0).astype(float)

    def cost(self, n: int) -> int:
        return n + super().cost(n)


class NormalMean:
    """Example 1's model: a normal whose variance is known to be 1."""

    def draw_seeds(self, rng: np.random.Generator, replicates: int, n: int) -> Array:
        return rng.standard_normal((replicates, n))

    def sample(self, theta: Array, seeds: Array) -> Array:
        return theta + seeds

    def fit(self, data: Array) -> Array:
        return data.mean(axis=1, keepdims=True)

    def project(self, theta: Array) -> Array:
        return theta
