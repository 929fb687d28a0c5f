"""CPU time of a private release over that of a release without epsilon, in the same run.

python -m tests.benchmarks.private_time TABLES
"""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.private_quality import private_flags
from tests.benchmarks.synthesis_time import ONE_THREAD


def seconds(table, *flags):
    """The quicker of two runs of the whole command."""
    clock = [sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "onestep", "synth", table, "-o", f"{folder}/y.csv", *flags]
        for _ in range(2):
            subprocess.run(command, env=ONE_THREAD, check=True, capture_output=True)
            clock.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))
    return min(clock[1] - clock[0], clock[2] - clock[1])


def main(tables):
    for name, analysis in json.loads(Path(tables, "analyses.json").read_text()).items():
        for label, keep in (("default", ()), ("kept", ("--keep", analysis["formula"]))):
            table = Path(tables, f"{name}.csv")
            plain, private = (seconds(table, *keep, *f) for f in ((), private_flags(tables, name)))
            ratio = private / plain
            print(f"{name:9} {label:8} {plain:5.1f} s  private {private:5.1f} s  ratio {ratio:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
