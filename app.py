"""Navigation."""

import streamlit as st

PAGES = {
    "Explore": {
        "compare": "Compare",
        "ks_tests": "K-S tests",
        "parameter_error": "Parameter error",
        "p_values": "p-values",
    },
    "Learn": {"how_it_works": "How it works", "paper": "The paper's results"},
    "Release": {"synthesize": "Synthesize a table", "audit": "Audit a release"},
}

st.navigation(
    {
        group: [st.Page(f"pages/{name}.py", title=title) for name, title in pages.items()]
        for group, pages in PAGES.items()
    }
).run()
