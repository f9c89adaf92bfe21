"""What every reader returns: a plan as a mapping, not yet validated, and where its parts stood."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NoReturn

from strategies.basics.errors import PlanError, Problem
from strategies.basics.text import suggestion
from strategies.plan import limits
from strategies.plan.contents import Place
from strategies.plan.rules import MOST_SUGGESTIONS
from strategies.plan.values.fields import described, to_number

Locate = Callable[[Place], int | None]
MOST_REMARKS = 1_000  # More remarks on one file would only cost memory.


def refuse(message: str, line: int | None = None) -> NoReturn:
    """Stop at a fault that leaves the rest of the file unreadable."""
    raise PlanError(Problem(message, line=line))


def refuse_past(limit: int, what: str, line: int | None = None) -> NoReturn:
    """Refuse the file for passing a limit on its size."""
    refuse(f"the file passes the limit of {limit:,} {what}. Split or simplify the plan.", line)


@dataclass
class Draft:
    """Readers note faults here and go on, so that all of a file's errors come together."""

    mapping: dict[str, Any] = field(default_factory=dict)
    lines: dict[Place, int | None] = field(default_factory=dict)
    locate: Locate | None = None  # A file that has the mapping's own shape gives this instead of `lines`.
    faults: list[Problem] = field(default_factory=list)
    doubts: list[Problem] = field(default_factory=list)
    unsound: set[int | None] = field(
        default_factory=set
    )  # On these lines a stand-in took a faulty value's place.
    _said: set[str] = field(default_factory=set)

    def fault(self, message: str, line: int | None = None) -> None:
        self.faults.append(Problem(message, line=line))
        if len(self.faults) > MOST_REMARKS:
            raise PlanError(*self.faults)

    def doubt(self, message: str, line: int | None = None) -> None:
        if len(self.doubts) < MOST_REMARKS:
            self.doubts.append(Problem(message, line=line))

    def doubt_once(self, message: str, line: int | None) -> None:
        if message not in self._said:
            self._said.add(message)
            self.doubt(message, line)

    def ignore(self, what: str, line: int | None) -> None:
        self.doubt_once(
            f"{what} has no meaning in a plan, and is ignored. Check that it bounds no time.", line
        )

    def unknown(self, kind: str, name: str, known: Iterable[str], line: int | None) -> None:
        hint = len(self.faults) < MOST_SUGGESTIONS and suggestion(name[:100], known)
        self.fault(
            f"there is no {kind} {described(name)}." + (hint or " Declare it, or correct the name."), line
        )

    def number(self, value: object, what: str, line: int | None) -> float:
        """The value as a number; if it is none, a fault, and 0 to go on with."""
        try:
            return to_number(value)
        except ValueError as error:
            self.fault(f"{what}: {error}", line)
            self.unsound.add(line)
            return 0.0

    def add_link(self, link: dict[str, Any], line: int | None) -> None:
        links = self.mapping.setdefault("links", [])
        if len(links) == limits.LINKS:
            refuse_past(limits.LINKS, "links", line)
        if not self.unsound or line not in self.unsound:
            self.lines["links", len(links)] = line
            links.append(link)

    def add_foreign_link(self, link: dict[str, Any], line: int | None) -> None:
        """Add a link whose bounds are numbers that other tools allow, though a plan may not."""
        low, high = link["min"], link["max"]
        if link.get("contingent") and low < 0 <= high:
            self.doubt(
                f"a contingent duration cannot be negative, so its minimum {low:g} is raised to 0.", line
            )
            link = link | {"min": 0.0}
        elif low > high and not link.get("contingent") and line not in self.unsound:
            self.doubt(f"the minimum {low:g} is above the maximum {high:g}, so this can never hold.", line)
            self.add_link(link | {"max": math.inf}, line)
            link = link | {"min": -math.inf}
        self.add_link(link, line)

    def add_event(self, name: str, line: int | None) -> None:
        events = self.mapping.setdefault("events", {})
        if len(events) == limits.EVENTS:
            refuse_past(limits.EVENTS, "events", line)
        events.setdefault(name, {})
        self.lines.setdefault(("events", name), line)

    def line_at(self, place: Place) -> int | None:
        """The line of a value, or else of the nearest thing that holds it."""
        if self.locate:
            return self.locate(place)
        while place and place not in self.lines:
            place = place[:-1]
        return self.lines.get(place)


class UniqueNames:
    """Hands out each name once; a repeat gets a number."""

    def __init__(self, pattern: str = "{} ({})") -> None:
        self._pattern = pattern
        self._uses: dict[str, int] = {}

    def claim(self, name: str) -> str:
        unique = name
        while unique in self._uses:
            self._uses[name] += 1
            unique = self._pattern.format(name, self._uses[name])
        self._uses[unique] = 1
        return unique
