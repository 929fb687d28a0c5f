"""CPU time on the real tables, against SDV's Gaussian copula in the same run.

    python -m tests.benchmarks.synthesis_time TABLES SDV_PYTHON

SDV_PYTHON is the interpreter of a separate environment that has SDV. Both get one thread. SDV is
timed on fitting and sampling alone, and onestep as a whole command: start, read, draw and write.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
SDV = """
import json, sys, time, warnings
import pandas as pd
from sdv.metadata import Metadata
from sdv.single_table import GaussianCopulaSynthesizer
warnings.simplefilter("ignore")
for path, labels in json.loads(sys.argv[1]).items():
    data = pd.read_csv(path, dtype=dict.fromkeys(labels, object))
    columns = {c: {"sdtype": "categorical" if c in labels else "numerical"} for c in data}
    metadata = Metadata.load_from_dict({"tables": {"t": {"columns": columns}}})
    start = time.process_time()
    model = GaussianCopulaSynthesizer(metadata)
    model.fit({"t": data})
    model.sample(len(data), "t")
    print(time.process_time() - start)
"""


def command_seconds(table):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "onestep", "synth", table, "-o", f"{folder}/y.csv"]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(command, env=ONE_THREAD, check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main(tables, sdv_python):
    analyses = json.loads(Path(tables, "analyses.json").read_text())
    jobs = {str(Path(tables, f"{name}.csv")): a["categorical"] for name, a in analyses.items()}
    printed = subprocess.check_output([sdv_python, "-c", SDV, json.dumps(jobs)], env=ONE_THREAD)
    theirs = [float(word) for word in printed.split()]
    ours = [command_seconds(table) for table in jobs]
    for name, own, sdv in zip(
        [*analyses, "total"], [*ours, sum(ours)], [*theirs, sum(theirs)], strict=True
    ):
        print(f"{name:9} onestep {own:5.1f} s   SDV {sdv:5.1f} s   ratio {own / sdv:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
