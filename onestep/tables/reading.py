"""Reading tables."""

import hashlib
import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from onestep.tables.frictionless import load_schema
from onestep.tables.schema import Field, Schema
from onestep.tables.source import Source
from onestep.tables.table import Table


def _typed(raw: pd.DataFrame, schema: Any, name: str, digest: str, declared: bool = False) -> Table:
    given = load_schema(schema) if schema is not None else Schema(())
    data, fields = {}, []
    for column in given.names if declared else raw.columns:
        text = raw[column].astype("str").replace("", None)
        numbers = pd.to_numeric(text, errors="coerce").astype(float)
        if column in given:
            field = given[column]
        elif numbers.count() == text.count() > 0:
            whole = bool((numbers.dropna() % 1 == 0).all())
            places = int(text.str.extract(r"\.(\d+)")[0].str.len().fillna(0).max())
            kind: Any = "integer" if whole else "number"
            field = Field(column, kind, numbers.min(), numbers.max(), decimals=places)
        else:
            field = Field(column, "category", levels=tuple(sorted(text.dropna().unique())))
        if column not in given:
            field = replace(field, required=bool(text.notna().all()))
        fields.append(field)
        if field.is_categorical:
            data[column] = pd.Categorical(text.where(text.isin(field.levels)), field.levels)
        else:
            data[column] = numbers if field.is_numeric else text
    described = Schema(tuple(fields), ("",), given.from_data or schema is None)
    return Table(pd.DataFrame(data), described, digest=digest, name=name)


def read_table(source: Any, *, name: Any = None, schema: Any = None, **options: Any) -> Table:
    """Read a file."""
    if isinstance(source, Source):
        name, source = source.title, source.read()
    if isinstance(source, str | Path):
        name, source = name or Path(source).name, Path(source).read_bytes()
    content = source if isinstance(source, bytes) else source.read()
    packed = "gzip" if content[:2] == b"\x1f\x8b" else None
    raw = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False, compression=packed)
    digest = hashlib.sha256(content).hexdigest()
    return _typed(raw, schema, name or "table", digest, options.get("declared", False))


def as_table(source: Any, schema: Any = None) -> Table:
    """A Table from a Table, a DataFrame or a path."""
    if isinstance(source, Table):
        return source if schema is None else _typed(source.data, schema, source.name, source.digest)
    if isinstance(source, pd.DataFrame):
        return _typed(source, schema, "table", "")
    return read_table(source, schema=schema)


def read_declared(source: Any, schema: Any, **options: Any) -> Table:
    """Read by the schema alone."""
    if isinstance(source, Table | pd.DataFrame):
        raw = source.data if isinstance(source, Table) else source
        return _typed(raw, schema, "table", "", True)
    return read_table(source, schema=schema, declared=True, **options)
