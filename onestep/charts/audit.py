"""The figures of an audit, drawn from its JSON."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from onestep.charts.forest import Interval, forest
from onestep.charts.heatmap import heatmap
from onestep.charts.style import STATUS, Style

RELEASE = Style("Release", "#8a63d2", "solid", "triangle-up")
FULL_HEAT = 15
"""The multiple of the yardstick at which a heat map's colour is full."""


def audit_forest(analysis: dict[str, Any]) -> go.Figure:
    """Every sample's 95% intervals, in the original's standard errors from its estimates."""
    zero = np.zeros(len(analysis["terms"]))
    series: dict[str | Style, Interval] = {"X": (zero, zero - 1.96, zero + 1.96)}
    for name, sample in analysis["samples"].items():
        error, half = np.array(sample["difference"]), np.array(sample["half_width"])
        series[RELEASE if name == "release" else name] = (error, error - half, error + half)
    return forest(analysis["terms"], series, "Standard errors from X")


def audit_heatmap(names: list[str], s_pmse: np.ndarray, reference: float) -> go.Figure:
    """Each pair's S_pMSE, on a scale that leaves a second real sample pale."""
    return heatmap(names, s_pmse, "S_pMSE", top=FULL_HEAT * reference, colour=STATUS["fail"])
