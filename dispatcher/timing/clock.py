"""Real time, and virtual time for tests and rehearsals."""

from __future__ import annotations

import asyncio
import math
import selectors
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")

BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
QUICK_TURN_SECONDS = 0.0003
_TURNS_LOCK = threading.Lock()
_usual_turns: list[float] = []  # This has Python's own setting, once for each search that is working.


@contextmanager
def _quick_turns() -> Iterator[None]:
    """While a thread computes, the loop waits out a whole turn after each system call. So shorten turns."""
    with _TURNS_LOCK:
        _usual_turns.append(_usual_turns[0] if _usual_turns else sys.getswitchinterval())
        sys.setswitchinterval(min(QUICK_TURN_SECONDS, _usual_turns[0]))
    try:
        yield
    finally:
        with _TURNS_LOCK:
            usual = _usual_turns.pop()
            if not _usual_turns:
                sys.setswitchinterval(usual)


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
            with _quick_turns():
                result = work()
            with suppress(RuntimeError):  # The loop has closed meanwhile.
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
    """Run the coroutine to its end, on a new loop that keeps this clock's time."""
    if isinstance(clock, VirtualClock):
        return clock.run(main)
    # aiomqtt needs this loop on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(main)
