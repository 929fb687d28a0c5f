"""Lower confidence bounds on ε for releases that claim ε = 1, as the noise is made too small.

    python -m tests.benchmarks.private_audit

The first lines are the best attack on the measurements, with seeded noise. The last attack sees
only the records of whole releases, made with OpenDP's noise.
"""

import numpy as np

from onestep.synthesis.private import measure_table
from tests.synthesis.private.auditing import (
    RELEASES,
    Leaky,
    likelihood_ratios,
    lower_bound,
    neighbours,
)

FACTORS = (1, 1.5, 2, 4, 6, 10)
TRIALS, RECORDS = 50_000, 600


def from_records(budget):
    """The planted row is in the first level of one table, and in the last of the other."""

    def score(table):
        record = measure_table(table, RELEASES["one column"][0], budget)
        counts = record["summary"]["columns"][0]["margin"]["count"]
        return counts[2] - counts[0]

    absent, present = (np.array([score(t) for _ in range(RECORDS)]) for t in neighbours(300))
    return lower_bound(absent, present, budget.delta)


def main():
    print("noise divided by      ", *(f"{factor:5}" for factor in FACTORS))
    for release in RELEASES:
        for delta in (None, 1e-9):
            scores = (
                likelihood_ratios(
                    release, Leaky(1, delta, factor=f), TRIALS, np.random.default_rng(1)
                )
                for f in FACTORS
            )
            bounds = (f"{lower_bound(*each, delta):5.2f}" for each in scores)
            print(f"{release:11} delta {delta!s:5}", *bounds)
    for factor in (1, 6):
        print(f"records, noise divided by {factor}: {from_records(Leaky(1, factor=factor)):.2f}")


if __name__ == "__main__":
    main()
