import re

import pytest

from onestep.studies.paper import EXPERIMENTS
from tests.pages.opening import chart_count, checked, open_page, words


def test_the_lesson_shows_the_failure_before_the_fix():
    app = open_page("how_it_works")
    found = re.findall(r"intervals from (\w), (\d+) miss", words(app))
    assert [sample for sample, _ in found] == ["X", "Z", "Y"]
    x, z, y = (int(count) for _, count in found)
    assert max(x, y) < 10 < z
    assert chart_count(app) == 7


def test_the_seeds_stay_put_as_theta_moves():
    def said(app):
        return re.search(r"whose mean is ([\d.]+): (\d+%)", words(app)).groups()

    app = open_page("how_it_works")
    mean, error = said(app)
    app.slider(key="theta").set_value(4.0)
    doubled, same = said(checked(app.run()))
    assert (float(doubled), same) == (pytest.approx(2 * float(mean), abs=0.02), error)


def test_epsilon_is_explained_as_odds():
    assert "at most 62%" in words(open_page("how_it_works", odds="0.5"))


@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda experiment: experiment.key)
def test_every_result_of_the_paper_opens(experiment):
    app = open_page("paper", result=experiment.title)
    assert chart_count(app) >= 1
    assert experiment.claim in words(app)
    assert "This is the quick setting." in words(app)


def test_the_full_setting_runs_on_request():
    app = open_page("paper", result="Figure 1(a)")
    assert app.dataframe[0].value["replicates"].min() < 200
    checked(app.main.button[0].click().run())
    assert "This is the full setting." in words(app)
    assert set(app.dataframe[0].value["replicates"]) == {200}
