"""The one uploader: a file, how it was read, and the means to correct that."""

import sys

import streamlit as st
from starlette.formparsers import MultiPartParser

from onestep.dashboard.text import literal
from onestep.dashboard.upload_corrections import (
    Corrections,
    correct_column,
    correct_layout,
    settle,
    take_schema,
)
from onestep.dashboard.upload_preview import show_preview
from onestep.dashboard.visitor import remember, upload_key
from onestep.errors import InputError
from onestep.tables import Ambiguity, Schema, Source, Table, as_table

# Streamlit's web server would otherwise pass any upload over 1 MB through a temporary file.
MultiPartParser.spool_max_size = sys.maxsize

_FORMATS = "CSV or other delimited text, xlsx, Parquet, Stata, SPSS or SAS. It stays in memory."


def upload_table(label: str, *, key: str, like: Table | None = None) -> Table | None:
    """An uploader with a preview and corrections. None until a file has been read.

    Columns that ``like`` also has are read as the type they have there.
    """
    source = _uploader(label, key)
    corrections = _corrections(key)
    schema = corrections.schema()
    outcome = remember(
        f"table_{key}", (source, schema, like), lambda: source and _read(source, schema, like)
    )
    if source is None:
        return None
    table = outcome if isinstance(outcome, Table) else None
    if table:
        show_preview(table)
    elif isinstance(outcome, Ambiguity):
        settle(outcome, corrections)
    else:
        st.error(literal(outcome))
    if corrections.history:
        st.button("Undo the last correction", key=f"{key}_undo", on_click=corrections.history.pop)
    panel = st.expander("Correct how the file is read", key=f"{key}_panel", on_change="rerun")
    if panel.open:
        with panel:
            correct_layout(source, table, corrections)
            if table:
                correct_column(table, corrections)
            take_schema(table, corrections)
    return table


def upload_source(label: str, *, key: str) -> Source | None:
    """The uploader with the choice of sheet and layout alone: no cell is read."""
    source = _uploader(label, key)
    if source is not None:
        panel = st.expander("Sheet and layout", key=f"{key}_panel", on_change="rerun")
        if panel.open:
            with panel:
                correct_layout(source, None, _corrections(key))
    return source


def uploaded_source(key: str) -> Source | None:
    """The bytes behind the uploader ``key``, with the layout that the visitor chose."""
    file = st.session_state.get(upload_key(key))
    return Source(file.getvalue(), file.name, **_corrections(key).layout) if file else None


def _uploader(label: str, key: str) -> Source | None:
    st.file_uploader(label, key=upload_key(key), help=_FORMATS)
    return uploaded_source(key)


def _corrections(key: str) -> Corrections:
    """Those of the present file. A new file starts with none."""
    file = st.session_state.get(upload_key(key))
    upload = file.file_id if file else ""
    return remember(f"corrections_{key}", upload, lambda: Corrections(f"{key}_{upload}"))


def _read(source: Source, schema: Schema, like: Table | None) -> Table | InputError:
    """A refusal is returned, so that it is remembered and the file is not read at every click."""
    try:
        with st.spinner("Reading the file"):
            return as_table(source, schema, like=like)
    except InputError as error:
        return error.with_traceback(None)
