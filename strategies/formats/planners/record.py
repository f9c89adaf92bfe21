"""What a planner's plan does, as far as the order of its happenings matters."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from strategies.plan.contents import DEFAULT_ORIGIN

Fluent = Hashable  # A fact or a number of the problem, with its arguments.


class Moment(NamedTuple):
    """A moment of the planner's plan: `offset` after an event, which the planner put at `time - offset`.

    An instantaneous action has two events, since its task may be given a duration later. What it follows
    comes before `entry`, and what follows it comes after `exit`. Anywhere else the two are one.
    """

    time: Fraction
    entry: str
    exit: str
    offset: Fraction = Fraction(0)

    @classmethod
    def at(cls, time: Fraction) -> Moment:
        """A moment that the problem fixes, such as that of a timed initial literal."""
        return cls(time, DEFAULT_ORIGIN, DEFAULT_ORIGIN, time)


class Write(NamedTuple):
    """A fluent gets a value. Writes that only add to a number can change places with each other."""

    happening: Moment
    value: Any
    adds: bool


class Invariant(NamedTuple):
    """A condition that holds from just after `start` until just before `end`, or else for ever.

    A `literal` one asks only that a single fact has that truth value.
    """

    start: Moment
    end: Moment | None
    fluents: dict[Fluent, None]
    literal: bool | None


@dataclass
class Accesses:
    """For each fluent, who reads it and who writes it, in the order of time.

    A read sees earlier writes only.
    """

    reads: dict[Fluent, list[Moment]] = field(default_factory=lambda: defaultdict(list))
    writes: dict[Fluent, list[Write]] = field(default_factory=lambda: defaultdict(list))
    invariants: list[Invariant] = field(default_factory=list)
    initial: dict[Fluent, object] = field(default_factory=dict)  # Each fact's value before its first write.
