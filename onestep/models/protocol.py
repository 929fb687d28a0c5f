"""All that Algorithm 1 needs from a model."""

from typing import Protocol, runtime_checkable

import numpy as np

from onestep.arrays import Array


@runtime_checkable
class Model(Protocol):
    """A parametric model, as four pure functions over a leading replicate axis.

    ``theta`` always has shape ``(replicates, parameters)``. Seeds and data may have any shape
    after the replicate axis.
    """

    def draw_seeds(self, rng: np.random.Generator, replicates: int, n: int) -> Array:
        """The randomness behind samples of size ``n``. It must not depend on the parameter."""

    def sample(self, theta: Array, seeds: Array) -> Array:
        """The samples that these seeds give at ``theta``.

        They must move smoothly with ``theta``, as they do under inversion. Reseeding a
        rejection sampler, such as numpy's ``gamma``, does not qualify.
        """

    def fit(self, data: Array) -> Array:
        """An efficient estimate for each sample: a row of NaN where there is none."""

    def project(self, theta: Array) -> Array:
        """The nearest points of the closed parameter space."""
