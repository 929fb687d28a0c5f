"""Each family's cost, and beta and gamma sampling: python -m tests.benchmarks.families"""

import time

import numpy as np
from scipy import stats

from onestep import run_study
from onestep.models import FAMILIES


def least(work, repeats=3):
    """The least processor time of a few runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def sampling(name, scipy_distribution):
    seeds, family = np.random.default_rng(0).random((1, 10**6)), FAMILIES[name]
    theirs, _ = least(lambda: scipy_distribution.ppf(seeds), 1)
    ours, x = least(lambda: family.sample(family.theta()[None], seeds))
    error = np.abs(scipy_distribution.cdf(x) - seeds).max()
    print(f"{name} at n = 1e6: {theirs / ours:.0f} times scipy's ppf, error {error:.1e}")


def study_cost(name):
    return least(lambda: run_study(name, n=1_000, replicates=1_000))[0]


def main():
    sampling("beta", stats.beta(5, 3))
    sampling("gamma", stats.gamma(3, scale=2))
    costs = {name: study_cost(name) for name in FAMILIES}
    for name, cost in costs.items():
        print(f"{name:18} {1e3 * cost:5.0f} µs a replicate  {cost / costs['burr']:4.1f} times Burr")


if __name__ == "__main__":
    main()
