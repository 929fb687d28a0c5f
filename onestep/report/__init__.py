"""The audit as one HTML file."""

from onestep.report.rendering import render_report

__all__ = ["render_report"]
