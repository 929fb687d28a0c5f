"""Every call to OpenDP: the noise of real releases, and its composition.

Nothing here takes a seed. OpenDP's samplers draw from a cryptographic generator.
"""

import math
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# OpenDP's conversion from zCDP overflows a little above this.
_LARGEST_RHO = 500.0


@cache
def _opendp() -> ModuleType:
    # Not opendp.prelude, which takes two seconds to import scikit-learn.
    import opendp.combinators
    import opendp.domains
    import opendp.measurements
    import opendp.measures
    import opendp.metrics
    import opendp.mod
    import opendp.transformations

    # "honest-but-curious" lets a transformation declare its own stability. docs/privacy.md
    # proves each one that is declared.
    opendp.mod.enable_features("contrib", "honest-but-curious")
    return opendp


def laplace(values: ArrayLike, *, sensitivity: float, epsilon: float) -> np.ndarray:
    """Release ``values`` under ε-DP, given that one person moves them by ``sensitivity`` in L1."""
    dp = _opendp()
    exact = np.asarray(values, dtype=float)
    space = (
        dp.domains.vector_domain(dp.domains.atom_domain(T=float, nan=False)),
        dp.metrics.l1_distance(T=float),
    )
    scale = sensitivity / epsilon
    while (noisy := dp.measurements.make_laplace(*space, scale)).map(float(sensitivity)) > epsilon:
        scale *= 1 + 1e-12
    return np.reshape(noisy(exact.ravel().tolist()), exact.shape)


def _integer_noise(norm: int, scale: float) -> Any:
    """Discrete Laplace noise for the L1 norm, discrete Gaussian noise for the L2 norm."""
    dp = _opendp()
    integers = dp.domains.vector_domain(dp.domains.atom_domain(T="i64"))
    if norm == 1:
        return dp.measurements.make_laplace(integers, dp.metrics.l1_distance(T=float), scale)
    return dp.measurements.make_gaussian(integers, dp.metrics.l2_distance(T=float), scale)


def epsilon_for(rho: float, delta: float) -> float:
    """The ε at which ρ-zCDP implies (ε, δ)-DP, by OpenDP's conversion."""
    if rho > _LARGEST_RHO:
        # Bun and Steinke's bound, which OpenDP's never exceeds.
        return rho + 2 * math.sqrt(-rho * math.log(delta))
    combinators = _opendp().combinators
    curve = combinators.make_zCDP_to_approxDP(_integer_noise(2, 1 / math.sqrt(2 * rho)))
    return float(combinators.make_fix_delta(curve, delta).map(1.0)[0])


@cache
def rho_for(epsilon: float, delta: float) -> float:
    """The largest ρ, to four digits, for which OpenDP certifies (ε, δ)-DP."""
    root = math.sqrt(-math.log(delta))
    # Bun and Steinke's simpler conversion is never better than OpenDP's, so it is a safe start.
    low = min((epsilon / (math.sqrt(root**2 + epsilon) + root)) ** 2, _LARGEST_RHO) / 2
    high = min(16 * low, _LARGEST_RHO)
    while epsilon_for(low, delta) > epsilon:
        low /= 2
    while high > low * (1 + 1e-4):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if epsilon_for(middle, delta) <= epsilon else (low, middle)
    return low


Ask = Callable[[Callable[[Any], np.ndarray], float, float], np.ndarray]
"""Takes a function from the rows to an integer vector, its sensitivity and a noise scale."""


def privacy_filter(rows: object, *, norm: int, replaced: int, total: float) -> Ask:
    """Hand ``rows`` to an OpenDP privacy filter, and return the way to question it.

    The filter composes the questions, each of which may depend on earlier answers. It raises
    rather than answer one that would take the loss between tables that differ in ``replaced``
    rows past ``total``: an ε for ``norm`` 1, a ρ for ``norm`` 2.
    """
    dp = _opendp()
    tables = dp.domains.user_domain("Table", lambda _: True), dp.metrics.change_one_distance()
    loss = dp.measures.max_divergence if norm == 1 else dp.measures.zero_concentrated_divergence
    odometer = dp.combinators.make_fully_adaptive_composition(*tables, loss())
    queryable = dp.combinators.make_privacy_filter(odometer, replaced, float(total))(rows)

    def ask(statistic: Callable[[Any], np.ndarray], sensitivity: float, scale: float) -> np.ndarray:
        noise = _integer_noise(norm, scale)
        exact = dp.transformations.make_user_transformation(
            *tables,
            noise.input_domain,
            noise.input_metric,
            lambda table: statistic(table).tolist(),
            lambda changed: math.nextafter(changed * sensitivity, math.inf),
        )
        return np.array(queryable(exact >> noise), dtype=np.int64)

    return ask
