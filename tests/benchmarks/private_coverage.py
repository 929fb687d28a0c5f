"""How often a private record's 95% intervals cover, over repeated samples with OpenDP's noise.

    python -m tests.benchmarks.private_coverage TABLES [SAMPLES]

Each real table is the population. Samples are drawn from it with replacement, and the intervals
must cover its coefficients. "Ordinary" intervals are as wide as sampling alone calls for.
"""

import json
import sys
from pathlib import Path

import numpy as np

from onestep.analyses import build_design, fit
from onestep.privacy.budget import Budget
from onestep.synthesis.private import measure_table
from onestep.tables import load_schema, read_declared

STUDIES = [
    ("cps1988", 5000, Budget(1, 1e-9)),
    ("cps1988", 5000, Budget(10, 1e-9)),
    ("slid", 7425, Budget(1, 1e-9)),
    ("slid", 7425, Budget(0.5)),
    ("fair", 6366, Budget(1, 1e-9)),
]


def main(tables, samples=100):
    analyses, rng = json.loads(Path(tables, "analyses.json").read_text()), np.random.default_rng(0)
    for name, n, budget in STUDIES:
        schema, formula = (
            load_schema(Path(tables, f"{name}.schema.json")),
            analyses[name]["formula"],
        )
        population = read_declared(Path(tables, f"{name}.csv"), schema)
        truth = fit(build_design(formula, schema), population).coefficients
        covered = []
        for _ in range(int(samples)):
            sample = population.data.sample(n, replace=True, random_state=rng)
            found = measure_table(sample, schema, budget, [formula])["kept"][0]["coefficients"]
            covered.append(
                [
                    (
                        each["interval"][0] <= value <= each["interval"][1],
                        abs(each["estimate"] - value) <= 1.96 * each["sampling_se"],
                    )
                    for each, value in zip(found, truth, strict=True)
                ]
            )
        aware, ordinary = np.transpose(covered, (2, 0, 1))
        error = aware.mean(axis=1).std() / len(aware) ** 0.5
        print(
            f"{name:8} n = {n:<6} {budget!s:20} noise-aware {aware.mean():.1%} ± {error:.1%}, "
            f"worst coefficient {aware.mean(axis=0).min():.0%}, ordinary {ordinary.mean():.0%}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
