"""Navigation."""

from pathlib import Path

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
        group: [
            st.Page(f"pages/{name}.py", title=title)
            for name, title in pages.items()
            if (Path(__file__).parent / f"pages/{name}.py").exists()
        ]
        for group, pages in PAGES.items()
    }
).run()
