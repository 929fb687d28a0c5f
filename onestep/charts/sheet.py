"""Charts and their sentences as one HTML file that opens offline."""

from collections.abc import Mapping
from html import escape

from plotly.offline import get_plotlyjs

from onestep.charts.style import Chart

_STYLE = "body{font:17px/1.5 system-ui,sans-serif;max-width:56em;margin:2em auto;padding:0 1em}"


def sheet(title: str, lead: str, sections: Mapping[tuple[str, str], Mapping[str, Chart]]) -> bytes:
    """``sections`` has, for each heading and its lead, the charts by their titles."""
    parts = [f"<h1>{escape(title)}</h1><p>{escape(lead)}</p>"]
    for (heading, text), charts in sections.items():
        parts.append(f"<h2>{escape(heading)}</h2><p>{escape(text)}</p>")
        for name, (figure, sentence) in charts.items():
            drawn = figure.update_layout(template="plotly_white").to_html(
                full_html=False,
                include_plotlyjs=False,
                div_id=f"chart-{len(parts)}",
                config={"displaylogo": False},
            )
            parts.append(f"<h3>{escape(name)}</h3>{drawn}<p>{escape(sentence)}</p>")
    head = f"<title>{escape(title)}</title><style>{_STYLE}</style><script>{get_plotlyjs()}</script>"
    return f'<!doctype html><html lang="en"><meta charset="utf-8">{head}{"".join(parts)}'.encode()
