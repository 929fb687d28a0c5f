"""What a kept regression must give: the original's fit, unless that would single someone out."""

from contextlib import suppress

import numpy as np
import pandas as pd

from onestep.analyses import Fit, Formula, fit, fit_values
from onestep.errors import InputError
from onestep.synthesis.closeness import COEFFICIENT_LIMIT
from onestep.synthesis.frames import typed
from onestep.synthesis.protecting import Protected
from onestep.synthesis.summary import Kept
from onestep.tables import Schema, Table

# If drawing in the extreme values changes a standard error by this factor, they rule the fit.
_DOMINANT = 3


def fit_kept(formula: Formula, table: Table, protected: Protected, min_count: int) -> Kept:
    """The regression on the original with rare levels pooled, so that none gets a coefficient."""
    fields = tuple(protected.fields[name] for name in formula.columns)
    data = {field.name: typed(protected.unspread[field.name], field) for field in fields}
    pooled = Table(pd.DataFrame(data), Schema(fields))
    try:
        fitted = fit(formula, pooled)
    except InputError as error:
        # The table's own fault, if it has one, is the clearer message.
        fit(formula, table)
        raise InputError(
            f"Levels and values that fewer than {min_count} rows have are pooled, which a lower "
            f"minimum count would change. After that: {error}"
        ) from None
    drawn_in = protected.values | {
        lookup.name: lookup(protected.values[lookup.source]) for lookup in protected.lookups
    }
    with suppress(InputError):
        tame = fit_values(fitted.design, drawn_in)
        if np.abs(np.log(tame.se / fitted.se)).max() > np.log(_DOMINANT):
            return Kept(tame.design, tame.coefficients, tame.se)
    if min_count > 1:
        _check_support(fitted, pooled)
    return Kept(fitted.design, fitted.coefficients, fitted.se)


def _check_support(fitted: Fit, table: Table) -> None:
    x = fitted.design.matrix(fitted.design.values(table))[0]
    leverage = np.sum(np.linalg.qr(x)[0] ** 2, axis=1)
    if leverage.max() > 1 - 1e-9:
        name = fitted.names[int(np.count_nonzero(x, axis=0).argmin())]
        raise InputError(
            f"In {fitted.design.formula}, a coefficient such as {name} rests on one row, so "
            "keeping it would disclose that row's response. Take out the term, or merge its levels."
        )


def moved_by_protection(kept: Kept, original: Table) -> list[str]:
    """A sentence if what is kept is not the original's own fit. It is not for publication."""
    try:
        own = fit(kept.design.formula, original)
    except InputError:
        return []
    targets = dict(zip(kept.design.names, kept.coefficients, strict=True))
    gaps = {
        name: abs(targets[name] - estimate) / se
        for name, estimate, se in zip(own.names, own.coefficients, own.se, strict=True)
        if name in targets
    }
    worst = max(gaps, key=gaps.__getitem__)
    if gaps[worst] <= COEFFICIENT_LIMIT:
        return []
    return [
        f"{kept.design.formula} is kept as it is once rare levels are pooled and extreme values "
        f"drawn in. That moves {worst} by {gaps[worst]:.2f} standard errors."
    ]
