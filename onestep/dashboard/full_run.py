"""An experiment at its quick setting, or on request at the paper's, with a stop button."""

from typing import Any

import streamlit as st

from onestep.dashboard.shared import shared
from onestep.dashboard.showing import Builders, show_run
from onestep.studies.paper import Experiment
from onestep.studies.runner import Run


def quick_or_full(
    experiment: Experiment, epsilon: float | None, seed: int, charts: Builders
) -> Run[Any]:
    """Draw the buttons and the charts, and return the run that they show."""
    key = (experiment.key, epsilon, seed)

    def run_at(full: bool) -> Run[Any]:
        return shared((key, full), lambda: Run(experiment.jobs(epsilon, full), seed))

    with st.container(horizontal=True):
        # Any other click runs the page again with this false, and that is what stops the work.
        asked = st.button("Run the paper's full setting", type="primary")
        stop = st.empty()
    if asked:
        st.session_state["full_setting"] = key
        stop.button("Stop")
    full = asked or (st.session_state.get("full_setting") == key and run_at(True).started)
    run = run_at(full)
    show_run(run, charts, go_on=asked or not full)
    stop.empty()
    stopped = "" if run.done else f", stopped at {run.share:.0%}. Run it again to go on from there"
    st.markdown(f"This is the {'full' if full else 'quick'} setting{stopped}.")
    return run
