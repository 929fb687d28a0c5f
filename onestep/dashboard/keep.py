"""Pickers that build the formulas of kept analyses."""

import hashlib
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import streamlit as st

from onestep.analyses import Variable
from onestep.tables import Field, Schema

_MOST_ANALYSES = 8
_MOST_CROSSED = 12


@dataclass(frozen=True)
class Preset:
    """What the first analysis's pickers start with."""

    outcome: str | None = None
    predictors: tuple[str, ...] = ()


def choose_formulas(schema: Schema, *, key: str, preset: Preset | None = None) -> list[str]:
    """The formulas that the visitor has built or typed so far. Other columns start afresh."""
    fields = {f.name: f for f in schema if f.kind not in ("identifier", "text")}
    columns = repr([(field.name, field.kind) for field in fields.values()])
    key = f"{key}_{hashlib.sha256(columns.encode()).hexdigest()[:8]}"
    formulas: list[str] = []
    for number in range(_MOST_ANALYSES):
        if number and not st.checkbox(
            "Keep another analysis" if number == 1 else f"Keep analysis {number + 1}",
            **_state(f"{key}_{number}_wanted"),
        ):
            break
        with st.container(border=True):
            formula = _analysis(
                fields, f"{key}_{number}", Preset() if number else preset or Preset()
            )
        if formula is None:
            break
        formulas.append(formula)
    return formulas


def _state(key: str) -> dict[str, Any]:
    return {"key": key, "persist_state": "session"}


def _analysis(fields: dict[str, Field], key: str, preset: Preset) -> str | None:
    left, right = st.columns([1, 2])
    names = list(fields)
    outcome = left.selectbox(
        "Outcome",
        [None, *names],
        index=names.index(preset.outcome) + 1 if preset.outcome in fields else 0,
        format_func=lambda name: "(keep no analysis)" if name is None else name,
        **_state(f"{key}_outcome"),
    )
    others = [name for name in names if name != outcome]
    chosen = right.multiselect(
        "Explained by",
        names,
        [name for name in preset.predictors if name in fields],
        placeholder="Choose columns",
        **_state(f"{key}_predictors"),
    )
    predictors = [fields[name] for name in chosen if name in others]
    response = None if outcome is None else _response(left, fields[outcome], f"{key}_{outcome}")
    with right.expander("Logs, squares, interactions, or a typed formula"):
        terms = _terms(predictors, key)
        typed = st.text_input(
            "Formula, in place of the pickers",
            placeholder="log(wage) ~ education*sex + age + age^2",
            help='An outcome such as c > 0 or c == "text" makes the regression logistic. '
            "Put backticks around a name that has spaces.",
            **_state(f"{key}_typed"),
        )
    formula = typed.strip() or (f"{response} ~ {' + '.join(terms)}" if response and terms else None)
    if formula:
        st.code(formula, language=None, wrap_lines=True)
    elif response:
        st.caption("Choose at least one other column to explain it by. Until then nothing is kept.")
    return formula


def _response(place: Any, field: Field, key: str) -> Variable:
    if field.is_categorical and field.levels:
        level = place.selectbox(
            "The chance that it is", field.levels, len(field.levels) - 1, **_state(f"{key}_level")
        )
        return Variable(field.name, "equals", level)
    if not field.is_numeric:
        return Variable(field.name)
    forms = {"plain": "its value", "log": "its log", "above": "the chance that it is above a value"}
    form = place.selectbox("Model", list(forms), format_func=forms.get, **_state(f"{key}_form"))
    if form != "above":
        return Variable(field.name, form)
    return Variable(
        field.name, form, place.number_input("Above", value=0.0, **_state(f"{key}_above"))
    )


def _terms(predictors: list[Field], key: str) -> list[str]:
    numbers = [field.name for field in predictors if field.is_numeric]
    logged = st.multiselect("Take the log of", numbers, **_state(f"{key}_logged"))
    squared = st.multiselect("Add the square of", numbers, **_state(f"{key}_squared"))
    spelled = {
        f.name: str(Variable(f.name, "log" if f.name in logged else "plain")) for f in predictors
    }
    crossed = st.multiselect(
        "Add interactions",
        list(combinations(list(spelled)[:_MOST_CROSSED], 2)),
        format_func=" × ".join,
        **_state(f"{key}_crossed"),
    )
    return [
        *spelled.values(),
        *(str(Variable(name, "square")) for name in squared),
        *(f"{spelled[first]}:{spelled[second]}" for first, second in crossed),
    ]
