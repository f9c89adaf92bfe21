"""The answer to "can this plan always be kept?"."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Level = Literal["dynamic", "fixed", "strong", "weak"]
LEVELS: tuple[Level, ...] = ("dynamic", "fixed", "strong", "weak")


@dataclass(frozen=True)
class Conflict:
    """Links, by index in the plan, that alone are not controllable, and why in words.

    `shortfall` is how far, in the plan's unit, the links of one cycle miss each other.
    """

    links: list[int]
    explanation: str
    shortfall: float | None = None

    def __str__(self) -> str:
        return self.explanation


@dataclass(frozen=True)
class Verdict:
    """`controllable` is True, False, or None if the budget ended first; `method` says what decided.

    At the levels that choose in advance a yes has `choices`, and at `strong` also a `timetable`.
    A no has a `conflict`. An undecided verdict has `advice`: what was learned, and what to try.
    """

    controllable: bool | None
    level: Level
    method: str | None = None
    conflict: Conflict | None = None
    choices: dict[str, str] | None = None
    timetable: dict[str, float] | None = None
    advice: str | None = None

    def __bool__(self) -> bool:
        return self.controllable is True

    @property
    def headline(self) -> str:
        word = {True: "controllable", False: "not controllable", None: "undecided"}[self.controllable]
        return f"{word} at level {self.level}" + (f" (by {self.method})" if self.method else "")

    def __str__(self) -> str:
        return "\n".join(str(part) for part in (self.headline, self.conflict, self.advice) if part)


class _NoStrategy(Exception):
    def __init__(self, verdict: Verdict) -> None:
        super().__init__(verdict)
        self.verdict = verdict


class NotControllable(_NoStrategy):
    """The plan has no strategy with a guarantee; `verdict.conflict` says why."""


class Undecided(_NoStrategy):
    """The budget ended before a strategy or a conflict was found; see `verdict.advice`."""
