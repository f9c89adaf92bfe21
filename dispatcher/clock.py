"""Real time, virtual time, and the plan's time on either."""

from __future__ import annotations

import asyncio
import math
import selectors
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from strategies.plan.ticks import LONGEST_RUN, SECONDS_PER_UNIT, TICKS_PER_UNIT

Result = TypeVar("Result")

# An event loop wakes up to 2 ms late, and Linux adds a thousandth of the sleep.
SPIN_SECONDS = 0.002
OVERSLEEP = 0.002
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class Clock:
    """Real time. To follow another source of time, override `now` and `wall`."""

    _spins = True

    def now(self) -> float:
        """Seconds that never step. Every deadline is kept on these."""
        return time.monotonic()

    def wall(self) -> float:
        """Seconds since 1970, for timestamps and for resuming after a reboot."""
        return time.time()

    def _epoch(self) -> str | None:
        """Processes that get the same answer count `now` from the same moment."""
        with suppress(OSError):
            if type(self).now is Clock.now:
                return BOOT_ID.read_text().strip()
        return None

    def _offload(self, work: Callable[[], Result], done: Callable[[Result], None]) -> None:
        """Do `work` off the loop, and hand its result to `done` on the loop."""
        loop = asyncio.get_running_loop()

        def carry_out() -> None:
            result = work()
            with suppress(RuntimeError):  # the loop has closed meanwhile
                loop.call_soon_threadsafe(done, result)

        threading.Thread(target=carry_out, daemon=True).start()


class VirtualClock(Clock):
    """Time that jumps ahead whenever every task waits. Nothing is ever late on it.

    `asyncio.sleep` follows it too, inside `run`. If `paced`, each jump takes as long as it is.
    """

    _spins = False

    def __init__(self, *, paced: bool = False) -> None:
        self._paced = paced
        self._now = 0.0
        self._wall_at_zero = float(round(time.time()))

    def now(self) -> float:
        return self._now

    def wall(self) -> float:
        return self._wall_at_zero + self._now

    def run(self, main: Coroutine[Any, Any, Result]) -> Result:
        """Like `asyncio.run`, on this clock."""
        with asyncio.Runner(loop_factory=lambda: _VirtualLoop(self)) as runner:
            return runner.run(main)

    def _offload(self, work: Callable[[], Result], done: Callable[[Result], None]) -> None:
        asyncio.get_running_loop().call_soon(done, work())


class _JumpingSelector(selectors.DefaultSelector):
    def __init__(self, clock: VirtualClock) -> None:
        super().__init__()
        self._clock = clock

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(timeout if timeout is None or self._clock._paced else 0)
        if not ready and timeout is not None:
            # The extra step gets past a timer whose distance is lost in rounding.
            self._clock._now = math.nextafter(self._clock._now + timeout, math.inf)
        return ready


class _VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self, clock: VirtualClock) -> None:
        super().__init__(_JumpingSelector(clock))
        self._clock = clock

    def time(self) -> float:
        return self._clock.now()


def run_on(clock: Clock, main: Coroutine[Any, Any, Result]) -> Result:
    if isinstance(clock, VirtualClock):
        return clock.run(main)
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:  # aiomqtt needs it on Windows
        return runner.run(main)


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


class PlanTime:
    """Converts between a clock's seconds and ticks since the origin."""

    def __init__(self, clock: Clock, unit: str, speed: float) -> None:
        self.clock = clock
        self.rate = speed * TICKS_PER_UNIT / SECONDS_PER_UNIT[unit]  # ticks a second
        self.origin = clock.now()

    def now(self) -> int:
        return round((self.clock.now() - self.origin) * self.rate)

    def ticks(self, seconds: float) -> int:
        return round(max(-LONGEST_RUN, min(seconds * self.rate, LONGEST_RUN)))

    def seconds(self, ticks: float) -> float:
        return ticks / self.rate

    def moment(self, ticks: float) -> float:
        return self.origin + ticks / self.rate

    def timestamp(self) -> datetime:
        return datetime.fromtimestamp(self.clock.wall(), UTC)

    def at(self, timestamp: datetime) -> int:
        """By its age, so that a step of the wall clock earlier in the run does no harm."""
        return self.now() - self.ticks(self.clock.wall() - timestamp.timestamp())
