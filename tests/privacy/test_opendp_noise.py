import math

import numpy as np
import pytest
from opendp.mod import OpenDPException
from scipy.stats import norm

from onestep.privacy.budget import Budget
from onestep.privacy.noise import laplace, privacy_filter, rho_for

BOTH = pytest.mark.parametrize("delta", [None, 1e-9])


def asking(budget):
    ask = privacy_filter(
        object(), norm=budget.norm, replaced=budget.rows_per_person, total=budget.total
    )
    return lambda size, share: ask(lambda _: np.zeros(size, int), 50.0, budget.scale(50.0, share))


@BOTH
def test_the_noise_is_as_large_as_the_budget_says(delta):
    budget, size = Budget(1, delta, rows_per_person=2), 10_000
    # Six standard errors of a Laplace sample's deviation, since this noise takes no seed.
    tolerance = 6 * math.sqrt(1.25 / size)
    expected = 100 * (math.sqrt(2) if delta is None else 1 / math.sqrt(2 * budget.total))
    assert budget.deviation(50, 1) == pytest.approx(expected)
    assert asking(budget)(size, 1).std() == pytest.approx(expected, rel=tolerance)


@BOTH
def test_opendp_refuses_to_overdraw(delta):
    ask = asking(Budget(1, delta, rows_per_person=3))
    for share in (0.1, 0.2, 0.7):
        ask(1, share)
    with pytest.raises(OpenDPException, match="budget"):
        ask(1, 0.001)


def test_seeding_numpy_does_not_repeat_the_noise():
    draws = []
    for _ in range(2):
        np.random.seed(0)  # noqa: NPY002
        draws.append(laplace(np.zeros(4), sensitivity=1, epsilon=1))
    assert (draws[0] != draws[1]).all()


@pytest.mark.parametrize("epsilon", [0.01, 1, 10])
def test_rho_is_safe_by_the_exact_gaussian_curve_and_not_wasteful(epsilon):
    def delta_at(rho):
        mu = math.sqrt(2 * rho)
        return norm.cdf(mu / 2 - epsilon / mu) - math.exp(epsilon) * norm.cdf(
            -mu / 2 - epsilon / mu
        )

    rho = rho_for(epsilon, 1e-9)
    assert delta_at(rho) < 1e-9 < delta_at(1.3 * rho)
