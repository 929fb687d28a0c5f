"""Table 1 against a plain loop over scipy: python -m tests.benchmarks.table_1"""

import time

import numpy as np
from scipy import stats

from onestep import run_study

REPLICATES = 10_000
LOOPED = {100: 100, 1_000: 60, 10_000: 20}


def plain_replicate(n, rng):
    def fit(data):
        return np.array(stats.burr12.fit(data, floc=0, fscale=1)[:2])

    x = stats.burr12.rvs(2, 4, size=n, random_state=rng)
    seeds, theta = rng.random(n), fit(x)
    z = stats.burr12.ppf(seeds, *theta)
    y = stats.burr12.ppf(seeds, *np.maximum(2 * theta - fit(z), 1e-6))
    return [stats.kstest(data, "burr12", args=(2, 4)).pvalue for data in (x, z, y)]


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def times(n, rng):
    """The loop's time for all replicates, from a subset, and ours on two threads."""
    loop = seconds(lambda: [plain_replicate(n, rng) for _ in range(LOOPED[n])])
    ours = seconds(lambda: run_study("burr", n=n, replicates=REPLICATES, metrics=["ks"], jobs=2))
    return loop * REPLICATES / LOOPED[n], ours


def main():
    rng = np.random.default_rng(0)
    plain_replicate(100, rng)
    run_study("burr", n=100, replicates=10, jobs=2)
    found = {f"n = {n:,}": times(n, rng) for n in LOOPED}
    found["whole table"] = np.sum(list(found.values()), axis=0)
    for label, (loop, ours) in found.items():
        print(f"{label:12} loop {loop:6.0f} s  onestep {ours:6.2f} s  {loop / ours:5.0f} times")


if __name__ == "__main__":
    main()
