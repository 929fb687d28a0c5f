import numpy as np
import pytest

from onestep.models import FAMILIES
from onestep.studies.calibration import Calibration
from onestep.studies.combining import COPIES, Combining, copies_error
from onestep.studies.results import average, ecdf_band, p_value_ecdf, rejection
from onestep.studies.runner import Run
from onestep.studies.setting import Setting
from onestep.studies.steps import Steps, typical_gaps
from onestep.studies.wrong_model import WrongModel, drift, stand_ins


def run(kind, name, n, *arguments):
    family = FAMILIES[name]
    return Run([kind(Setting(family, tuple(family.theta()), n), *arguments)], 0).finish()[0]


def test_the_gap_falls_at_every_step_when_continuous_and_stalls_when_discrete():
    smooth, jumpy = (typical_gaps(run(Steps, name, 500, 60))[1] for name in ("burr", "loglinear"))
    assert (smooth[1:5] < smooth[:4] / 5).all()
    assert jumpy[1] < jumpy[0] / 3
    assert jumpy[-1] > 0.01


def test_a_wrong_model_keeps_its_own_estimates_and_loses_the_rest():
    result = run(WrongModel, "gamma", 1_000, 200, FAMILIES["normal"])
    moved = drift(result, "Y")
    assert moved[:2].max() < 0.1 < 0.5 < drift(result, "Z")[:2].min()
    assert moved[4:].min() > 2
    assert rejection(result["Y", "ks"]).value > 0.95
    assert not result.failed()


def test_only_families_that_can_hold_the_data_stand_in():
    assert stand_ins(FAMILIES["poisson"]) == ["negative-binomial", "normal"]
    assert "beta" not in stand_ins(FAMILIES["gamma"])
    assert "gamma" in stand_ins(FAMILIES["beta"])


def test_combining_rules_cover_and_one_y_beats_them_on_error():
    result = run(Combining, "normal", 200, 2_000)
    for index, copies in enumerate(COPIES):
        coverage, se = average(result["Z", "coverage"][:, index])
        assert abs(coverage - (0.834 if copies == 1 else 0.95)) < 4 * se + 0.005
        error, se = copies_error(result, "Z", index)
        assert abs(error - (1 + 1 / copies)) < 4 * se
    assert copies_error(result, "Y", 0).value == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("name", ["burr", "normal", "poisson", "loglinear"])
def test_the_goodness_of_fit_p_value_is_uniform_and_the_textbook_one_is_not(name):
    result = run(Calibration, name, 2_000 if name == "loglinear" else 200, 500)
    levels = np.linspace(0, 1, 51)
    textbook, ranked = (np.abs(p_value_ecdf(result[s, "fit"], levels) - levels).max() for s in "XY")
    assert ranked < 1.44 * ecdf_band(500) < textbook  # the 99.9% band
