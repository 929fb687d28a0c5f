"""Heavy runs on a page: a progress bar, a fair turn, and a stop when the visitor leaves."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from onestep.dashboard.text import literal
from onestep.dashboard.turns import Turns
from onestep.progress import Progress

_TURNS = Turns(os.cpu_count() or 1)
_SLICE_SECONDS = 0.2


@contextmanager
def working(label: str, place: DeltaGenerator | None = None) -> Iterator[Progress]:
    """Run the body as heavy work, and give it a progress callback to call often.

    Streamlit raises inside any drawing call once the visitor has moved on, so each report of
    progress is also the point at which abandoned work stops.
    """
    bar = st.empty() if place is None else place
    # One ticket a thread, so that nested runs cannot wait for each other.
    ticket = threading.current_thread()
    done = since = 0.0

    def waiting() -> None:
        bar.progress(done, f"{literal(label)}: sharing the server with other visitors")

    def progress(share: float, step: str) -> None:
        nonlocal done, since
        done = min(max(share, 0.0), 1.0)
        if time.monotonic() - since > _SLICE_SECONDS:
            bar.progress(done, literal(f"{label}: {step}" if step else label))
            _TURNS.take(ticket, waiting)
            since = time.monotonic()

    try:
        _TURNS.take(ticket, waiting)
        since = time.monotonic()
        yield progress
    finally:
        _TURNS.leave(ticket)
    bar.empty()
