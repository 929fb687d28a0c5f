"""Peak memory of studies: python -m tests.benchmarks.paper_memory [DIR]

With DIR, it also runs the full paper and leaves the results there.
"""

import os
import subprocess
import sys


def peak(*arguments):
    """Megabytes, and seconds of processor time."""
    process = subprocess.Popen(
        [sys.executable, "-m", "onestep", *arguments], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime


def main():
    few, many = (
        peak("study", "--model", "burr", "--n", "1000", "--replicates", str(count))[0]
        for count in (1_000, 100_000)
    )
    print(f"1,000 replicates: {few:.0f} MB. 100,000: {many:.0f} MB, {many / few:.2f} times")
    for folder in sys.argv[1:]:
        print("the full paper: {:.0f} MB, {:.0f} s".format(*peak("paper", "--full", "-o", folder)))


if __name__ == "__main__":
    main()
