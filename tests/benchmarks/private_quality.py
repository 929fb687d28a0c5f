"""Scores private releases of the real tables, as means over five runs of the command.

    python -m tests.benchmarks.private_quality TABLES SCORER

The arguments are those of synthesis_quality. The noise takes no seed, so figures vary by run.
"""

import json
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.synthesis_quality import releases, scores

AGAINST_PEERS = ("cps1988", "slid")
SETTINGS = [("0.1", "1e-9"), ("1", "1e-9"), ("10", "1e-9"), ("1", None)]


def private_flags(tables, name, epsilon="1", delta="1e-9"):
    flags = ["--schema", str(Path(tables, f"{name}.schema.json")), "--epsilon", epsilon]
    return [*flags, "--delta", delta] if delta else flags


def main(tables, scorer):
    analyses = json.loads(Path(tables, "analyses.json").read_text())
    print("table     epsilon delta  release    error  columns  pairs")
    for name in dict.fromkeys([*AGAINST_PEERS, *analyses]):
        for epsilon, delta in SETTINGS if name in AGAINST_PEERS else SETTINGS[1:2]:
            for label, keep in (("default", ()), ("kept", ("--keep", analyses[name]["formula"]))):
                flags = private_flags(tables, name, epsilon, delta)
                with tempfile.TemporaryDirectory() as folder:
                    paths = releases(Path(tables, f"{name}.csv"), folder, *flags, *keep)
                    error, columns, pairs, _ = scores(scorer, name, paths)
                print(
                    f"{name:9} {epsilon:7} {delta or '-':6} {label:9} "
                    f"{error:6.2f} {columns:8.3f} {pairs:6.3f}",
                    flush=True,
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
