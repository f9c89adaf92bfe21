"""What the dispatcher hands out. Times are in the plan's unit, counted from the origin."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum


@dataclass(frozen=True, slots=True)
class Execute:
    """Make the event happen at `time`, with the `units` that it takes of each resource.

    If it takes effect by `latest`, which may be infinite, and later commands wait for it, every link is kept.
    """

    event: str
    time: float
    latest: float
    units: dict[str, list[str]] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, slots=True)
class Choose:
    """Take this option. `reason` is a sentence for people."""

    choice: str
    option: str
    time: float
    reason: str = field(default="", compare=False)


Action = Execute | Choose


class StepKind(IntEnum):
    """What the follower has done in one step. All kinds after EXECUTED are picks."""

    OBSERVED = 0
    EXECUTED = 1
    LEARNED = 2  # The world picked an outcome.
    CHOSE_SAFE = 3
    CHOSE_NEAREST = 4
    CHOSE_DEFAULT = 5
