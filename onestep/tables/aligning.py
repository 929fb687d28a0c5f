"""Lining up tables."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from onestep.tables.reading import as_table
from onestep.tables.table import Table


@dataclass(frozen=True)
class Alignment:
    """A table respelled as another, and the columns that only one of them has."""

    table: Table
    missing: tuple[str, ...]
    extra: tuple[str, ...]


def align(reference: Table, other: Any) -> Alignment:
    """Respell ``other`` as ``reference``."""
    table = as_table(other)
    data = {}
    for field in reference.schema:
        if field.name in table.schema:
            column = table.data[field.name]
            if field.is_categorical:
                text = column.astype("str").str.removesuffix(".0")
                new = sorted(set(text.dropna()) - set(field.levels))
                column = pd.Series(pd.Categorical(text, [*field.levels, *new]))
            data[field.name] = column
    return Alignment(
        reference.with_data(pd.DataFrame(data)),
        tuple(name for name in reference.schema.names if name not in data),
        tuple(name for name in table.schema.names if name not in data),
    )
