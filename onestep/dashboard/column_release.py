"""The private download of one column: a deliberate press, whose noise is drawn once and kept."""

from typing import Any

import streamlit as st

from onestep.dashboard.links import kept
from onestep.dashboard.private_ledger import enter, show_ledger
from onestep.dashboard.release_view import downloads
from onestep.dashboard.text import literal
from onestep.errors import InputError
from onestep.models import Family
from onestep.models.univariate import Univariate
from onestep.observed import count_column
from onestep.privacy.budget import Budget
from onestep.privacy.mechanism import Bounds
from onestep.synthesis.column import synthesize_column
from onestep.tables import Field, Schema, Table


def private_download(
    source: Any,
    table: Table,
    family: Family,
    columns: list[str],
    epsilon: float,
    bounds: Bounds | None,
) -> None:
    """Offer a release of the whole column at ``epsilon``, read afresh from ``source``."""
    releases = st.session_state.setdefault("column_releases", {})
    with st.expander(f"Make a private release at ε = {epsilon:g}"):
        st.markdown(
            "This spends ε on the whole column, with noise from OpenDP that no seed reaches. It is "
            "private only if you chose the model, bounds and levels without looking at this data, "
            "and each person has one row."
        )
        schema = _declared(table, family, columns)
        key = (source, family.name, *columns, epsilon, bounds, schema)
        if warning := show_ledger(table.digest, None if key in releases else Budget(epsilon)):
            st.warning(literal(warning))
        ready = schema is None or all(field.levels for field in schema if field.is_categorical)
        if st.button("Release and spend ε", type="primary", disabled=key in releases or not ready):
            try:
                releases[key] = synthesize_column(
                    source,
                    model=family.name,
                    columns=columns,
                    epsilon=epsilon,
                    bounds=bounds,
                    schema=schema,
                )
            except InputError as error:
                st.error(literal(error))
            else:
                enter(table.digest, releases[key].record, f"{', '.join(columns)} as {family.name}")
                st.rerun()
        if key in releases:
            st.success(literal(" ".join(releases[key].notes)))
            downloads(releases[key], key="private_column", label="Download private Y")


def _declared(table: Table, family: Family, columns: list[str]) -> Schema | None:
    """The levels that the visitor vouches for, where the model needs any."""
    if isinstance(family, Univariate) and not table.schema[columns[0]].is_categorical:
        return None
    fields = []
    for name in columns:
        typed = st.text_area(
            f"Every level of {literal(name)}, one on each line, from a codebook",
            **kept(f"levels_{name}_{table.digest}", public=False),
        )
        levels = dict.fromkeys(filter(None, map(str.strip, typed.splitlines())))
        fields.append(Field(name, "category", levels=tuple(levels)))
    if count := count_column(table.schema):
        fields.append(Field(count, "integer"))
    return Schema(tuple(fields))
