"""How columns move together: the products of all their features, in one measurement.

A row's features are clipped as one vector. Few rows are extreme in many columns at once, so the
radius is far below what each feature's own bounds would need. What clipping takes away is worked
out on stand-in rows, and put back.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from onestep.synthesis.private.curator import Curator
from onestep.synthesis.private.features import Features
from onestep.synthesis.private.frames import radius_for
from onestep.synthesis.private.marginals import Measured
from onestep.synthesis.private.rows import Rows
from onestep.synthesis.private.statistics import clipped_products, shortening, symmetric

_MOST_FEATURES = 150
_STAND_IN_CELLS = 1_000_000
K = {"blur": 0.03, "clip": 6.0, "sys": 0.3, "least": 0.02, "cop": 1}


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean product of each two features, and the variance of its noise.

    Attributes
    ----------
    places
        Where each column's features stand in the two matrices.
    """

    features: dict[str, Features]
    places: dict[str, slice]
    products: np.ndarray
    variance: np.ndarray

    def between(self, first: str, second: str) -> tuple[np.ndarray, np.ndarray]:
        """The products of two columns' features, and their variances."""
        block = self.places[first], self.places[second]
        return self.products[block], self.variance[block]


def affordable(
    curator: Curator, features: Mapping[str, Features], share: float
) -> dict[str, Features]:
    """Each column's weightiest feature, and as many more as leave the noise small."""
    weights = np.concatenate([each.weights for each in features.values()])
    leading = np.concatenate(
        [each.weights == each.weights.max(initial=0) for each in features.values()]
    )
    order = np.lexsort([-weights, ~leading])
    norm = curator.budget.norm
    squared_radius = 1.5 * np.cumsum(weights[order] ** norm) ** (2 / norm)
    blur = squared_radius * curator.budget.deviation(1, share) / curator.n
    count = max(leading.sum(), min(np.sum(blur <= K["blur"] * weights[order]), _MOST_FEATURES))
    chosen = np.isin(np.arange(len(weights)), order[:count])
    parts = np.split(chosen, np.cumsum([len(each.weights) for each in features.values()])[:-1])
    return {name: features[name].only(part) for name, part in zip(features, parts, strict=True)}


def measure_moments(
    curator: Curator,
    margins: Mapping[str, Measured],
    features: dict[str, Features],
    share: float,
) -> tuple[Moments, dict[str, Measured]]:
    """Spend ``share`` on the products. They also sharpen the margins, which are returned."""
    norm, rng = curator.budget.norm, np.random.default_rng(0)
    ends = 1 + np.cumsum([len(each.weights) for each in features.values()])
    places = {
        name: slice(end - len(each.weights), end)
        for (name, each), end in zip(features.items(), ends, strict=True)
    }
    weights = np.concatenate([[1.0], *(each.weights for each in features.values())])
    size = len(weights)

    def vectors(rows: Rows) -> np.ndarray:
        columns = [each(rows[name]) for name, each in features.items()]
        return np.hstack([np.ones((rows.n, 1)), *columns]) * weights

    count = int(np.clip(_STAND_IN_CELLS / size, 2000, 2 * curator.n + 2000))
    typical = vectors(Rows({name: margins[name].sample(count, rng) for name in features}, count))
    allowance = K["clip"] * curator.budget.deviation(1, share) * size / curator.n
    radius = radius_for(np.linalg.norm(typical, norm, axis=1), min(allowance, K.get("max", 0.1)))
    statistic = clipped_products(vectors, size, radius, norm)
    noisy, deviations = curator.measure("products of features", list(features), statistic, share)
    products, variance = symmetric(noisy) / curator.n, (symmetric(deviations) / curator.n) ** 2

    lengths = np.abs(typical) ** norm
    sharpened = dict(margins)
    for name, place in places.items():
        own = np.r_[0, place]
        others = lengths.sum(axis=1) - lengths[:, own].sum(axis=1)
        block = np.ix_(own, own)
        sharpened[name] = _sharpened(
            margins[name],
            features[name],
            products[block],
            variance[block],
            others / radius**norm,
            radius,
            norm,
        )

    # For independent columns clipping adds an offset; a weak dependence it shrinks by a gain.
    kept = shortening(typical, radius, norm)[:, None] ** 2
    offset = (typical * (kept - 1)).T @ typical / count
    squares = typical**2
    gain = ((squares * kept).T @ squares + 1) / (squares.T @ squares + 1)
    scale = gain * np.outer(weights, weights)
    return Moments(features, places, (products - offset) / scale, variance / scale**2), sharpened


def _sharpened(
    measured: Measured,
    features: Features,
    products: np.ndarray,
    variance: np.ndarray,
    others: np.ndarray,
    radius: float,
    norm: int,
) -> Measured:
    """Move a margin's counts to agree with its features' own products, by least squares.

    A slope is a covariance over a variance, and a noisy histogram alone gives a poor variance.
    ``others`` is how much of the radius the other columns take in stand-in rows.
    """
    count, n = measured.margin.count, measured.margin.count.sum()
    own = np.vstack([np.ones(len(count)), features.table * features.weights[:, None]])
    taken = (np.abs(own / radius) ** norm).sum(axis=0)
    reach = taken[:, None] + np.quantile(others, (np.arange(200) + 0.5) / 200)
    kept = (np.maximum(reach, 1) ** (-2 / norm)).mean(axis=1)

    first, second = (index[1:] for index in np.triu_indices(len(own)))
    whole = own[first] * own[second] / n
    design = np.vstack([whole * kept, np.ones(len(count)) / n])
    # The stand-in rows' columns are independent, so they only roughly tell what was clipped.
    misjudged = K["sys"] * np.abs(whole) @ (count * (1 - kept))
    noise = np.append(variance[first, second] + misjudged**2, 1e-12)
    surprise = np.append(products[first, second], 1) - design @ count
    spread = (design * measured.doubt) @ design.T + np.diag(noise)
    moved = np.maximum(
        count + measured.doubt * (np.linalg.solve(spread, surprise) @ design), 0.05 * count
    )
    return replace(measured, margin=replace(measured.margin, count=moved * n / moved.sum()))
