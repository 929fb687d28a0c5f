"""Do the published tables and figures hold when run again?"""

import streamlit as st

from onestep.charts.paper import CHARTS
from onestep.dashboard import controls
from onestep.dashboard.full_run import quick_or_full
from onestep.dashboard.links import kept
from onestep.dashboard.page import literal, page
from onestep.studies.paper import EXPERIMENTS

with page(
    "The paper's results",
    "Do the results of Awan and Cai's *One Step to Efficient Synthetic Data* hold when run again? "
    "Every number is computed now, with bars for its 95% Monte Carlo error. X is the original "
    "sample, Z the bootstrap, Y the one-step sample, and DP the private estimate.",
):
    with st.sidebar:
        seed = controls.seed()
    titles = [experiment.title for experiment in EXPERIMENTS]
    experiment = EXPERIMENTS[titles.index(controls.tabs("result", *titles))]
    st.markdown(f"**The claim.** {literal(experiment.claim)}")
    epsilon = None
    if len(experiment.epsilons) > 1:
        epsilon = st.radio(
            "Privacy ε",
            experiment.epsilons,
            experiment.epsilons.index(1),
            lambda value: f"{value or '∞'}",
            horizontal=True,
            **kept(f"{experiment.key}_epsilon"),
        )
    run = quick_or_full(experiment, epsilon, seed, CHARTS[experiment.key])
    with st.expander("The numbers", expanded=experiment.key == "table-1"):
        st.dataframe(experiment.rows(run.results()), hide_index=True)
