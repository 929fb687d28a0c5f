"""Parametric families. A new one is a file here and a line in ``_REGISTRY``."""

from pkgutil import resolve_name

from onestep.errors import InputError
from onestep.models.family import Family
from onestep.models.protocol import Model

__all__ = ["FAMILIES", "Family", "Model", "family_named"]

_REGISTRY = (
    "normal.Normal",
    "lognormal.Lognormal",
    "exponential.Exponential",
    "gamma.Gamma",
    "weibull.Weibull",
    "beta.Beta",
    "burr.Burr",
    "burr_scaled.BurrScaled",
    "bernoulli.Bernoulli",
    "poisson.Poisson",
    "negative_binomial.NegativeBinomial",
    "loglinear.seat_belts",
)
_BUILT = [resolve_name(f"{__name__}.{entry.replace('.', ':')}")() for entry in _REGISTRY]
FAMILIES: dict[str, Family] = {family.name: family for family in _BUILT}


def family_named(name: str) -> Family:
    """Look a family up, or refuse with the list of names."""
    if name not in FAMILIES:
        raise InputError(f"There is no model {name!r}. Choose one of: {', '.join(FAMILIES)}.")
    return FAMILIES[name]
