"""Reading against pandas.read_csv, at ten times the rows, and past the limits.

    python -m tests.benchmarks.reading [TABLES]

TABLES is a folder of CSV files to time as well. Memory is measured on Linux only.
"""

import gzip
import io
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import xlsxwriter
from pyarrow import parquet

from onestep import read_table

ROWS = 1_000_000
CAP = 2 * 10**9
# Run in a process of its own, so that the peak is that of one reading.
CHILD = """
import re, resource, sys, time
if cap := int(sys.argv[2]):
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
from onestep import InputError, read_table
def memory(name):
    return int(re.search(name + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) / 1000
read_table(b"a,b\\n1,x\\n")
before, start = memory("VmRSS"), time.process_time()
try:
    outcome = f"read {len(read_table(sys.argv[1]).data):,} rows"
except InputError as error:
    outcome = str(error)
print(time.process_time() - start, memory("VmHWM") - before, outcome)
"""


def mixed(rows):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": [f"P{number:07d}" for number in range(rows)],
            "age": rng.integers(18, 90, rows),
            "income": np.where(
                rng.random(rows) < 0.05, np.nan, rng.lognormal(10, 1, rows).round(2)
            ),
            "score": rng.normal(size=rows).round(3),
            "visits": rng.poisson(3, rows),
            "region": rng.choice(["north", "south", "east", "west"], rows),
            "job": rng.choice([f"occupation {number}" for number in range(200)], rows),
            "postcode": rng.choice([f"{number:05d}" for number in range(0, 99999, 333)], rows),
            "member": rng.random(rows) < 0.3,
            "joined": np.datetime64("2010-01-01") + rng.integers(0, 5000, rows),
        }
    )


def clean_files(folder):
    rng = np.random.default_rng(1)
    frames = {
        "mixed": lambda: mixed(ROWS),
        "mixed_tenth": lambda: mixed(ROWS // 10),
        "floats": lambda: pd.DataFrame(rng.normal(size=(ROWS // 4, 10))).add_prefix("x"),
        "wide": lambda: pd.DataFrame(rng.integers(0, 100, (ROWS // 20, 300))).add_prefix("x"),
    }
    for name, frame in frames.items():
        frame().to_csv(folder / f"{name}.csv", index=False)
    return [folder / f"{name}.csv" for name in frames]


def hostile_files(folder):
    (folder / "bomb.csv.gz").write_bytes(gzip.compress(b"1,2,3\n" * 10**7) * 200)
    (folder / "long_line.csv.gz").write_bytes(gzip.compress(b"x" * 10**8) * 100)
    (folder / "too_long.csv").write_bytes(b"x\n" + b"1\n" * 6_000_000)
    (folder / "too_wide.csv").write_bytes((b"x," * 100_000 + b"x\n") * 20)
    with (folder / "too_big.csv").open("wb") as file:
        file.truncate(5 * 10**9)
    zeros = pa.array(np.zeros(4_000_000))
    parquet.write_table(pa.table({f"x{k}": zeros for k in range(60)}), folder / "bomb.parquet")
    sparse = io.BytesIO()
    with xlsxwriter.Workbook(sparse, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["x", 1, 2])
        sheet.write("XFD1048576", 1)
    (folder / "sparse.xlsx").write_bytes(sparse.getvalue())
    with (
        zipfile.ZipFile(sparse) as source,
        zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            with target.open(name, "w") as part:
                part.write(source.read(name))
                for _ in range(50 * name.endswith("sheet1.xml")):
                    part.write(b" " * 10**7)
    return sorted(folder.iterdir())


def timed(read, path):
    cpu, wall = time.process_time(), time.perf_counter()
    read(path)
    return time.process_time() - cpu, time.perf_counter() - wall


def best_times(path, repeats=9):
    """Those of pandas and ours, taken in turn so that both meet the same load."""
    turns = [[timed(read, path) for read in (pd.read_csv, read_table)] for _ in range(repeats)]
    return np.min(turns, axis=0)


def in_child(path, cap=0):
    done = subprocess.run(
        [sys.executable, "-c", CHILD, path, str(cap)], capture_output=True, text=True, check=True
    )
    seconds, megabytes, outcome = done.stdout.strip().split(" ", 2)
    return float(seconds), float(megabytes), outcome


def main(tables=None):
    with tempfile.TemporaryDirectory() as clean, tempfile.TemporaryDirectory() as hostile:
        paths = clean_files(Path(clean))
        print("file                   MB  pandas s  ours s  CPU ratio  wall ratio")
        for path in paths + (sorted(Path(tables).glob("*.csv")) if tables else []):
            theirs, ours = best_times(path)
            cpu, wall = ours / theirs
            size = path.stat().st_size / 1e6
            seconds = f"{theirs[0]:9.3f} {ours[0]:7.3f}"
            print(f"{path.name:18} {size:6.1f} {seconds} {cpu:10.2f} {wall:11.2f}")
        large, small = (in_child(path) for path in paths[:2])
        print(
            f"\nTen times the rows: {large[0] / small[0]:.1f} times the time, "
            f"{large[1] / small[1]:.1f} times the memory ({large[1]:.0f} MB)."
        )
        print(f"\nWith {CAP / 1e9:g} GB of address space:")
        for path in [paths[0], *hostile_files(Path(hostile))]:
            seconds, megabytes, outcome = in_child(path, CAP)
            print(f"{path.name:18} {seconds:5.2f} s {megabytes:5.0f} MB  {outcome[:90]}")


if __name__ == "__main__":
    main(*sys.argv[1:])
