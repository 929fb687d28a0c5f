"""Sharing the processor between visitors' heavy runs."""

import threading
from collections import deque
from collections.abc import Callable


class Turns:
    """A first-come, first-served queue for a fixed number of places.

    A heavy run gives up its place and queues again whenever it reports progress. So runs share
    the processor in turn, and pages that need no heavy run never wait behind one.
    """

    def __init__(self, places: int) -> None:
        self._places = places
        self._queue: deque[object] = deque()
        self._changed = threading.Condition()

    def take(self, ticket: object, while_waiting: Callable[[], None]) -> None:
        """Go to the back of the queue and wait. ``while_waiting`` may raise to give up."""
        self.leave(ticket)
        with self._changed:
            self._queue.append(ticket)
        while True:
            with self._changed:
                if self._changed.wait_for(lambda: self._queue.index(ticket) < self._places, 0.3):
                    return
            while_waiting()

    def leave(self, ticket: object) -> None:
        """Give up a place, or a position in the queue."""
        with self._changed:
            if ticket in self._queue:
                self._queue.remove(ticket)
                self._changed.notify_all()
