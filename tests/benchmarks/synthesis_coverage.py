"""How often robust 95% intervals cover the coefficients of all of cps1988, from 1,000 of its rows.

    python -m tests.benchmarks.synthesis_coverage TABLES [SAMPLES]

Rows are sampled with replacement, so the whole table is the population. Nothing is kept by name.
"""

import json
import sys
from pathlib import Path

import numpy as np

from onestep import read_table
from onestep.analyses import fit
from onestep.synthesis import summarize
from onestep.synthesis.drawing import draw_each

ROWS = 1000
METHODS = ("exact", "bootstrap")


def main(tables, samples="500"):
    population = read_table(Path(tables, "cps1988.csv"))
    formula = json.loads(Path(tables, "analyses.json").read_text())["cps1988"]["formula"]
    truth = fit(formula, population)
    covered = {name: [] for name in ("original", *METHODS)}
    for seed in range(int(samples)):
        rows = population.data.sample(ROWS, replace=True, random_state=seed, ignore_index=True)
        x = population.with_data(rows)
        for name, table in ({"original": x} | draw_each(summarize(x), seed, METHODS)).items():
            fitted = fit(truth.design, table)
            covered[name].append(
                abs(fitted.coefficients - truth.coefficients) < 1.96 * fitted.robust_se
            )
    print(f"{'':10} mean   by coefficient: {', '.join(truth.names)}")
    for name, hits in covered.items():
        print(f"{name:10} {np.mean(hits):.1%}  {np.round(100 * np.mean(hits, axis=0), 1)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
