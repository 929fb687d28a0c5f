"""A forest plot: one regression's coefficients, as several tables give them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from onestep.charts.style import REFERENCE, SAMPLES, Style, figure, plain

Interval = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Estimates, and the low and high ends of their intervals."""

_LONGEST_LABEL = 22


def short(label: str) -> str:
    """A label that leaves room for the chart on a phone, with both of its ends."""
    half = _LONGEST_LABEL // 2
    return plain(label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[1 - half :]}")


def forest(
    names: Sequence[str], series: Mapping[Any, Interval], x_title: str = "Coefficient"
) -> go.Figure:
    """One row for each name, with an interval from each series: "X", "Z", "Y" or a ``Style``."""
    chart = figure(x_title, "", height=130 + len(names) * (14 + 14 * len(series)))
    for position, (key, interval) in enumerate(series.items()):
        style = key if isinstance(key, Style) else SAMPLES[key]
        estimate, low, high = (np.asarray(each, float) for each in interval)
        chart.add_scatter(
            x=estimate,
            y=np.arange(len(names)) + 0.7 * ((position + 0.5) / len(series) - 0.5),
            text=[plain(name) for name in names],
            name=style.label,
            mode="markers",
            marker={"color": style.colour, "symbol": style.marker, "size": 10},
            error_x={"array": high - estimate, "arrayminus": estimate - low, "width": 0}
            | {"color": style.colour, "thickness": 2.5},
            hovertemplate="%{text}: %{x:.3g}",
        )
    chart.update_layout(legend={"itemwidth": 30, "x": 1, "xanchor": "right"})
    chart.update_xaxes(zeroline=True, zerolinecolor=REFERENCE.colour, zerolinewidth=1.5)
    chart.update_yaxes(
        tickvals=list(range(len(names))),
        ticktext=[short(name) for name in names],
        range=[len(names) - 0.5, -0.5],
        showgrid=False,
    )
    return chart
