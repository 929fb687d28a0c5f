import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

from onestep.assets import ASSETS
from onestep.models import FAMILIES
from onestep.models.binomial import binomial_quantiles
from onestep.studies.ks import kolmogorov_p_values

# For each family: scipy's distribution at θ, and scipy's estimate of θ.
SCIPY = {
    "normal": (stats.norm, stats.norm.fit),
    "lognormal": (
        lambda mean, sd: stats.lognorm(sd, scale=np.exp(mean)),
        lambda x: stats.norm.fit(np.log(x)),
    ),
    "exponential": (lambda s: stats.expon(scale=s), lambda x: stats.expon.fit(x, floc=0)[1:]),
    "gamma": (lambda a, s: stats.gamma(a, scale=s), lambda x: stats.gamma.fit(x, floc=0)[::2]),
    "weibull": (
        lambda c, s: stats.weibull_min(c, scale=s),
        lambda x: stats.weibull_min.fit(x, floc=0)[::2],
    ),
    "beta": (stats.beta, lambda x: stats.beta.fit(x, floc=0, fscale=1)[:2]),
    "burr": (stats.burr12, lambda x: stats.burr12.fit(x, floc=0, fscale=1)[:2]),
    "burr-scaled": (
        lambda c, k, s: stats.burr12(c, k, scale=s),
        lambda x: np.delete(stats.burr12.fit(x, floc=0), 2),
    ),
    "bernoulli": (stats.bernoulli, lambda x: special.expit(on_a_constant(sm.Logit, x))),
    "poisson": (stats.poisson, lambda x: np.exp(on_a_constant(sm.Poisson, x))),
    "negative-binomial": (
        lambda mean, a: stats.nbinom(1 / a, 1 / (1 + a * mean)),
        lambda x: (x.mean(), on_a_constant(sm.NegativeBinomial, x)[1]),
    ),
}


def on_a_constant(model, x):
    return model(x, np.ones(len(x))).fit(disp=0).params


@pytest.mark.parametrize("name", SCIPY)
def test_quantiles_cdf_and_fit_agree_with_scipy(name):
    family, (distribution, fit) = FAMILIES[name], SCIPY[name]
    theta = family.theta()[None]
    seeds = family.draw_seeds(np.random.default_rng(1), 1, 3_000)
    x = family.sample(theta, seeds)
    np.testing.assert_allclose(x, distribution(*theta[0]).ppf(seeds), rtol=1e-8)
    np.testing.assert_allclose(family.cdf(theta, x), distribution(*theta[0]).cdf(x), atol=1e-12)
    np.testing.assert_allclose(family.fit(x)[0], fit(x[0]), rtol=5e-4)


@pytest.mark.parametrize(
    ("name", "theta"),
    [("beta", theta) for theta in [(5, 3), (0.5, 0.5), (0.1, 2), (200, 1), (1e4, 3e4)]]
    + [("gamma", theta) for theta in [(3, 2), (0.5, 1), (0.1, 1), (1e4, 1)]],
)
def test_interpolated_quantiles_are_right_to_1e_9_in_probability(name, theta):
    seeds = np.r_[1e-12, 1e-6, np.random.default_rng(2).random(50_000), 1 - 1e-6][None]
    x = FAMILIES[name].sample(np.array([theta], dtype=float), seeds)
    assert np.abs(SCIPY[name][0](*theta).cdf(x) - seeds).max() < 1e-9


@pytest.mark.parametrize("n", [1, 10, 200, 10**7])
def test_binomial_quantiles_are_exact(n):
    rng = np.random.default_rng(n)
    z, p = 1.3 * rng.standard_normal(10_000), np.r_[0, 1, rng.random(4_998), rng.random(5_000) ** 6]
    expected = stats.binom.ppf(special.ndtr(z), n, p)
    np.testing.assert_array_equal(binomial_quantiles(z, np.array(float(n)), p), expected)


@pytest.mark.parametrize(("n", "tolerance"), [(10, 0.01), (100, 1e-3), (1_000, 1e-4)])
def test_ks_p_values_agree_with_the_exact_distribution(n, tolerance):
    p = np.array([0.001, 0.01, 0.05, 0.2, 0.5, 0.9])
    np.testing.assert_allclose(kolmogorov_p_values(stats.kstwo.isf(p, n), n), p, atol=tolerance)


def test_the_seat_belt_fit_agrees_with_statsmodels_and_the_textbook():
    family = FAMILIES["loglinear"]
    counts = np.loadtxt(ASSETS / "seatbelt.csv", delimiter=",", skiprows=1, usecols=4)
    glm = sm.GLM(counts, sm.add_constant(family.design), sm.families.Poisson()).fit()
    np.testing.assert_allclose(family.theta() * counts.sum(), glm.fittedvalues, rtol=1e-7)
    assert (round(glm.deviance, 2), glm.df_resid) == (23.35, 5)


def test_a_likelihood_with_no_maximum_gives_nan():
    # Tails lighter than the Weibull's lie beyond every Burr distribution.
    x = np.random.default_rng(0).uniform(1, 2, (1, 500))
    assert np.isnan(FAMILIES["burr-scaled"].fit(x)).all()


@pytest.mark.parametrize("n", [10, 99, 100, 1_001, 20_000])
@pytest.mark.parametrize("spread", [1.0, 1.3])
def test_the_ks_distance_is_scipys_although_most_rows_are_skipped(n, spread):
    rng, family = np.random.default_rng(n), FAMILIES["normal"]
    data = rng.normal(0, spread, (30, n))
    data[::3] = data[::3].round(1)
    own = np.column_stack([rng.normal(0, 0.02, 30), np.ones(30)])
    for theta in (own, own[:1]):
        pairs = zip(data, np.broadcast_to(theta, own.shape), strict=True)
        expected = [stats.kstest(x, stats.norm(*t).cdf).statistic for x, t in pairs]
        assert family.ks_distance(theta, data) == pytest.approx(expected, abs=1e-12)
