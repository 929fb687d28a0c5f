"""CPU time and peak memory of `onestep synth` on 100,000 and 1,000,000 rows by ten columns.

python -m tests.benchmarks.synthesis_scale
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.synthesis.awkward import workers

FORMULA = "log(wage) ~ school*sex + age + age^2"


def write_table(rows, path):
    rng = np.random.default_rng(1)
    table = workers(rows)
    table["town"] = np.char.add("town ", (rng.zipf(1.2, rows) % 300).astype(str))
    table["savings"] = (
        np.where(rng.random(rows) < 0.6, 0, table.wage * rng.gamma(1, 900, rows)) // 1
    )
    table["height"] = rng.normal(np.where(table.sex == "male", 177, 164), 7).round(1)
    table["hired"] = np.datetime64("2024-01-01") - rng.integers(0, 365 * (table.age.values - 17))
    table.to_csv(path, index=False)


def run(path):
    command = [sys.executable, "-m", "onestep", "synth", path, "-o", path.with_stem("y")]
    process = subprocess.Popen([*command, "--keep", FORMULA])
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def main():
    seconds = []
    for rows in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            write_table(rows, path := Path(folder, "x.csv"))
            time, memory = run(path)
        seconds.append(time)
        print(f"{rows:>9,} rows: {time:.1f} s, {memory:.2f} GB", flush=True)
    print(f"ratio of times: {seconds[1] / seconds[0]:.1f}")


if __name__ == "__main__":
    main()
