"""How the gap between θ̂Y and θ̂X falls when the step is repeated."""

from dataclasses import dataclass
from itertools import chain, islice, repeat

import numpy as np

from onestep.arrays import Array
from onestep.iteration import iterate
from onestep.method import draw, in_standard_errors
from onestep.models import FAMILIES, Family
from onestep.studies.results import Outcomes, Result
from onestep.studies.setting import Setting, SettingJob

STEPS = 6


@dataclass(frozen=True)
class Steps(SettingJob):
    """The gap after 0 (Z), 1 (the paper's Y) and more steps, with no closed form."""

    @property
    def cost(self) -> int:
        """The work of one replicate."""
        return 3 * super().cost

    def block(self, rng: np.random.Generator, size: int) -> Outcomes:
        """Run ``size`` replicates."""
        family, x, seeds = self.begin(rng, size)
        theta_x = family.fit(x)
        fits = [family.fit(family.sample(theta_x, seeds))]
        steps = iterate(family, theta_x, fits[0], seeds, closed_form=False)
        fits += [fitted for _, fitted in islice(steps, STEPS)]
        padded = islice(chain(fits, repeat(fits[-1])), STEPS + 1)
        return {("Y", "gap"): _gaps(family, theta_x, np.array(list(padded)), self.n).T}


@dataclass(frozen=True)
class Methods(SettingJob):
    """The gap that the bootstrap, one step and the exact method leave."""

    def block(self, rng: np.random.Generator, size: int) -> Outcomes:
        """Run ``size`` replicates."""
        family, x, seeds = self.begin(rng, size)
        one, exact = (draw(family, family.fit(x), seeds, name) for name in ("one-step", "exact"))
        fits = np.array([one.theta_z, one.theta_y, exact.theta_y])
        gaps = _gaps(family, one.theta_x, fits, self.n)
        return {(name, "gap"): gap for name, gap in zip(("Z", "Y", "exact"), gaps, strict=True)}


def _gaps(family: Family, theta_x: Array, fits: Array, n: int) -> Array:
    """The largest gap over the parameters, in standard errors."""
    gaps = in_standard_errors(fits - theta_x, family.standard_errors(theta_x, n))
    return np.abs(np.where(np.isinf(gaps), 0, gaps)).max(axis=-1)


def typical_gaps(result: Result[Steps]) -> Array:
    """The quartiles of the gap after each step."""
    gaps = result["Y", "gap"]
    known = gaps[np.isfinite(gaps).all(axis=1)]
    return np.quantile(known if len(known) else gaps, [0.25, 0.5, 0.75], axis=0)


def is_discrete(setting: Setting) -> bool:
    """Whether the setting's samples take few values."""
    return setting.family.cells(setting.truth) is not None


def contrast(setting: Setting) -> Setting:
    """A continuous setting to hold against a discrete one, or the reverse."""
    family = FAMILIES["burr" if is_discrete(setting) else "poisson"]
    return Setting(family, tuple(family.theta()), setting.n)
