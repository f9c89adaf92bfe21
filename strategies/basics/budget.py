"""How long a computation may take, and how it tells of its progress."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

Progress = Callable[[str], None]
WORK_BETWEEN_POLLS = 1_000_000


class OutOfBudget(Exception):
    """Time, memory or a method's share of the work ran out; the message says which."""


class Budget:
    """A deadline that long loops poll. Polling runs Python code, so Ctrl-C lands there too.

    Methods also count their *work*, in rough nanoseconds. Sharing a budget out by work instead of time
    makes the same method decide a plan on every machine, so that its strategy is the same too.
    """

    def __init__(self, seconds: float | None = None, progress: Progress | None = None) -> None:
        if seconds is not None and not seconds >= 0:
            raise ValueError(f"the budget is {seconds} seconds; give zero or more")
        self.deadline = math.inf if seconds is None else time.monotonic() + seconds
        self.progress = progress
        self._work = [0]  # one count, shared with the budgets that `limited` makes
        self._most_work = math.inf
        self._next_poll = 0.0

    @property
    def left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def work(self) -> int:
        return self._work[0]

    def poll(self, doing: str = "") -> None:
        if time.monotonic() >= self.deadline:
            raise OutOfBudget("the time budget ran out")
        if self._work[0] > self._most_work:
            raise OutOfBudget("a method used its share of the work")
        if doing and self.progress:
            self.progress(doing)

    def spend(self, work: int, doing: str = "") -> None:
        self._work[0] += work
        if self._work[0] > self._next_poll:
            self._next_poll = min(self._work[0] + WORK_BETWEEN_POLLS, self._most_work)
            self.poll(doing)

    def share(self, fraction: float, at_most: float = math.inf) -> Budget:
        """A part of the time that is left, for one method among several."""
        return Budget(min(self.left * fraction, at_most), self.progress)

    def limited(self, work: float) -> Budget:
        """The same deadline, but at most this much more work."""
        part = Budget(None, self.progress)
        part.deadline, part._work = self.deadline, self._work
        part._most_work = min(self._most_work, self.work + work)
        return part
