"""Why a network without choices is not controllable, as inequalities on its bounds (thesis §4.3.1)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from strategies.networks.network import TickLink

Side = Literal["min", "max"]
# This is a link's position in the network that was checked, and one of its bounds.
LinkBound = tuple[int, Side]


class Inequality(NamedTuple):
    """The sum of coefficient times bound, in ticks, is at least `least`."""

    terms: Mapping[LinkBound, int]
    least: int = 0

    def excess(self, links: Sequence[TickLink]) -> int:
        """By how much it holds with these bounds; negative if it does not."""
        total = sum(
            factor * (links[position].low if side == "min" else links[position].high)
            for (position, side), factor in self.terms.items()
        )
        return total - self.least


class Cycle:
    """A negative cycle: the links at `positions` cannot all be kept.

    `length` says that the cycle is not negative, and `shortfall` is by how many ticks that fails.
    """

    def __init__(
        self,
        links: Sequence[TickLink],
        positions: Iterable[int],
        length: Mapping[LinkBound, int],
        other_repairs: Callable[[], Iterable[Inequality]] = tuple,
    ) -> None:
        self.positions = tuple(sorted(set(positions)))
        self.length = Inequality(length)
        self.shortfall = -self.length.excess(links)
        self._other_repairs = other_repairs

    @cached_property
    def repairs(self) -> tuple[Inequality, ...]:
        """Whatever bounds these links are given, they are controllable only if one of these holds.

        With the present bounds none does. The first is `length`.
        """
        distinct = {(frozenset(r.terms.items()), r.least): r for r in (self.length, *self._other_repairs())}
        return tuple(distinct.values())
