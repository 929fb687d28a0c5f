import itertools

import numpy as np
import pytest

from onestep import InputError
from onestep.models import FAMILIES
from onestep.models.univariate import Univariate
from onestep.studies.setting import Setting, originals


def default(name, n, epsilon=1.0):
    family = FAMILIES[name]
    return Setting(family, tuple(family.theta()), n, epsilon)


def samples_that_differ_in_one_row(setting, mechanism):
    """One sample, with its first row replaced by each value that could do the most harm."""
    x = originals(setting.family, setting.truth, setting.n, 1, np.random.default_rng(0))[0]
    if not isinstance(setting.family, Univariate):
        return x - np.eye(len(x))[x.argmax()] + np.eye(len(x))
    inside = np.linspace(*mechanism.bounds, 201)
    values = [*inside, *np.geomspace(max(inside[0], 1e-9), inside[-1], 201), -1e300, 0, 1e300]
    return np.array([np.r_[value, x[1:]] for value in values])


@pytest.mark.parametrize("n", [40, 1_000])
@pytest.mark.parametrize("name", FAMILIES)
def test_the_sensitivity_holds_and_is_reached(name, n):
    setting = default(name, n)
    mechanism = setting.mechanism()
    statistics = mechanism.statistic(samples_that_differ_in_one_row(setting, mechanism))
    worst = np.abs(statistics[:, None] - statistics).sum(axis=2).max()
    assert 0.99 * mechanism.sensitivity < worst <= mechanism.sensitivity * (1 + 1e-9)
    assert mechanism.noise_scale == mechanism.sensitivity / setting.epsilon


@pytest.mark.parametrize("name", FAMILIES)
def test_the_noise_costs_little_when_n_is_large(name):
    setting, rng = default(name, 50_000), np.random.default_rng(1)
    family, mechanism = setting.family, setting.mechanism()
    x = originals(family, setting.truth, setting.n, 12, rng)
    private, _ = mechanism.estimate(mechanism.simulate(x, rng))
    gaps = (private - family.fit(x)) / family.standard_errors(setting.truth[None], setting.n)
    assert 0 < np.sqrt((gaps**2).mean()) < 0.8


@pytest.mark.parametrize("name", FAMILIES)
def test_any_noisy_statistic_gives_an_estimate_in_the_box(name):
    setting, rng = default(name, 50, 0.01), np.random.default_rng(2)
    mechanism = setting.mechanism()
    x = originals(setting.family, setting.truth, setting.n, 60, rng)
    theta, _ = mechanism.estimate(mechanism.simulate(x, rng))
    low, high = setting.family.box
    assert ((low <= theta) & (theta <= high)).all()


def test_the_beta_clamp_is_the_papers_and_tiny_samples_are_refused():
    assert default("beta", 1_000).mechanism().bounds[0] == pytest.approx(0.04578, abs=1e-5)
    with pytest.raises(InputError, match="at least 33 rows"):
        default("beta", 32).mechanism()


def test_beta_statistics_with_no_maximiser_are_repaired_and_reported():
    noisy = np.log([[0.6, 0.5], [0.6, 0.3]])
    theta, repaired = default("beta", 1_000).mechanism().estimate(noisy)
    assert repaired.tolist() == [True, False]
    assert np.isfinite(theta).all()


@pytest.mark.parametrize(
    ("epsilon", "bounds"),
    [
        *itertools.product([0, -1, np.nan, np.inf], [(0, 9)]),
        *itertools.product([1], [None, (5, 1), (-9, -1), (0, np.inf), (np.nan, 1)]),
    ],
)
def test_bad_epsilon_and_bounds_are_refused(epsilon, bounds):
    with pytest.raises(InputError, match="Epsilon" if epsilon != 1 else "bounds"):
        FAMILIES["gamma"].mechanism(100, epsilon, bounds)
