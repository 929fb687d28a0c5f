"""The Burr family with a scale: the Singh-Maddala model of incomes."""

import numpy as np

from onestep.arrays import Array
from onestep.models.burr import Burr
from onestep.models.family import Parameter
from onestep.models.solvers import Rows, maximise
from onestep.models.univariate import mean_product


class BurrScaled(Burr):
    """As k and the scale grow together it tends to a Weibull, so light tails have no fit."""

    name = "burr-scaled"
    parameters = (
        Parameter("c", 3, (0.05, 1e4), (0.5, 8)),
        Parameter("k", 1.5, (0.02, 1e3), (0.5, 5)),
        Parameter("scale", 2, (1e-100, 1e100), (0.2, 10)),
    )

    def sample(self, theta: Array, seeds: Array) -> Array:
        return theta[:, 2:] * super().sample(theta, seeds)

    def cdf(self, theta: Array, x: Array) -> Array:
        return super().cdf(theta, x / theta[:, 2:])

    def guess(self, data: Array) -> Array:
        """The log-logistic (k = 1) with the same mean and spread of logs."""
        logs = np.log(data)
        c = np.pi / np.sqrt(3) / np.maximum(logs.std(axis=1), 1e-3)
        return np.column_stack([c, np.ones(len(data)), np.exp(logs.mean(axis=1))])

    def estimate(self, data: Array) -> Array:
        """Newton on the profile likelihood in (log c, b), where (x/scale)^c = exp(c y + b)."""
        logs = np.log(data)
        centre = logs.mean(axis=1)
        logs -= centre[:, None]

        def profile(at: Array, rows: Rows) -> tuple[Array, Array, Array]:
            (log_c, b), v = at.T, np.exp(at[:, :1]) * logs[rows]
            power = np.exp(v + b[:, None])
            s = np.log1p(power).mean(axis=1)
            rest = 1 / (1 + power)
            share = power * rest
            rest *= share
            first = np.column_stack([mean_product(share, v), share.mean(axis=1)])
            mixed = mean_product(rest, v)
            second = [[mean_product(rest * v, v) + first[:, 0], mixed], [mixed, rest.mean(axis=1)]]
            relative, weight = first / s[:, None], (1 + 1 / s)[:, None]
            hessian = relative[:, None] * relative[:, :, None]
            hessian -= weight[:, None] * np.array(second).transpose(2, 0, 1)
            return log_c + b - np.log(s) - s, 1 - weight * first, hessian

        c, _, scale = (self.guess(data) if self.start is None else self.start[None]).T
        start = np.column_stack(np.broadcast_arrays(np.log(c), c * (centre - np.log(scale))))
        log_c, b = maximise(profile, start).T
        c = np.exp(log_c)
        k = 1 / np.log1p(np.exp(c[:, None] * logs + b[:, None])).mean(axis=1)
        return np.column_stack([c, k, np.exp(centre - b / c)])
