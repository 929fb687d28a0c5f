"""From a formula to the columns of its design matrix."""

from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import combinations, product
from typing import Literal

import numpy as np

from onestep.analyses.formula import Formula, Variable, parse_formula, quote_name
from onestep.analyses.values import Values, as_floats
from onestep.errors import InputError
from onestep.tables import Field, Schema, Table

MOST_COEFFICIENTS = 500


@dataclass(frozen=True)
class Design:
    """A formula with its coding fixed, so that it means the same on any table.

    Attributes
    ----------
    response : Variable
        For a logistic regression, always a comparison.
    products : tuple
        One product of variables for each coefficient. The first is empty: the intercept.
        A category enters through "equals" variables, against its first level.
    levels : dict
        For each category in the formula, the labels that its positions stand for.
    """

    formula: Formula
    response: Variable
    products: tuple[tuple[Variable, ...], ...]
    levels: dict[str, tuple[str, ...]]

    @property
    def family(self) -> Literal["linear", "logistic"]:
        """The kind of regression."""
        return "logistic" if self.response.form in ("above", "equals") else "linear"

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""
        return tuple(":".join(map(_name, each)) or "Intercept" for each in self.products)

    def values(self, table: Table) -> dict[str, np.ndarray]:
        """The columns of ``table`` that the formula names, as floats."""
        for name in self.formula.columns:
            field = _field(self.formula, name, table.schema)
            if field.is_categorical != (name in self.levels):
                raise InputError(
                    f"{name} holds labels in one table and numbers in the other, so "
                    f"{self.formula} cannot be compared. Read both with one schema."
                )
        return {
            name: as_floats(table.data[name], self.levels.get(name, ()))
            for name in self.formula.columns
        }

    def matrix(self, values: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The design matrix, the response, and which rows are used.

        A row with a missing or undefined term is not used, and is all zeros.
        """
        variables = {self.response, *(variable for each in self.products for variable in each)}
        evaluated = {variable: self._evaluate(variable, values) for variable in variables}
        y = evaluated[self.response]
        x = np.ones((len(self.products), len(y)))
        for row, each in zip(x, self.products, strict=True):
            for variable in each:
                row *= evaluated[variable]
        used = np.isfinite(y) & np.isfinite(x).all(axis=0)
        x[:, ~used] = 0
        return x.T, np.where(used, y, 0), used

    def operand(self, variable: Variable) -> float:
        """The float that a comparison compares with."""
        if isinstance(variable.operand, str):
            return self.levels[variable.column].index(variable.operand)
        return variable.operand

    def _evaluate(self, variable: Variable, values: Values) -> np.ndarray:
        column = values[variable.column]
        if variable.form == "plain":
            return column
        if variable.form == "square":
            return column**2
        if variable.form == "log":
            return np.log(np.where(column > 0, column, np.nan))
        compare = np.greater if variable.form == "above" else np.equal
        return np.where(np.isnan(column), np.nan, compare(column, self.operand(variable)))


def build_design(formula: str | Formula, source: Table | Schema) -> Design:
    """Fix the coding of a formula.

    Given a table, levels that none of its usable rows has are left out. Given a schema, every
    level counts and nothing depends on data.

    Raises
    ------
    InputError
        If a column is unknown, or of a kind that the formula cannot use.
    """
    formula = parse_formula(formula)
    schema = source.schema if isinstance(source, Table) else source
    fields = {name: _field(formula, name, schema) for name in formula.columns}
    for variable in (formula.response, *(v for term in formula.terms for v in term)):
        _check_form(variable, fields[variable.column])
    levels = {name: field.levels for name, field in fields.items() if field.is_categorical}
    response = _response(formula.response, fields[formula.response.column], source)
    design = Design(formula, response, formula.terms, levels)
    coded = _levels_in_use(design, source) if isinstance(source, Table) else levels
    return replace(design, products=_products(formula, coded))


def _name(variable: Variable) -> str:
    if variable.form == "equals":
        return f"{quote_name(variable.column)}[{variable.operand}]"
    return str(variable)


def _field(formula: Formula, name: str, schema: Schema) -> Field:
    if name in schema:
        return schema[name]
    spelled = {each.casefold(): each for each in schema.names}
    near = get_close_matches(name.casefold(), spelled, n=1)
    hint = (
        f"Did you mean {quote_name(spelled[near[0]])}?"
        if near
        else f"The columns are {', '.join(map(quote_name, schema.names))}."
    )
    raise InputError(f"The formula {formula} names {name}, which is not a column. {hint}")


def _check_form(variable: Variable, field: Field) -> None:
    if field.kind in ("identifier", "text"):
        kind = "an identifier" if field.kind == "identifier" else "free text"
        raise InputError(
            f"{field.name} is {kind}, which a regression cannot use. "
            "Take it out of the formula, or give it another type in a schema."
        )
    numbers_only = variable.form in ("log", "square", "above")
    if (numbers_only and not field.is_numeric) or (variable.form, field.kind) == ("equals", "date"):
        raise InputError(
            f"{variable} needs numbers, but {field.name} is a {field.kind}. "
            "Use the column as it is, or give it another type in a schema."
        )


def _response(variable: Variable, field: Field, source: Table | Schema) -> Variable:
    """The response, with a two-level column turned into the comparison that it implies."""
    if variable.form == "equals":
        return replace(variable, operand=_level(variable, field))
    if variable.form != "plain" or field.kind == "date":
        return variable
    taken: list = list(field.levels)
    if isinstance(source, Table):
        present = source.data[field.name].dropna().unique()
        taken = [each for each in taken if each in present] or sorted(present[:3].tolist())
    elif field.kind == "integer" and field.minimum is not None:
        taken = [field.minimum, field.maximum] if field.maximum == field.minimum + 1 else []
    if len(taken) == 2:
        return Variable(field.name, "equals", taken[1])
    if field.is_categorical:
        example = Variable(field.name, "equals", taken[0] if taken else "text")
        raise InputError(
            f"A response needs numbers or two levels, and {field.name} has {len(taken)}. "
            f"Compare it with one level, as in {example}."
        )
    return variable


def _level(variable: Variable, field: Field) -> float | str:
    """The operand of ``==`` in the column's own terms, whether it was quoted or not."""
    operand = variable.operand
    label = operand if isinstance(operand, str) else f"{operand:.15g}"
    if not field.is_categorical:
        try:
            return float(label)
        except ValueError:
            raise InputError(
                f"{variable} compares numbers with text. Compare {field.name} with a number."
            ) from None
    if label not in field.levels:
        shown = ", ".join(get_close_matches(label, field.levels, n=10, cutoff=0))
        raise InputError(f"{field.name} has no level {label}. Use one that it has: {shown}.")
    return label


def _levels_in_use(design: Design, table: Table) -> dict[str, tuple[str, ...]]:
    values = design.values(table)
    used = design.matrix(values)[2]
    if not used.any():
        raise InputError(
            f"No row can be used for {design.formula}: each has a missing value or the log of "
            "a number that is not positive. Take out the term that causes it."
        )
    return {
        name: tuple(labels[int(code)] for code in np.unique(values[name][used]))
        for name, labels in design.levels.items()
    }


def _products(
    formula: Formula, levels: dict[str, tuple[str, ...]]
) -> tuple[tuple[Variable, ...], ...]:
    """Treatment coding. A category has all its levels where the term's margin is absent."""
    products: list[tuple[Variable, ...]] = [()]
    spanned: set[frozenset[Variable]] = {frozenset()}
    for term in formula.terms:
        categories = [variable for variable in term if variable.column in levels]
        for variable in categories:
            if len(levels[variable.column]) < 2:
                raise InputError(
                    f"{formula} cannot be identified: {variable.column} has fewer than two "
                    "levels in the rows that can be used. Take it out of the formula."
                )
        for coding in _codings(frozenset(term) - set(categories), categories, spanned):
            choices = [
                [Variable(v.column, "equals", label) for label in levels[v.column][coding[v] :]]
                if v in coding
                else [v]
                for v in term
                if v in coding or v not in categories
            ]
            if len(products) + np.prod([float(len(c)) for c in choices]) > MOST_COEFFICIENTS:
                raise InputError(
                    f"{formula} has more than {MOST_COEFFICIENTS} coefficients. "
                    "Take out an interaction, or a column with many levels."
                )
            products += product(*choices)
    return tuple(products)


def _codings(
    numbers: frozenset[Variable], categories: list[Variable], spanned: set[frozenset[Variable]]
) -> list[dict[Variable, int]]:
    """What a term adds to ``spanned``, as the number of first levels that each category skips."""
    codings: list[dict[Variable, int]] = []
    for size in range(len(categories) + 1):
        for subset in combinations(categories, size):
            if numbers.union(subset) in spanned:
                continue
            spanned.add(numbers.union(subset))
            coding = dict.fromkeys(subset, 1)
            for variable in subset:
                margin = {other: skip for other, skip in coding.items() if other != variable}
                if margin in codings:
                    codings.remove(margin)
                    coding[variable] = 0
            codings.append(coding)
    return codings
