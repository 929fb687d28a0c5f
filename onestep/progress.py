"""How long computations report on themselves."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share done (0 to 1) and a short plain-text label. It may raise to cancel."""


def silent(_share: float, _label: str) -> None:
    """The progress callback that does nothing."""
