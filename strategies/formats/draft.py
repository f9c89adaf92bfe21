"""What every reader returns: a plan as a mapping, not yet validated, and where its parts stood."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NoReturn

from strategies.errors import PlanError, Problem
from strategies.plan.rules import Place

Locate = Callable[[Place], int | None]


def refuse(message: str, line: int | None = None) -> NoReturn:
    """Stop at a fault that leaves the rest of the file unreadable."""
    raise PlanError(Problem(message, line=line))


def refuse_past(limit: int, what: str, line: int | None = None) -> NoReturn:
    refuse(f"the file passes the limit of {limit:,} {what}. Split or simplify the plan.", line)


@dataclass
class Draft:
    """Readers note faults here and go on, so that all of a file's errors come together."""

    mapping: dict[str, Any] = field(default_factory=dict)
    lines: dict[Place, int | None] = field(default_factory=dict)
    locate: Locate | None = None  # for a file that has the mapping's own shape, instead of `lines`
    faults: list[Problem] = field(default_factory=list)
    doubts: list[Problem] = field(default_factory=list)

    def fault(self, message: str, line: int | None = None) -> None:
        self.faults.append(Problem(message, line=line))

    def doubt(self, message: str, line: int | None = None) -> None:
        self.doubts.append(Problem(message, line=line))

    def add_link(self, link: dict[str, Any], line: int | None) -> None:
        links = self.mapping.setdefault("links", [])
        self.lines["links", len(links)] = line
        links.append(link)

    def add_event(self, name: str, line: int | None) -> None:
        self.mapping.setdefault("events", {}).setdefault(name, {})
        self.lines.setdefault(("events", name), line)

    def line_at(self, place: Place) -> int | None:
        """The line of a value, or else of the nearest thing that holds it."""
        if self.locate:
            return self.locate(place)
        while place and place not in self.lines:
            place = place[:-1]
        return self.lines.get(place)
