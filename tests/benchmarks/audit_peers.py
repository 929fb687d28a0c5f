"""The audit's figures beside SDMetrics' and Anonymeter's, where they define the same measure.

python -m tests.benchmarks.audit_peers TABLES PEERS --sdmetrics PYTHON --anonymeter PYTHON

Each PYTHON is an interpreter that has that library.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from onestep import audit
from tests.evaluation import made_up

SDMETRICS = """
import json, sys
import pandas as pd
from sdmetrics import single_column as metrics
real, fake = map(pd.read_csv, sys.argv[1:3])
figures = []
for name in real:
    checks = {"missing-rate": metrics.MissingValueSimilarity}
    if name in real.select_dtypes("number"):
        checks |= {"ks": metrics.KSComplement, "range": metrics.BoundaryAdherence}
    else:
        checks |= {"total-variation": metrics.TVComplement}
    figures += [[c, name, 1 - m.compute(real[name], fake[name])] for c, m in checks.items()]
print(json.dumps(figures))
"""
ANONYMETER = """
import json, sys
import pandas as pd
from anonymeter import evaluators
tables = dict(zip(("ori", "syn", "control"), map(pd.read_csv, sys.argv[1:4])), n_attacks=1000)
secret, *known = sys.argv[4:]
rest = [name for name in tables["ori"] if name not in known]
inference = evaluators.InferenceEvaluator(**tables, aux_cols=known, secret=secret)
linkability = evaluators.LinkabilityEvaluator(**tables, aux_cols=(known, rest), n_neighbors=1)
singling = evaluators.SinglingOutEvaluator(**tables | {"n_attacks": 300}, n_cols=3)
risks = {
    "inference": inference.evaluate(n_jobs=1).risk(),
    "linkability": linkability.evaluate(n_jobs=1).risk(),
    "singling-out": singling.evaluate(mode="multivariate").risk(),
}
print(json.dumps({name: [risk.value, *risk.ci] for name, risk in risks.items()}))
"""
KNOWN, SECRET = ["age", "fnlwgt", "sex", "education"], "occupation"


def run(python, script, *arguments):
    return json.loads(subprocess.check_output([python, "-c", script, *arguments], text=True))


def against_sdmetrics(python, original, release):
    ours = {(f.check, *f.columns): f for f in audit(original, release, compare=False).findings}
    gaps = {}
    for check, name, theirs in run(python, SDMETRICS, original, release):
        finding = ours[check, name]
        if "leaves out" in finding.message:
            # The audit reports a range that is too narrow, which SDMetrics does not measure.
            continue
        value = abs(finding.value - finding.reference) if check == "missing-rate" else finding.value
        gaps.setdefault(check, []).append(abs(value - theirs))
    for check, each in gaps.items():
        print(f"{check}: {len(each)} columns, largest gap {max(each):.1e}")


def against_anonymeter(python, table):
    rng = np.random.default_rng(0)
    rows = made_up.renumbered(table, rng)
    original, honest, holdout = rows[:3000], rows[3000:6000], rows[6000:9000]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{k}.csv") for k in range(3)]
        for share in (0, 0.5, 1):
            release = made_up.with_leak(original, honest, rng, share)
            for frame, path in zip((original, release, holdout), paths, strict=True):
                frame.to_csv(path, index=False)
            result = audit(*paths[:2], holdout=paths[2], known=KNOWN, secret=SECRET, compare=False)
            ours = {finding.check: finding for finding in result.findings}
            for check, theirs in run(python, ANONYMETER, *paths, SECRET, *KNOWN).items():
                figures = ours[check].value, *ours[check].interval, *theirs
                line = "ours {:.2f} ({:.2f} to {:.2f}), theirs {:.2f} ({:.2f} to {:.2f})"
                print(f"{share:.0%} leaked, {check}: {line.format(*figures)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path)
    parser.add_argument("peers", type=Path)
    parser.add_argument("--sdmetrics", required=True, metavar="PYTHON")
    parser.add_argument("--anonymeter", required=True, metavar="PYTHON")
    options = parser.parse_args()
    adult = options.tables / "adult.csv"
    against_sdmetrics(options.sdmetrics, adult, options.peers / "adult_sdv.csv.gz")
    against_anonymeter(options.anonymeter, pd.read_csv(adult).dropna())


if __name__ == "__main__":
    main()
