"""CPU time on the real tables, against SDV's Gaussian copula in the same run.

    python -m tests.benchmarks.synthesis_time TABLES SDV_PYTHON

SDV_PYTHON is the interpreter of a separate environment that has SDV. Each tool gets one process
and one thread, in which it reads, synthesizes and writes every table.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
ONESTEP = """
from onestep import synthesize
def release(path, labels, out):
    synthesize(path).save(out)
"""
SDV = """
import pandas as pd
from sdv.metadata import Metadata
from sdv.single_table import GaussianCopulaSynthesizer
def release(path, labels, out):
    data = pd.read_csv(path, dtype=dict.fromkeys(labels, object))
    columns = {c: {"sdtype": "categorical" if c in labels else "numerical"} for c in data}
    metadata = Metadata.load_from_dict({"tables": {"t": {"columns": columns}}})
    model = GaussianCopulaSynthesizer(metadata)
    model.fit({"t": data})
    model.sample(len(data), "t")["t"].to_csv(out, index=False)
"""
TIMED = """
import json, sys, time
print(time.process_time())
for number, (path, labels) in enumerate(json.loads(sys.argv[1]).items()):
    start = time.process_time()
    release(path, labels, f"{sys.argv[2]}/{number}.csv")
    print(time.process_time() - start)
"""


def seconds(python, tool, jobs):
    """The time of the imports, of each table, and of the tables together."""
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-W", "ignore", "-c", tool + TIMED, json.dumps(jobs), folder]
        times = [float(word) for word in subprocess.check_output(command, env=ONE_THREAD).split()]
    return [*times, sum(times[1:])]


def main(tables, sdv_python):
    analyses = json.loads(Path(tables, "analyses.json").read_text())
    jobs = {str(Path(tables, f"{name}.csv")): a["categorical"] for name, a in analyses.items()}
    theirs, ours = seconds(sdv_python, SDV, jobs), seconds(sys.executable, ONESTEP, jobs)
    for name, own, sdv in zip(["imports", *analyses, "all tables"], ours, theirs, strict=True):
        print(f"{name:10} onestep {own:5.1f} s   SDV {sdv:5.1f} s   ratio {own / sdv:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
