"""Whole tables: ``summarize(X) -> Summary``, then ``draw(Summary, seed) -> Y``."""

from onestep.synthesis.release import Release

__all__ = ["Release"]
