import numpy as np
import pytest
from scipy import stats

from onestep import InputError, run_study
from onestep.studies.proportions import two_proportion_test


@pytest.mark.parametrize(
    ("treatment", "bootstrap", "one_step"), [(0.3, 0.011, 0.055), (0.4, 0.38, 0.66)]
)
def test_size_and_power_match_the_reference_values(treatment, bootstrap, one_step):
    table = run_study("two-proportions", theta=[0.3, treatment], n=200, epsilon=1, replicates=3_000)
    assert table["sample"].tolist() == ["Z", "Y"]
    assert (np.abs(table["value"] - [bootstrap, one_step]) < 4 * np.sqrt(2) * table["se"]).all()


def test_with_little_noise_the_one_step_test_is_fishers():
    verdict = two_proportion_test((60, 130), (200, 350), 20, seed=0)
    # The uniform part of the noise counts half of the ties.
    mid_p = stats.hypergeom(550, 190, 350).sf([129, 130]).mean()
    assert verdict.one_step == pytest.approx(mid_p, abs=0.006)
    assert verdict.bootstrap > 2 * mid_p


def test_counts_outside_their_groups_are_taken_if_noise_explains_them():
    assert two_proportion_test((-1.4, 21.7), (20, 20), 1, seed=0).one_step < 0.001
    for count in (900, np.nan):
        with pytest.raises(InputError, match="cannot turn a count out of 20"):
            two_proportion_test((5, count), (20, 20), 1)
