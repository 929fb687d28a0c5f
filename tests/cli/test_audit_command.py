import hashlib
import json
import subprocess
import sys

import numpy as np
import pytest

from tests.evaluation import made_up


@pytest.fixture
def folder(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    original, honest = (
        made_up.survey(200, rng).rename(columns={"sex": "sex, stated"}) for _ in "ab"
    )
    tables = {
        "original": original,
        "honest": honest,
        "copy": made_up.renumbered(original, rng),
        "narrow": honest.drop(columns="region"),
        "few": honest[:5],
    }
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_json_alone_goes_to_stdout(folder, onestep_command):
    options = ["--known", 'age, "sex, stated"', "--secret", "wage", "--analysis", "wage ~ age"]
    run = onestep_command(
        "audit",
        "original.csv",
        "copy.csv",
        "--holdout",
        "honest.csv",
        "--json",
        "-o",
        "r.html",
        *options,
    )
    document = json.loads(run.out)
    assert (run.code, document["verdict"]) == (0, {"utility": "pass", "disclosure": "fail"})
    assert document["attacker"]["known"] == ["age", "sex, stated"]
    promised = {"check", "columns", "status", "value", "reference", "message"}
    assert all(promised <= set(finding) for finding in document["findings"])
    digest = hashlib.sha256((folder / "copy.csv").read_bytes()).hexdigest()
    assert document["files"]["synthetic"] == {"name": "copy.csv", "sha256": digest, "rows": 200}
    assert "Wrote the report" in run.err


@pytest.mark.parametrize(
    ("release", "gate", "code"),
    [
        ("honest", "warn", 0),
        ("narrow", "warn", 1),
        ("narrow", "fail", 0),
        ("copy", "fail", 1),
        ("few", "warn", 1),
    ],
)
def test_fail_on_sets_the_exit_code(folder, onestep_command, release, gate, code):
    run = onestep_command(
        "audit", "original.csv", f"{release}.csv", "--fail-on", gate, "--no-compare"
    )
    assert run.code == code
    assert run.out.startswith("Utility: ")


def test_another_process_writes_the_same_report(folder, onestep_command):
    arguments = ["audit", "original.csv", "copy.csv", "-o"]
    onestep_command(*arguments, "first.html")
    subprocess.run([sys.executable, "-m", "onestep", *arguments, "second.html"], check=True)
    assert (folder / "first.html").read_bytes() == (folder / "second.html").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.csv", "-o", "r.html"], "absent.csv"),
        (["honest.csv", "-o", "r.html", "--fail-on", "never"], "warn or fail"),
        (["honest.csv", "-o", "r.html", "--secret", "height"], "no column height"),
        (["honest.csv", "-o", "honest.csv"], "is an input"),
        (["honest.csv", "-o", "r.pdf"], ".html"),
        (["honest.csv", "--show-rows"], "Add -o"),
    ],
)
def test_refusals_give_one_message_and_no_file(folder, onestep_command, arguments, words):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    run = onestep_command("audit", "original.csv", *arguments)
    assert (run.code, run.out) == (2, "")
    assert words in run.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
