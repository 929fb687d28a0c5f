"""A heat map with one square for each pair of columns."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from onestep.charts.forest import short
from onestep.charts.style import SAMPLES, faded, figure, plain


def heatmap(
    names: Sequence[str],
    values: np.ndarray,
    label: str,
    *,
    top: float | None = None,
    colour: str = SAMPLES["Y"].colour,
) -> go.Figure:
    """The lower triangle of a square matrix, from clear at 0 to ``colour`` at ``top``.

    NaN leaves a square blank. Give several maps the same ``top`` to compare them.
    """
    chart = figure("", "", height=int(np.clip(200 + 24 * len(names), 320, 760)))
    lower = np.where(np.tri(len(names), k=-1, dtype=bool), values, np.nan)[1:, :-1]
    labels = [plain(name) for name in names]
    chart.add_heatmap(
        z=lower,
        x=labels[:-1],
        y=labels[1:],
        name=label,
        zmin=0,
        zmax=top,
        xgap=2,
        ygap=2,
        # Fading to clear, not to white, reads the same on light and dark pages.
        colorscale=[[0, faded(colour, 0.07)], [1, faded(colour, 1)]],
        colorbar={"thickness": 10, "outlinewidth": 0, "xpad": 4, "tickfont": {"size": 13}},
        hoverongaps=False,
        hovertemplate="%{y} with %{x}: %{z:.3g}<extra></extra>",
    )
    chart.update_layout(title={"text": label, "font": {"size": 16}, "x": 0, "xanchor": "left"})
    axis = {"type": "category", "showgrid": False, "tickfont": {"size": 12}}
    chart.update_xaxes(
        axis, tickvals=labels[:-1], ticktext=[*map(short, names[:-1])], tickangle=-60
    )
    chart.update_yaxes(
        axis, tickvals=labels[1:], ticktext=[*map(short, names[1:])], autorange="reversed"
    )
    return chart
