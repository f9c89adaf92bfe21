"""Why a network without choices is not controllable, as inequalities on its bounds (thesis §4.3.1)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

Side = Literal["min", "max"]
Bound = tuple[int, Side]  # a link's position in the network that was checked, and which of its ends


class Inequality(NamedTuple):
    """The sum of coefficient times bound, in ticks, is at least `least`."""

    terms: Mapping[Bound, int]
    least: int = 0


@dataclass(frozen=True)
class Cycle:
    """A negative cycle: the links at `positions` cannot all be kept.

    Whatever bounds these links are given, they are controllable only if at least one of `repairs`
    holds; with the present bounds none does. The first says that the cycle is not negative, and
    `shortfall` is by how many ticks it fails.
    """

    positions: tuple[int, ...]
    repairs: tuple[Inequality, ...]
    shortfall: int
