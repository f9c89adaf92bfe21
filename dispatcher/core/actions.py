"""What the dispatcher hands out. Times are in the plan's unit, counted from the origin."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum


@dataclass(frozen=True, slots=True)
class Execute:
    """Make the event happen at `time`. Its window ends at `latest`, which may be infinite."""

    event: str
    time: float
    latest: float


@dataclass(frozen=True, slots=True)
class Choose:
    """Take this option. `reason` is a sentence for people."""

    choice: str
    option: str
    time: float
    reason: str = field(default="", compare=False)


Action = Execute | Choose


class Done(IntEnum):
    """The kinds of deed that the follower reports."""

    OBSERVED = 0
    EXECUTED = 1
    CHOSE_SAFE = 2
    CHOSE_NEAREST = 3
    CHOSE_DEFAULT = 4
