"""Results that all visitors share. Nothing that derives from an upload may come here."""

import threading
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, TypeVar

T = TypeVar("T")
_FINDING = threading.Lock()


class Once:
    """A value that the first to ask computes, while any others wait for it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: list[Any] = []

    def get(self, compute: Callable[[], T]) -> T:
        """The value. If ``compute`` raises, the next to ask tries again."""
        with self._lock:
            if not self._held:
                self._held.append(compute())
            return self._held[0]


# The largest result takes a few megabytes.
@lru_cache(maxsize=128)
def _slot(_key: Hashable) -> Once:
    return Once()


def shared(key: Hashable, compute: Callable[[], T]) -> T:
    """The server's one result for ``key``. ``compute`` must be short: others wait for it."""
    with _FINDING:
        slot = _slot(key)
    return slot.get(compute)
