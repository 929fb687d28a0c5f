"""A continuous family, as it appears in a file with a fixed number of decimals."""

from dataclasses import dataclass

import numpy as np

from onestep.arrays import Array
from onestep.models.univariate import Univariate


@dataclass(frozen=True)
class Rounded:
    """Rounding inside the model, so that the step keeps the estimate of the rounded file."""

    family: Univariate
    decimals: int

    def draw_seeds(self, rng: np.random.Generator, replicates: int, n: int) -> Array:
        return self.family.draw_seeds(rng, replicates, n)

    def sample(self, theta: Array, seeds: Array) -> Array:
        unit, support = 10.0**-self.decimals, self.family.support
        values = self.family.sample(theta, seeds).clip(support.low + unit, support.high - unit)
        return values.round(self.decimals)

    def fit(self, data: Array) -> Array:
        return self.family.fit(data)

    def project(self, theta: Array) -> Array:
        return self.family.project(theta)
