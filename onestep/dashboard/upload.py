"""The one uploader."""

import streamlit as st

from onestep.dashboard.text import literal
from onestep.dashboard.visitor import remember, upload_key
from onestep.errors import InputError
from onestep.tables import Source, Table, as_table


def upload_source(label: str, *, key: str) -> Source | None:
    """The uploader alone: no cell is read."""
    st.file_uploader(label, key=upload_key(key))
    return uploaded_source(key)


def uploaded_source(key: str) -> Source | None:
    """The bytes behind the uploader ``key``, with the layout that the visitor chose."""
    file = st.session_state.get(upload_key(key))
    return Source(file.getvalue(), file.name) if file else None


def upload_table(label: str, *, key: str, like: Table | None = None) -> Table | None:
    """An uploader with a preview. None until a file has been read."""
    source = upload_source(label, key=key)
    if source is None:
        return None
    try:
        table = remember(f"table_{key}", source, lambda: as_table(source))
    except InputError as error:
        st.error(literal(error))
        return None
    st.dataframe(table.data.head(20))
    return table
