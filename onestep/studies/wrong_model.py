"""X from one family, synthesized under another: what Y keeps and what it loses."""

from dataclasses import dataclass

import numpy as np

from onestep.arrays import Array
from onestep.method import draw
from onestep.models import FAMILIES, Family
from onestep.models.univariate import Univariate
from onestep.studies.ks import ks_p_values
from onestep.studies.results import Outcomes, Result
from onestep.studies.setting import SettingJob

_QUANTILES = {"1st percentile": 0.01, "median": 0.5, "99th percentile": 0.99}
OTHER_STATISTICS = ("mean", "spread", *_QUANTILES)


@dataclass(frozen=True)
class WrongModel(SettingJob):
    """Each sample's estimates under ``used``, followed by its `OTHER_STATISTICS`."""

    used: Family

    def block(self, rng: np.random.Generator, size: int) -> Outcomes:
        """Run ``size`` replicates."""
        true_family, x, seeds = self.begin(rng, size)
        assert isinstance(true_family, Univariate)
        # The stand-in can draw values that the truth cannot, where its CDF is 0 or 1.
        truth, low, high = self.setting.truth, true_family.support.low, true_family.support.high
        result = draw(self.used, self.used.fit(x), seeds)
        outcomes: Outcomes = {}
        fits = (result.theta_x, result.theta_z, result.theta_y)
        for sample, data, theta in zip("XZY", (x, result.z, result.y), fits, strict=True):
            quantiles = np.quantile(data, list(_QUANTILES.values()), axis=1)
            statistics = [theta, data.mean(axis=1), data.std(axis=1), *quantiles]
            outcomes[sample, "statistics"] = np.column_stack(statistics)
            distance = true_family.ks_distance(truth[None], data.clip(low, high))
            outcomes[sample, "ks"] = ks_p_values(true_family, truth, distance, self.n, rng)
        return outcomes


def drift(result: Result[WrongModel], sample: str) -> Array:
    """The root mean square gap to X for each statistic, in units of X's own sampling error."""
    x, other = result["X", "statistics"], result[sample, "statistics"]
    both = np.isfinite(x + other).all(axis=1)
    if both.sum() < 2:
        return np.full(x.shape[1], np.nan)
    error = x[both].std(axis=0)
    # A percentile of counts may be the same in every X, which leaves no unit.
    return np.sqrt(((other - x)[both] ** 2).mean(axis=0)) / np.where(error > 0, error, np.nan)


def stand_ins(family: Family) -> list[str]:
    """The other families that can be fitted to any sample of this one, the likest first."""
    if not isinstance(family, Univariate):
        return []
    others = [f for f in FAMILIES.values() if isinstance(f, Univariate) and f.name != family.name]
    others.sort(key=lambda other: other.support != family.support)
    return [other.name for other in others if other.support.includes(family.support)]


def with_stand_ins(first: Family) -> list[str]:
    """The families for which another can stand in, with ``first`` first if it is one."""
    return list(dict.fromkeys(f.name for f in (first, *FAMILIES.values()) if stand_ins(f)))
