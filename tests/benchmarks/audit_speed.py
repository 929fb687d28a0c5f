"""The audit's CPU time against SDMetrics' quality report, and its growth to a million rows.

python -m tests.benchmarks.audit_speed TABLES PEERS --sdmetrics PYTHON

PYTHON is an interpreter that has SDMetrics. Each measurement has a process of its own.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

TIMED = """
import sys, time
{setup}
times = []
for _ in range(int(sys.argv[3])):
    start = time.process_time()
    {work}
    times.append(time.process_time() - start)
status = open("/proc/self/status").read()
peak = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9
print(time.process_time() - sum(times[1:]), min(times), peak)
"""
AUDIT = TIMED.format(
    setup="from onestep import audit", work="audit(*sys.argv[1:3], compare=False).to_dict()"
)
SDMETRICS = TIMED.format(
    setup="""
import pandas as pd
from sdmetrics.reports.single_table import QualityReport
real, fake = map(pd.read_csv, sys.argv[1:3])
numbers = real.select_dtypes("number")
columns = {c: {"sdtype": "numerical" if c in numbers else "categorical"} for c in real}
""",
    work='QualityReport().generate(real, fake, {"columns": columns}, verbose=False)',
)


def measure(python, script, original, release, repeats):
    """CPU seconds to the first result and of the quickest run, and the peak memory in GB."""
    command = [python, "-W", "ignore", "-c", script, original, release, str(repeats)]
    return map(float, subprocess.check_output(command, text=True).split())


def enlarged(table, rows, seed):
    """Rows drawn again, with two columns from other rows so that most stay unique."""
    rng = np.random.default_rng(seed)
    drawn = table.sample(rows, replace=True, random_state=rng, ignore_index=True)
    return drawn.assign(**{name: rng.choice(table[name], rows) for name in ("age", "fnlwgt")})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path)
    parser.add_argument("peers", type=Path)
    parser.add_argument("--sdmetrics", required=True, metavar="PYTHON")
    parser.add_argument("--rows", type=int, nargs="*", default=[250_000, 1_000_000])
    options = parser.parse_args()
    files = options.tables / "adult.csv", options.peers / "adult_sdv.csv.gz"
    our_start, ours, _ = measure(sys.executable, AUDIT, *files, 3)
    their_start, theirs, _ = measure(options.sdmetrics, SDMETRICS, *files, 3)
    ratio = our_start / their_start
    print(f"adult: SDMetrics {theirs:.1f} s; audit {ours:.1f} s, ratio {ours / theirs:.1f}")
    print(f"  with start-up: {their_start:.1f} s; {our_start:.1f} s, ratio {ratio:.1f}")
    adult = pd.read_csv(files[0], dtype=str)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("original.csv", "release.csv")]
        for rows in options.rows:
            for seed, path in enumerate(paths):
                enlarged(adult, rows, seed).to_csv(path, index=False)
            _, seconds, memory = measure(sys.executable, AUDIT, *paths, 1)
            print(f"{rows:,} rows in each table: {seconds:.0f} s, {memory:.2f} GB")


if __name__ == "__main__":
    main()
