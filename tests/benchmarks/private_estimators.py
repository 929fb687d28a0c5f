"""The noisy histogram against subsample-and-aggregate.

    python -m tests.benchmarks.private_estimators

Subsample-and-aggregate gets every advantage: a box for θ from a third to three times the truth,
and whichever block size turns out best.
"""

import numpy as np

from onestep.models import FAMILIES
from onestep.studies.setting import Setting

REPLICATES = 200


def subsample_and_aggregate(family, x, truth, rows, epsilon, rng):
    low, high, blocks = truth / 3, truth * 3, x.shape[1] // rows
    fits = family.fit(x[:, : blocks * rows].reshape(-1, rows))
    fits = np.where(np.isnan(fits), truth, fits).clip(low, high).reshape(len(x), blocks, -1)
    scale = (high - low) * len(truth) / (blocks * epsilon)
    return fits.mean(axis=1) + rng.laplace(scale=scale, size=(len(x), len(truth)))


def errors(name, n, rng):
    """Each estimator's mean squared error, over that of the plain estimate."""
    family = FAMILIES[name]
    truth, mechanism = family.theta(), Setting(family, tuple(family.theta()), n, 1.0).mechanism()
    x = family.sample(np.tile(truth, (REPLICATES, 1)), family.draw_seeds(rng, REPLICATES, n))

    def error(theta):
        return np.nanmean(((theta - truth) ** 2).sum(axis=1))

    ours = error(mechanism.estimate(mechanism.simulate(x, rng))[0])
    theirs = min(
        error(subsample_and_aggregate(family, x, truth, rows, 1.0, rng))
        for rows in (10, 25, 50, 100)
    )
    return np.array([ours, theirs]) / error(family.fit(x))


def main():
    rng = np.random.default_rng(0)
    for name in ("weibull", "burr", "burr-scaled", "negative-binomial"):
        for n in (1_000, 10_000):
            ours, theirs = errors(name, n, rng)
            print(f"{name:18} n = {n:6,}  histogram {ours:5.2f}  subsample {theirs:6.1f}")


if __name__ == "__main__":
    main()
