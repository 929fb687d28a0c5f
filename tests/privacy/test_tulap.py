import numpy as np
import pytest
from scipy import stats

from onestep.privacy import tulap


@pytest.mark.parametrize("epsilon", [0.1, 1, 10])
def test_the_sampler_follows_the_cdf(epsilon):
    noise = tulap.sample(np.random.default_rng(0), epsilon, (20_000,))
    assert stats.kstest(noise, lambda x: tulap.cdf(x, epsilon)).pvalue > 0.001
    assert stats.kstest(noise, lambda x: tulap.cdf(x, epsilon / 5)).pvalue < 0.001


@pytest.mark.parametrize("epsilon", [0.1, 1, 4])
def test_a_shift_of_one_changes_the_tails_by_exactly_epsilon(epsilon):
    x = np.linspace(-6, -0.5, 200)
    np.testing.assert_allclose(tulap.cdf(x + 1, epsilon) / tulap.cdf(x, epsilon), np.exp(epsilon))


def test_the_cdf_runs_from_0_to_1():
    assert tulap.cdf([-np.inf, 0, np.inf], 1).tolist() == pytest.approx([0, 0.5, 1])
