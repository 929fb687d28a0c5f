"""The Weibull family."""

import numpy as np

from onestep.arrays import Array
from onestep.models.family import Parameter
from onestep.models.solvers import Rows, falling_root
from onestep.models.support import POSITIVE
from onestep.models.univariate import Univariate, columns, mean_product


class Weibull(Univariate):
    """Lifetimes. Its log is a location-scale family, so θ* has a closed form."""

    name = "weibull"
    support = POSITIVE
    parameters = (
        Parameter("shape", 1.5, (0.05, 1e6), (0.5, 8)),
        Parameter("scale", 2, (1e-100, 1e100), (0.2, 10)),
    )

    def sample(self, theta: Array, seeds: Array) -> Array:
        shape, scale = columns(theta)
        return scale * np.exp(np.log(-np.log1p(-seeds)) / shape)

    def cdf(self, theta: Array, x: Array) -> Array:
        shape, scale = columns(theta)
        return -np.expm1(-np.exp(shape * np.log(x / scale)))

    def estimate(self, data: Array) -> Array:
        # Logs are measured from the largest, so that no power overflows.
        top = data.max(axis=1, keepdims=True)
        logs = np.log(data / top)
        mean_log = logs.mean(axis=1)

        def score(log_shape: Array, rows: Rows) -> tuple[Array, Array]:
            shape, y = np.exp(log_shape), logs[rows]
            power = np.exp(shape[:, None] * y)
            total, weighted = power.mean(axis=1), power * y
            centre = weighted.mean(axis=1) / total
            variance = mean_product(weighted, y) / total - centre**2
            return 1 / shape + mean_log[rows] - centre, -1 / shape - shape * variance

        shape = np.exp(falling_root(score, np.log(np.pi / np.sqrt(6) / logs.std(axis=1))))
        scale = top[:, 0] * np.exp(shape[:, None] * logs).mean(axis=1) ** (1 / shape)
        return np.column_stack([shape, scale])

    def solve(self, theta_x: Array, theta_z: Array) -> Array:
        """The θ* at which Z's seeds have exactly the estimate ``theta_x``."""
        (shape_x, scale_x), (shape_z, scale_z) = theta_x.T, theta_z.T
        scale = scale_x * (scale_x / scale_z) ** (shape_z / shape_x)
        return np.column_stack([shape_x**2 / shape_z, scale])
