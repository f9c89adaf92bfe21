"""A timer on any clock."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable

from dispatcher.timing.clock import Clock

# An event loop wakes up to 2 ms late, and Linux adds a thousandth of the sleep.
SPIN_SECONDS = 0.002
OVERSLEEP = 0.002


class Timer:
    """Calls back at a moment of a clock, never before. An exact one sleeps short, then keeps yielding."""

    def __init__(self, clock: Clock, callback: Callable[[], None], *, exact: bool = False) -> None:
        self._clock, self._callback = clock, callback
        self._exact = exact and clock._spins
        self._handle: asyncio.Handle | None = None
        self.when = math.inf

    def set(self, when: float) -> None:
        if when != self.when:
            self.cancel()
            self.when = when
            if when < math.inf:
                self._sleep(when - self._clock.now())

    def cancel(self) -> None:
        if self._handle is not None:
            self._handle.cancel()
        self._handle, self.when = None, math.inf

    def _sleep(self, left: float) -> None:
        if self._exact:
            left -= SPIN_SECONDS + left * OVERSLEEP
        # Even at once it is a timer, since the loop reads its sockets before it runs those.
        self._handle = asyncio.get_running_loop().call_later(max(left, 0), self._wake)

    def _wake(self) -> None:
        left = self.when - self._clock.now()
        if left > 0:
            self._sleep(left)
        else:
            self._handle, self.when = None, math.inf
            self._callback()
