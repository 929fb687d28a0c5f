"""Lining up two tables that spell the same data differently."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from onestep.tables.loading import TableSource
from onestep.tables.reading import as_table, counterparts
from onestep.tables.schema import Field, shows_percent
from onestep.tables.table import Table


@dataclass(frozen=True)
class Alignment:
    """A table respelled as another, and the columns that only one of them has.

    Attributes
    ----------
    table
        The shared columns, under the reference's names and types and in its order. Labels that
        the reference lacks come after its levels.
    missing, extra
        The columns that only the reference has, and those that only the other table has.
    """

    table: Table
    missing: tuple[str, ...]
    extra: tuple[str, ...]


def align(reference: Table, other: TableSource) -> Alignment:
    """Read ``other`` as the kind of table that ``reference`` is."""
    table = as_table(other, like=reference)
    models = counterparts(reference.schema, table.schema.names)
    own = {models[field.name].name: field for field in table.schema if field.name in models}
    data, fields = {}, []
    for model in reference.schema:
        if (field := own.get(model.name)) is not None:
            data[model.name] = _in_units_of(model, field, table.data[field.name])
            fields.append(_merged(model, field, data[model.name]))
    return Alignment(
        replace(table, data=pd.DataFrame(data), schema=replace(table.schema, fields=tuple(fields))),
        tuple(name for name in reference.schema.names if name not in own),
        tuple(name for name in table.schema.names if name not in models),
    )


def _in_units_of(model: Field, field: Field, column: pd.Series) -> pd.Series:
    if model.kind == "identifier":
        return column.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    # A workbook holds 0.125 where the text that it exports has 12.5%.
    if shows_percent(model.spelling.cell_format) and "%" in field.spelling.suffix:
        return (column / 100).round(14)
    if "%" in model.spelling.suffix and shows_percent(field.spelling.cell_format):
        return (column * 100).round(12)
    return column


def _merged(model: Field, field: Field, column: pd.Series) -> Field:
    """The reference's field, widened to what the other column holds."""
    changes: dict[str, Any] = {"required": field.required}
    if model.is_categorical:
        changes |= {"kind": field.kind, "levels": field.levels}
    elif model.is_numeric or model.kind == "date":
        empty = column.isna().all()
        changes |= {"minimum": None if empty else column.min()}
        changes |= {"maximum": None if empty else column.max()}
    if model.is_numeric and field.decimals != 0:
        changes |= {"kind": "number", "decimals": None}
    return replace(model, **changes)
