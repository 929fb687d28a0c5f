"""The private test of section 6.4: is the treatment's proportion above the control's?"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from onestep.arrays import Array
from onestep.errors import InputError
from onestep.method import draw
from onestep.models.binomial import binomial_quantiles
from onestep.models.family import check_size
from onestep.privacy import tulap
from onestep.privacy.odds import check_epsilon
from onestep.seeds import check_seed
from onestep.studies.results import Outcomes

NAME = "two-proportions"
# With 199 draws a p-value can be exactly 5%, so the test loses no size to rounding.
_DRAWS = 199


@dataclass(frozen=True)
class NoisyCounts:
    """The null model: two binomial counts with one proportion, each with Tulap noise.

    Arrays run over replicate, group, alternative and draw. θ has no group axis.
    """

    sizes: tuple[int, int]
    epsilon: float | None

    def draw_seeds(self, rng: np.random.Generator, replicates: int, n: int) -> Array:
        """For ``n`` draws: the binomials' two levels as normal scores, and both noises."""
        shape = (replicates, 2, 1, n)
        scores = rng.standard_normal(shape)
        # As ε grows, only the uniform part of the noise is left. It breaks ties.
        noise = tulap.sample(rng, self.epsilon or 1e9, shape)
        return np.concatenate([scores, noise], axis=1)

    def counts(self, shares: Array, seeds: Array) -> Array:
        """Noisy counts, where the groups may have different proportions."""
        sizes = np.array(self.sizes, dtype=float)[:, None, None]
        return binomial_quantiles(seeds[:, :2], sizes, shares) + seeds[:, 2:]

    def sample(self, theta: Array, seeds: Array) -> Array:
        return self.counts(theta[:, None], seeds)

    def fit(self, data: Array) -> Array:
        return self.project((data[:, 0] + data[:, 1]) / sum(self.sizes))

    def project(self, theta: Array) -> Array:
        return theta.clip(0, 1)

    def p_values(self, observed: Array, draws: int, rng: np.random.Generator) -> dict[str, Array]:
        """The rank of the treatment's noisy count among those of Z, and among those of Y."""
        result = draw(self, self.fit(observed), self.draw_seeds(rng, len(observed), draws))
        return {
            sample: (1 + (data[:, 1] >= observed[:, 1]).sum(axis=-1)) / (1 + draws)
            for sample, data in (("Z", result.z), ("Y", result.y))
        }


@dataclass(frozen=True)
class Proportions:
    """Both tests' p-values on two groups of ``n``, with a column for each treatment share."""

    control: float
    treatments: tuple[float, ...]
    n: int
    epsilon: float | None
    replicates: int

    def __post_init__(self) -> None:
        if not all(0 <= share <= 1 for share in (self.control, *self.treatments)):
            raise InputError("A proportion must lie from 0 to 1. Give two such as 0.3,0.4.")

    @property
    def cost(self) -> int:
        """The work of one replicate."""
        return 2 * _DRAWS * len(self.treatments)

    def block(self, rng: np.random.Generator, size: int) -> Outcomes:
        """Run ``size`` replicates. All treatment shares use the same seeds."""
        model = NoisyCounts((self.n, self.n), self.epsilon)
        shares = np.array(np.broadcast_arrays(self.control, self.treatments))[:, :, None]
        observed = model.counts(shares, model.draw_seeds(rng, size, 1))
        p_values = model.p_values(observed, _DRAWS, rng)
        return {(sample, "test"): p.astype(np.float32) for sample, p in p_values.items()}


def power_curve(control: float, n: int, points: int = 11) -> tuple[float, ...]:
    """Treatment shares from the null to where the test nearly always rejects."""
    reach = min(6 * math.sqrt(control * (1 - control) / n), 1 - control)
    return tuple(control + reach * np.linspace(0, 1, points))


class Verdict(NamedTuple):
    """The tests on one pair of noisy counts."""

    pooled: float
    bootstrap: float
    one_step: float
    draws: int


def two_proportion_test(
    counts: tuple[float, float], sizes: tuple[float, float], epsilon: float, seed: int | None = None
) -> Verdict:
    """Test the control's and the treatment's counts, each released with Tulap noise at ε."""
    model = NoisyCounts((check_size(sizes[0]), check_size(sizes[1])), check_epsilon(epsilon))
    for count, size in zip(counts, model.sizes, strict=True):
        if not 1e-9 < tulap.cdf(count - np.clip(count, 0, size), epsilon) < 1 - 1e-9:
            raise InputError(
                f"Noise at ε = {epsilon:g} cannot turn a count out of {size:,} into {count:g}. "
                "Check the count, its group's size and ε."
            )
    observed, draws = np.array(counts, dtype=float).reshape(1, 2, 1, 1), 99_999
    p_values = model.p_values(observed, draws, np.random.default_rng(check_seed(seed)))
    return Verdict(model.fit(observed).item(), p_values["Z"].item(), p_values["Y"].item(), draws)
