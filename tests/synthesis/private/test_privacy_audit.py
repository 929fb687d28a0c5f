import numpy as np
import pytest

from onestep.privacy.budget import Budget
from tests.synthesis.private.auditing import Leaky, likelihood_ratios, lower_bound


def audited(release, budget, trials, rehearsal=None):
    return lower_bound(*likelihood_ratios(release, budget, trials, rehearsal), budget.delta)


@pytest.mark.parametrize(
    ("release", "delta", "factor"),
    [("survey", 1e-9, 6), ("survey", None, 10), ("one column", 1e-9, 4), ("one column", None, 1.5)],
)
def test_the_best_attack_stays_under_epsilon_and_catches_too_little_noise(release, delta, factor):
    rng = np.random.default_rng(1)
    assert 0 < audited(release, Budget(1, delta), 50_000, rng) < 1
    assert audited(release, Leaky(1, delta, factor=factor), 50_000, rng) > 1


@pytest.mark.parametrize(("delta", "factor"), [(1e-9, 12), (None, 4)])
def test_the_same_with_opendp_noise(delta, factor):
    assert audited("one column", Budget(1, delta), 3000) < 1
    assert audited("one column", Leaky(1, delta, factor=factor), 3000) > 1


def test_the_attack_uses_most_of_rho_and_no_more():
    # The likelihood ratio's mean is the KL divergence, which ρ-zCDP bounds by ρ.
    trials, rng = 40_000, np.random.default_rng(2)
    rho = Budget(1, 1e-9).total
    error = 4 * np.sqrt(2 * rho / trials)
    honest, leaky = (
        likelihood_ratios("survey", Leaky(1, 1e-9, factor=factor), trials, rng)[1].mean()
        for factor in (1, 1.6)
    )
    assert 0.4 * rho < honest < rho + error < leaky
