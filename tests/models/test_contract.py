"""What every family in the registry must do."""

import numpy as np
import pytest
from scipy import stats

from onestep.method import draw
from onestep.models import FAMILIES, Model
from onestep.models.univariate import Univariate
from onestep.studies.setting import originals


@pytest.fixture(params=FAMILIES)
def family(request):
    return FAMILIES[request.param]


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def log_likelihood(family, theta, x):
    """From the CDF alone, so that it shares no code with the fit."""
    if not isinstance(family, Univariate):
        return x @ np.log(family.fit(family.project(theta[None]))[0])
    width = 1 if family.support.whole else 1e-6 * np.abs(x)
    upper, lower = (family.cdf(theta[None], at[None])[0] for at in (x, np.maximum(x - width, -9)))
    return np.log(upper - np.where(x - width < family.support.low, 0, lower)).sum()


def test_it_is_a_model(family):
    assert isinstance(family, Model)
    assert (family.project(family.theta()[None]) == family.theta()).all()


def test_the_fit_is_a_maximum_of_the_likelihood(family, rng):
    x = originals(family, family.theta(), 2_000, 1, rng)
    theta = family.fit(x)[0]
    se = family.standard_errors(theta[None], 2_000)[0]
    for direction in rng.standard_normal((10, len(theta))):
        moved = theta + 0.05 * se * direction
        assert log_likelihood(family, moved, x[0]) < log_likelihood(family, theta, x[0])


def test_replicates_do_not_affect_each_other(family, rng):
    x = originals(family, family.theta(), 500, 5, rng)
    seeds = family.draw_seeds(rng, 5, 500)
    together = draw(family, family.fit(x), seeds).theta_y
    alone = [draw(family, family.fit(x[[i]]), seeds[[i]]).theta_y[0] for i in range(5)]
    np.testing.assert_allclose(together, alone, rtol=1e-6)


def test_a_failed_replicate_spoils_no_other(family, rng):
    theta = np.tile(family.theta(), (3, 1))
    seeds = family.draw_seeds(rng, 3, 300)
    expected = draw(family, theta, seeds).theta_y
    theta[1] = np.nan
    with np.errstate(all="ignore"):
        found = draw(family, theta, seeds).theta_y
    np.testing.assert_allclose(found[[0, 2]], expected[[0, 2]], rtol=1e-6)


def test_samples_have_the_right_distribution(family, rng):
    truth, n = family.theta(), 20_000
    wrong = family.project(truth[None] * np.r_[1.5, np.ones(len(truth) - 1)] + 0.2 * (truth == 0))
    x = originals(family, truth, n, 1, rng)
    limit = stats.kstwobign.isf(0.001) / np.sqrt(n)
    assert family.ks_distance(truth[None], x) < limit
    assert not family.ks_distance(wrong, x) < limit


def test_samples_move_smoothly_with_theta(family, rng):
    truth, n = family.theta()[None], 10_000
    seeds, se = family.draw_seeds(rng, 1, n), family.standard_errors(truth, n)
    moved = family.project(truth + 0.01 * se * np.resize([1, -1], se.shape))
    before = family.fit(family.sample(truth, seeds))
    same_seeds = family.fit(family.sample(moved, seeds))
    new_seeds = family.fit(family.sample(moved, family.draw_seeds(rng, 1, n)))
    assert np.abs((same_seeds - before) / se).max() < 0.15
    assert np.abs((new_seeds - before) / se).max() > 0.15


def test_the_gap_shrinks_faster_than_root_n_for_y_but_not_for_z(family, rng):
    def gaps(n):
        theta = family.fit(originals(family, family.theta(), n, 80, rng))
        with np.errstate(all="ignore"):
            result = draw(family, theta, family.draw_seeds(rng, 80, n))
        se = family.standard_errors(family.theta()[None], n)
        return [np.nanmedian(np.abs(fit - theta) / se) for fit in (result.theta_z, result.theta_y)]

    (z_small, y_small), (z_large, y_large) = gaps(200), gaps(12_800)
    # The median of |N(0, 1)| is 0.67, with a standard error of 0.09 on 80 draws.
    assert 0.35 < z_small < 1
    assert 0.35 < z_large < 1
    # Discrete families gain a factor of 64 ** 0.25, and continuous ones of 64 ** 0.5.
    assert y_large < y_small / 1.7
    assert y_large < 0.1


def test_standard_errors_match_the_spread_of_estimates(family, rng):
    theta = family.fit(originals(family, family.theta(), 3_000, 200, rng))
    ratio = theta.std(axis=0) / family.standard_errors(family.theta()[None], 3_000)[0]
    np.testing.assert_allclose(ratio, 1, atol=4 / np.sqrt(2 * 200))


def test_the_exact_method_closes_the_gap(family, rng):
    theta = family.fit(originals(family, family.theta(), 2_000, 8, rng))
    result = draw(family, theta, family.draw_seeds(rng, 8, 2_000), "exact")
    left = np.abs(result.gap / family.standard_errors(theta, 2_000)).max()
    assert left < (1e-6 if family.cells(family.theta()) is None else 0.2)


def test_projection_lands_in_the_box(family):
    low, high = family.box
    for far in (-1e300, 1e300):
        theta = family.project(np.full((1, len(low)), far) * np.eye(len(low))[:1])
        assert ((low <= theta) & (theta <= high)).all()
