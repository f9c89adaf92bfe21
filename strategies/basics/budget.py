"""How long a computation may take, and how it tells of its progress."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

Progress = Callable[[str], None]
WORK_BETWEEN_POLLS = 1_000_000


class OutOfBudget(Exception):
    """Time, memory or a method's share of the work ran out; the message says which."""


class OutOfMethods(OutOfBudget):
    """No method can settle the question, however long it is given."""


class OutOfShare(OutOfBudget):
    """Only a share of the work ran out, so the method could go on if it were given more."""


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
        self._work = [0]  # The budgets that `limited` makes share this one count.
        self._parent: Budget | None = None
        self._cancelled = False
        self._most_work = math.inf
        self._next_poll = 0.0

    @property
    def left(self) -> float:
        """The seconds that remain."""
        return 0.0 if self.cancelled else max(self.deadline - time.monotonic(), 0.0)

    @property
    def work(self) -> int:
        """The work that has been counted so far."""
        return self._work[0]

    @property
    def cancelled(self) -> bool:
        """Whether this budget, or one that it is a part of, was cancelled."""
        return self._cancelled or (self._parent is not None and self._parent.cancelled)

    def cancel(self) -> None:
        """End this budget and every part of it at their next poll. Any thread may call this."""
        self._cancelled = True

    def poll(self, doing: str = "") -> None:
        """Raises OutOfBudget if the time or the work is used up, and otherwise reports `doing`."""
        if time.monotonic() >= self.deadline or self.cancelled:
            raise OutOfBudget("the time budget ran out")
        if self._work[0] > self._most_work:
            raise OutOfShare("a method used its share of the work")
        if doing and self.progress:
            self.progress(doing)

    def spend(self, work: int, doing: str = "") -> None:
        """Count work, and poll about once for each millisecond's worth of it."""
        self._work[0] += work
        if self._work[0] > self._next_poll:
            self._next_poll = min(self._work[0] + WORK_BETWEEN_POLLS, self._most_work)
            self.poll(doing)

    def share(self, fraction: float, at_most: float = math.inf) -> Budget:
        """A part of the time that is left, for one method among several."""
        part = Budget(min(self.left * fraction, at_most), self.progress)
        part._parent = self
        return part

    def limited(self, work: float) -> Budget:
        """The same deadline, but at most this much more work."""
        part = Budget(None, self.progress)
        part.deadline, part._work, part._parent = self.deadline, self._work, self
        part.renew(work)
        return part

    def renew(self, work: float) -> None:
        """Allow this much more work from now on, for a method that takes another turn."""
        most = (
            math.inf
            if self._parent is None or self._parent._work is not self._work
            else self._parent._most_work
        )
        self._most_work = min(most, self.work + work)
        self._next_poll = 0.0
