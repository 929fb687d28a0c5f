"""Count misreads, crashes and refusals over generated tables in random forms.

python -m tests.benchmarks.file_forms [FILES]
"""

import sys
from collections import Counter

import numpy as np

from onestep import InputError, read_table
from tests.tables.forms import differences, generated, random_form, saved


def main(files="2000"):
    tally = Counter(dict.fromkeys(["read equal", "misread", "refused", "crashed"], 0))
    for seed in range(1000, 1000 + int(files)):
        rng = np.random.default_rng(seed)
        frame, kinds = generated(rng, rng.integers(30, 150))
        form = random_form(rng)
        try:
            faults = differences(read_table(saved(frame, kinds, form)), frame, kinds)
            outcome = "misread" if faults else "read equal"
        except Exception as error:
            outcome, faults = "refused" if isinstance(error, InputError) else "crashed", [error]
        tally[outcome] += 1
        if faults:
            print(seed, outcome, form, faults, file=sys.stderr)
    print(f"{files} files:", ", ".join(f"{count} {outcome}" for outcome, count in tally.items()))


if __name__ == "__main__":
    main(*sys.argv[1:])
