"""The tables of an audit as arrays of floats, in an order that does not depend on the files'."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from onestep.analyses import as_floats
from onestep.tables import Field, Table

UNCOMPARED_KINDS = ("identifier", "text")


@dataclass(frozen=True)
class Column:
    """A column that both tables have. ``levels`` are the original's, then any new ones."""

    name: str
    kind: str
    levels: tuple[str, ...]

    @property
    def ordered(self) -> bool:
        """Whether its values are numbers or dates."""
        return self.kind in ("number", "integer", "date")

    def spell(self, value: float) -> str:
        """One of its values, for a message."""
        if np.isnan(value):
            return "missing"
        if self.kind == "date":
            moment = np.datetime64(round(value * 86_400), "s")
            return str(moment).removesuffix("T00:00:00").replace("T", " ")
        return f"{value:.10g}" if self.ordered else self.levels[int(value)]


@dataclass(frozen=True, eq=False)
class Samples:
    """The compared columns of each table, one row of an array for each column.

    Levels are positions, dates are days, and missing is NaN. The records are shuffled, so the
    first so many are a random sample; ``original_order`` and ``release_order`` give their
    positions in the files.
    """

    columns: tuple[Column, ...]
    original: np.ndarray
    release: np.ndarray
    holdout: np.ndarray | None
    original_order: np.ndarray
    release_order: np.ndarray

    @cached_property
    def names(self) -> list[str]:
        """The columns' names."""
        return [column.name for column in self.columns]

    @property
    def sizes(self) -> tuple[int, int]:
        """The rows in the original and in the release."""
        return self.original.shape[1], self.release.shape[1]

    @cached_property
    def varying(self) -> list[int]:
        """The columns that take more than one value in the original."""
        return [j for j, values in enumerate(self.original) if np.ptp(cell_keys(values)) > 0]


def to_samples(original: Table, release: Table, holdout: Table | None) -> Samples:
    """Encode aligned tables. Identifiers, free text and unshared columns are left out."""
    tables = [original, release] if holdout is None else [original, release, holdout]
    columns = tuple(
        _column(field, tables)
        for field in original.schema
        if field.kind not in UNCOMPARED_KINDS and field.name in release.schema
    )
    arrays, orders = zip(
        *(_shuffled(table, columns, seed) for seed, table in enumerate(tables)), strict=True
    )
    held_out = None if holdout is None else arrays[2]
    return Samples(columns, arrays[0], arrays[1], held_out, orders[0], orders[1])


def cell_keys(values: np.ndarray, column: int = 0) -> np.ndarray:
    """A 64-bit hash of each value, unrelated between columns."""
    salt = pd.util.hash_array(np.array([column + 1]))
    return pd.util.hash_array(np.where(np.isnan(values), np.inf, values).view(np.uint64) ^ salt)


def row_keys(table: np.ndarray, columns: Sequence[int] | None = None) -> np.ndarray:
    """A hash of each record: the sum of its cells' keys, so that one can be taken out again."""
    keys = np.zeros(table.shape[1], np.uint64)
    for j in range(len(table)) if columns is None else columns:
        keys += cell_keys(table[j], j)
    return keys


def group(*keys: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Number equal keys alike across tables. Gives each table's numbers, and its count of each."""
    codes, distinct = pd.factorize(np.concatenate(keys), use_na_sentinel=False)
    parts = np.split(codes, np.cumsum([len(each) for each in keys])[:-1])
    return parts, [np.bincount(part, minlength=len(distinct)) for part in parts]


def present(values: np.ndarray) -> np.ndarray:
    """The values that are not missing."""
    return values[~np.isnan(values)]


def _column(field: Field, tables: list[Table]) -> Column:
    levels = (level for table in tables for level in table.schema[field.name].levels)
    return Column(field.name, field.kind, tuple(dict.fromkeys(levels)))


def _shuffled(table: Table, columns: Sequence[Column], seed: int) -> tuple[np.ndarray, np.ndarray]:
    values = np.empty((len(columns), len(table.data)))
    for row, column in zip(values, columns, strict=True):
        row[:] = _trimmed(as_floats(table.data[column.name], column.levels))
    order = np.random.default_rng(seed).permutation(np.argsort(row_keys(values), kind="stable"))
    for row in values:
        row[:] = row[order]
    return values, order


def _trimmed(values: np.ndarray) -> np.ndarray:
    """Rounded to 13 digits: a trip through another tool's CSV writer can change the last ones."""
    fraction, exponent = np.frexp(np.where(np.isfinite(values), values, np.nan))
    # Adding zero turns -0.0 into 0.0, which would otherwise hash differently.
    return np.ldexp(np.round(fraction * 2.0**44), exponent - 44) + 0.0
