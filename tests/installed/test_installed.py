"""The main job, with the `onestep` that ONESTEP_INSTALLED names. `make wheel-test` runs this."""

import json
import os
import shutil
import subprocess

import pytest
from playwright.sync_api import expect

from onestep.assets import ASSETS
from tests.browser.conftest import browser, new_tab, tab  # noqa: F401
from tests.browser.driving import PAGES, charts, dashboard, settle

ONESTEP = os.environ.get("ONESTEP_INSTALLED")
pytestmark = pytest.mark.skipif(not ONESTEP, reason="run by `make wheel-test`")


def test_the_commands_work_in_another_folder(tmp_path):
    def run(line):
        done = subprocess.run(
            [ONESTEP, *line.split()], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    shutil.copy(ASSETS / "penguins.csv", tmp_path / "x.csv")
    assert run("study --model loglinear --n 100 --replicates 50").startswith("n,sample,metric")
    run("synth x.csv -o y.xlsx --seed 1")
    audit = json.loads(run("audit x.csv y.xlsx --json -o report.html"))
    assert audit["verdict"]["disclosure"] != "fail"
    assert (tmp_path / "report.html").stat().st_size > 1_000


def test_every_page_works_in_another_folder(tmp_path, tab):  # noqa: F811
    with dashboard(tmp_path, [ONESTEP]) as (url, _):
        for path, title in PAGES.items():
            tab.goto(f"{url}/{path}")
            expect(tab.get_by_role("heading", name=title, exact=True)).to_be_visible()
            settle(tab)
            expect(charts(tab).first).to_be_attached()
