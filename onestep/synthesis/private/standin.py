"""Invented rows that fit a schema. No real row comes here."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from onestep.analyses import Design, build_design
from onestep.errors import InputError
from onestep.synthesis.private.rows import Rows, axis_of
from onestep.tables import Field, Schema

_LOADING = 0.55
_MISSING = 0.08


def invented_rows(fields: Sequence[Field], n: int, rng: np.random.Generator) -> Rows:
    """Correlated columns: uneven levels, numbers that lean to the low end, and some missing."""
    shared = rng.normal(size=n)
    columns = {}
    for field in fields:
        rank = ndtr(_LOADING * shared + (1 - _LOADING**2) ** 0.5 * rng.normal(size=n))
        if field.is_categorical:
            shares = np.cumsum(1 / np.arange(1, len(field.levels) + 1))
            values = np.searchsorted(shares[:-1] / shares[-1], rank).astype(float)
        else:
            axis = axis_of(field)
            # Kumaraswamy's distribution, which is like a beta and has a plain inverse.
            along = (1 - (1 - rank) ** (1 / 4)) ** (1 / 1.6)
            values = axis.low + along * (axis.high - axis.low + axis.whole)
            values = np.minimum(np.floor(values) if axis.whole else values, axis.high)
        if not field.required:
            values[rng.random(n) < _MISSING] = np.nan
        columns[field.name] = values
    return Rows(columns, n)


def with_both_outcomes(rows: Rows, designs: Sequence[Design], schema: Schema) -> Rows:
    """Move invented numbers so that each comparison with a number comes out both ways."""
    columns = dict(rows)
    for response in (design.response for design in designs if design.family == "logistic"):
        field, values = schema[response.column], columns[response.column]
        if field.is_categorical or np.isnan(values).all():
            continue
        axis, cut, lower = axis_of(field), float(response.operand), values <= np.nanmedian(values)
        if response.form == "above":
            above = np.maximum(values, np.floor(cut) + 1 if axis.whole else (cut + axis.high) / 2)
            moved = np.where(lower, np.minimum(values, np.floor(cut) if axis.whole else cut), above)
        else:
            moved = np.where(values > np.nanmedian(values), cut, values)
        columns[field.name] = np.clip(moved, axis.low, axis.high)
    return Rows(columns, rows.n)


def public_designs(formulas: Sequence[str], schema: Schema) -> list[Design]:
    """The regressions to keep. One is refused only if no table of this schema could fit it."""
    designs = {str(each.formula): each for each in (build_design(f, schema) for f in formulas)}
    rng = np.random.default_rng(0)
    for design in designs.values():
        count = 2000 + 20 * len(design.products)
        anywhere = {name: _anywhere(schema[name], count, rng) for name in design.formula.columns}
        x, y, used = design.matrix(anywhere)
        constant = design.response.form != "equals" and np.ptp(y[used] if used.any() else 0) == 0
        if constant or not used.any():
            raise InputError(
                f"{design.formula} cannot be fitted: within the schema's bounds its response "
                "never varies, or a log is never defined. Change the formula or the bounds."
            )
        x = x[used] - np.r_[0, x[used, 1:].mean(axis=0)]
        lengths = np.abs(np.diag(np.linalg.qr(x, mode="r")))
        for position in np.flatnonzero(lengths <= 1e-9 * np.linalg.norm(x, axis=0)):
            raise InputError(
                f"{design.formula} cannot be identified: within the schema's bounds, "
                f"{design.names[position]} follows from the terms before it. Take that term out."
            )
    return list(designs.values())


def _anywhere(field: Field, count: int, rng: np.random.Generator) -> np.ndarray:
    """Values from all over the column's range, both ends included."""
    if field.is_categorical:
        return rng.integers(len(field.levels), size=count).astype(float)
    axis = axis_of(field)
    values = np.clip(rng.uniform(-0.2, 1.2, count), 0, 1) * (axis.high - axis.low) + axis.low
    return np.rint(values) if axis.whole else values
