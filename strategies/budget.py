"""How long a computation may take, and how it tells of its progress."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

Progress = Callable[[str], None]


class OutOfBudget(Exception):
    """Time, memory or a method's share of the work ran out; the message says which."""


class Budget:
    """A deadline that long loops poll. Polling runs Python code, so Ctrl-C lands there too."""

    def __init__(self, seconds: float | None = None, progress: Progress | None = None) -> None:
        if seconds is not None and not seconds >= 0:
            raise ValueError(f"the budget is {seconds} seconds; give zero or more")
        self.deadline = math.inf if seconds is None else time.monotonic() + seconds
        self.progress = progress

    @property
    def left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def poll(self, doing: str = "") -> None:
        if time.monotonic() >= self.deadline:
            raise OutOfBudget("the time budget ran out")
        if doing and self.progress:
            self.progress(doing)

    def share(self, fraction: float, at_most: float = math.inf) -> Budget:
        """A part of the time that is left, for one method among several."""
        return Budget(min(self.left * fraction, at_most), self.progress)
