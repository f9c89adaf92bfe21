"""Many things to do on one timer."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable

from dispatcher.timing.clock import Clock
from dispatcher.timing.timer import Timer


class Agenda:
    """Things to do at moments of a clock, in order, with one timer."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._timer = clock, Timer(clock, self._work, exact=True)
        self._items: list[tuple[float, int, Callable[[], object]]] = []
        self._count = itertools.count()

    def at(self, when: float, do: Callable[[], object]) -> None:
        """Do it at this moment of the clock."""
        heapq.heappush(self._items, (when, next(self._count), do))
        self._timer.set(self._items[0][0])

    def after(self, seconds: float, do: Callable[[], object]) -> None:
        """Do it so many seconds from now."""
        self.at(self._clock.now() + seconds, do)

    def clear(self) -> None:
        """Do nothing more."""
        self._items.clear()
        self._timer.cancel()

    def _work(self) -> None:
        while self._items and self._items[0][0] <= self._clock.now():
            heapq.heappop(self._items)[2]()
        self._timer.set(self._items[0][0] if self._items else math.inf)
