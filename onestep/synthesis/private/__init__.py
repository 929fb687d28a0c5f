"""Differentially private releases of whole tables. ``docs/privacy.md`` gives the argument.

``measure_table(X) -> record`` is the only step that sees rows. ``redraw(record) -> Release``
makes every table, the first one too.
"""

from onestep.synthesis.private.publishing import measure_table, redraw, release

__all__ = ["measure_table", "redraw", "release"]
