"""What families of whole numbers share."""

from abc import abstractmethod

import numpy as np

from onestep.arrays import Array
from onestep.models.support import COUNT
from onestep.models.univariate import Univariate, in_order

# K-S looks at every value of a narrow support, and at these quantiles of a wide one.
_CUTS = np.r_[1e-6, 1e-4, 1e-3, np.linspace(0.005, 0.995, 199), 1 - 1e-3, 1 - 1e-4, 1 - 1e-6]


class Counts(Univariate):
    """A family on 0, 1, 2, …, sampled by looking each seed up in its CDF."""

    support = COUNT

    @abstractmethod
    def moments(self, theta: Array) -> tuple[Array, Array]:
        """The mean and the variance, as columns."""

    def sample(self, theta: Array, seeds: Array) -> Array:
        known = np.isfinite(theta.sum(axis=1))
        theta = np.where(known[:, None], theta, self.theta())
        ends = self._search(theta, np.stack([seeds.min(axis=1), seeds.max(axis=1)], axis=1))
        width = int((ends[:, 1] - ends[:, 0]).max()) + 1
        if width > 16 * seeds.shape[1]:
            data = self._search(theta, seeds)
        else:
            tables = self.cdf(theta, ends[:, :1] + np.arange(width))
            data = ends[:, :1] + np.array(list(map(np.searchsorted, tables, seeds)))
        data[~known] = np.nan
        return data

    def _search(self, theta: Array, levels: Array) -> Array:
        """The least value whose CDF reaches each level, by bisection."""
        mean, variance = self.moments(theta)
        high = np.ceil(mean + 4 * np.sqrt(variance)) + np.zeros_like(levels)
        while (short := self.cdf(theta, high) < levels).any():
            high = np.where(short, 2 * high + 1, high)
        low = np.zeros_like(high)
        for _ in range(int(high.max()).bit_length()):
            middle = np.floor((low + high) / 2)
            reached = self.cdf(theta, middle) >= levels
            low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
        return high

    def _cuts(self, theta: Array) -> Array:
        cuts = self.quantiles(theta[np.isfinite(theta).all(axis=1)][:1], _CUTS)[0]
        return np.unique(cuts) if np.ptp(cuts) > len(_CUTS) else np.arange(cuts[0], cuts[-1] + 1)

    def cells(self, theta: Array) -> Array:
        below = self.cdf(theta[None], self._cuts(theta[None])[None])[0]
        return np.diff(below, prepend=0, append=1)

    def ks_distance(self, theta: Array, data: Array) -> Array:
        cuts = self._cuts(np.vstack([theta, self.theta()]))
        below = np.array([row.searchsorted(cuts, side="right") for row in in_order(data)])
        gap = np.abs(below / data.shape[1] - self.cdf(theta, cuts[None])).max(axis=1)
        return np.where(np.isnan(data[:, 0]), np.nan, gap)
