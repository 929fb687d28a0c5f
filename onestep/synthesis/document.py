"""A Summary as JSON, so that a private record can hold it. ``docs/synthesis.md`` has the format."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from onestep.analyses import Design, Formula, Variable
from onestep.errors import InputError
from onestep.synthesis.margin import Margin
from onestep.synthesis.summary import Column, Cross, Interaction, Kept, Lookup, Rule, Summary
from onestep.tables import Schema, load_schema, to_frictionless
from onestep.tables.limits import MAX_LEVELS, MAX_ROWS

FORMAT_VERSION = 1


def to_document(summary: Summary) -> dict[str, Any]:
    """The summary as plain lists and numbers. Null stands for a number that is not finite."""
    return {"format_version": FORMAT_VERSION} | _plain(summary)


def from_document(document: Any) -> Summary:
    """The summary that ``to_document`` wrote.

    Raises
    ------
    InputError
        If the document is damaged, or of another version.
    """
    try:
        if document["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"The summary has format_version {document['format_version']!r}, and this "
                f"onestep reads version {FORMAT_VERSION}. Upgrade onestep."
            )
        summary = _summary(document)
        _check(summary)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, OverflowError):
        raise InputError("The summary is damaged. Use the record as onestep wrote it.") from None
    return summary


def _plain(value: Any) -> Any:
    if isinstance(value, Schema):
        return to_frictionless(value)
    if is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    if isinstance(value, np.ndarray | np.generic | float):
        return np.where(
            np.isfinite(value), np.asarray(value).astype(object), np.array(None)
        ).tolist()
    return value


def _floats(entry: dict[str, Any], *keys: str) -> list[np.ndarray]:
    arrays = [np.array(entry[key], float) for key in keys]
    return [
        np.where(np.isnan(array), np.inf, array) if key == "variance" else array
        for key, array in zip(keys, arrays, strict=True)
    ]


def _summary(document: dict[str, Any]) -> Summary:
    return Summary(
        rows=int(document["rows"]),
        schema=load_schema(dict(document["schema"])),
        columns=tuple(map(_column, document["columns"])),
        crosses=tuple(
            Cross(each["first"], each["second"], *_floats(each, "sums", "variance"))
            for each in document["crosses"]
        ),
        interactions=tuple(
            Interaction(
                each["column"],
                tuple((name, int(feature)) for name, feature in each["factors"]),
                *_floats(each, "sums", "variance"),
            )
            for each in document["interactions"]
        ),
        rules=tuple(
            Rule(each["first"], each["second"], np.array(each["forbidden"], bool))
            for each in document["rules"]
        ),
        lookups=tuple(map(_lookup, document["lookups"])),
        kept=tuple(
            Kept(_design(each["design"]), *_floats(each, "coefficients", "se"))
            for each in document["kept"]
        ),
        notes=tuple(map(str, document["notes"])),
    )


def _column(entry: dict[str, Any]) -> Column:
    low, high, count = _floats(entry["margin"], "low", "high", "count")
    margin = Margin(low, high, count, float(entry["margin"]["step"]))
    group, cell = np.array(entry["group"], int), np.array(entry["cell"], int)
    knots, curves = _floats(entry, "knots", "curves")
    return Column(entry["name"], margin, group, cell, knots, curves, bool(entry["nominal"]))


def _lookup(entry: dict[str, Any]) -> Lookup:
    knots, values, if_missing = _floats(entry, "knots", "values", "if_missing")
    return Lookup(entry["name"], entry["source"], knots, values, float(if_missing))


def _design(entry: dict[str, Any]) -> Design:
    def products(terms: list[list[dict[str, Any]]]) -> tuple[tuple[Variable, ...], ...]:
        return tuple(tuple(Variable(**variable) for variable in term) for term in terms)

    formula = Formula(Variable(**entry["formula"]["response"]), products(entry["formula"]["terms"]))
    levels = {name: tuple(labels) for name, labels in dict(entry["levels"]).items()}
    return Design(formula, Variable(**entry["response"]), products(entry["products"]), levels)


def _check(summary: Summary) -> None:
    """Raise what ``from_document`` reports as damage, unless the parts fit one another."""
    columns = {column.name: column for column in summary.columns}
    drawn = {*columns, *(lookup.name for lookup in summary.lookups if lookup.source in columns)}
    sound = [
        0 < summary.rows <= MAX_ROWS,
        bool(columns),
        drawn == {field.name for field in summary.schema if field.kind != "identifier"},
    ]
    for column in summary.columns:
        margin, field = column.margin, summary.schema[column.name]
        sound += [
            margin.count.shape == column.group.shape == column.cell.shape == margin.middle.shape,
            bool(np.all(margin.count >= 0) and 0 < margin.count.sum() < np.inf),
            bool(np.all(margin.low <= margin.high) and np.isfinite(column.curves).all()),
            all(
                0 <= part.min() <= part.max() <= MAX_LEVELS for part in (column.group, column.cell)
            ),
            all(curve.shape == column.knots.shape for curve in column.curves),
            not field.is_categorical or bool(np.all(margin.high < len(field.levels))),
        ]
    for cross in summary.crosses:
        shape = columns[cross.first].size, columns[cross.second].size
        sound += [cross.sums.shape == cross.variance.shape == shape]
        sound += [bool(np.all(np.isfinite(cross.sums) | np.isinf(cross.variance)))]
        sound += [bool(np.all(cross.variance >= 0))]
    for each in summary.interactions:
        sound += [each.sums.shape == each.variance.shape == (columns[each.column].size,)]
        sound += [0 <= feature < columns[name].size for name, feature in each.factors]
    for rule in summary.rules:
        shape = columns[rule.first].cell.max() + 1, columns[rule.second].cell.max() + 1
        sound += [rule.forbidden.shape == shape]
    for kept in summary.kept:
        sound += [kept.coefficients.shape == (len(kept.design.products),)]
        sound += [
            bool(np.isfinite(kept.coefficients).all()),
            drawn >= {*kept.design.formula.columns},
        ]
    if not all(sound):
        raise ValueError
