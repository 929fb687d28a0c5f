"""Does the audit give the known verdicts on real tables?

python -m tests.benchmarks.audit_verdicts TABLES [--peers PEERS] [--splits 20] [--only NAME]
"""

import argparse
import json
from collections import Counter
from pathlib import Path

import numpy as np

from onestep import audit, read_table, synthesize
from onestep.evaluation.overview import concerns, headline
from tests.evaluation import made_up


def verdicts(table, formula, splits, trials):
    """Yields the name of each kind of release, with the verdicts of one trial."""

    def run(original, release, holdout=None):
        tables = [
            None if t is None else table.with_data(t.reset_index(drop=True))
            for t in (original, release, holdout)
        ]
        result = audit(*tables[:2], holdout=tables[2], analyses=[formula], compare=False)
        return result.verdict["utility"], result.verdict["disclosure"]

    data, half, third = table.data, len(table.data) // 2, len(table.data) // 3
    for seed in range(splits):
        rng = np.random.default_rng(seed)
        rows = made_up.renumbered(data, rng)
        yield "halves", run(rows[:half], rows[half:])
        if seed >= trials:
            continue
        first, second, rest = rows[:third], rows[third : 2 * third], rows[2 * third :]
        yield "thirds, with a hold-out", run(first, second, rest)
        yield "four fifths against one", run(rows[len(rows) // 5 :], rows[: len(rows) // 5])
        yield "original, shuffled", run(data, rows)[1:]
        yield "noise of 2% of a standard deviation", run(data, made_up.with_noise(data, rng))[1:]
        yield "5% leaked", run(rows[:half], made_up.with_leak(rows[:half], rows[half:], rng))[1:]
        yield (
            "5% leaked, with a hold-out",
            run(first, made_up.with_leak(first, second, rng), rest)[1:],
        )
        yield "columns shuffled", run(data, made_up.columns_shuffled(data, rng))[:1]


def describe(name, table, release, formula):
    document = audit(table, release, analyses=[formula], compare=False).to_dict()
    (analysis,) = (f["status"] for f in document["findings"] if f["check"] == "analysis")
    print(f"  {name}: {document['verdict']}, analysis {analysis}")
    for area in document["verdict"]:
        for finding in concerns(document, area)[:3]:
            print(f"      {finding['status']}: {headline(finding)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path)
    parser.add_argument("--peers", type=Path, help="a folder of releases named TABLE_TOOL.csv.gz")
    parser.add_argument("--splits", type=int, default=20, help="random halves of each table")
    parser.add_argument("--trials", type=int, default=3, help="trials of each other release")
    parser.add_argument("--only", action="append", help="a table's name")
    options = parser.parse_args()
    for name, analysis in json.loads((options.tables / "analyses.json").read_text()).items():
        if options.only and name not in options.only:
            continue
        table, formula = read_table(options.tables / f"{name}.csv"), analysis["formula"]
        tallies = {}
        for kind, verdict in verdicts(table, formula, options.splits, options.trials):
            tallies.setdefault(kind, Counter())["/".join(verdict)] += 1
        print(name, *(f"  {kind}: {dict(tally)}" for kind, tally in tallies.items()), sep="\n")
        describe("one-step", table, synthesize(table, keep=formula, seed=0).table, formula)
        for path in sorted(options.peers.glob(f"{name}_*")) if options.peers else ():
            describe(path.name, table, path, formula)


if __name__ == "__main__":
    main()
