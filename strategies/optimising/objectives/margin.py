"""How much uncertainty every contingent link can take at once (thesis §3.4.2)."""

from __future__ import annotations

from abc import abstractmethod

from strategies.checking.cycle import LinkBound
from strategies.networks.network import TickLink
from strategies.optimising.formulation import Formulation
from strategies.plan.ticks import INFINITY, LARGEST_BOUND, LARGEST_SUM, TICKS_PER_UNIT


class Margin(Formulation):
    """The margin D is the one give, negated: from -`widest` up to 0, where no link is uncertain."""

    separable = False
    one_number = True

    @staticmethod
    def value(cost: float) -> float:
        return -cost

    def build(self) -> None:
        positions = [position for position, link in enumerate(self.links) if link.contingent]
        for position in positions:
            self.links[position] = self.without_margin(self.links[position])
        if positions:
            self.allow(self.bounds(positions), 0, 1.0, least=-self.widest(positions))
        else:
            self.unbounded = True

    @abstractmethod
    def without_margin(self, link: TickLink) -> TickLink: ...

    @abstractmethod
    def bounds(self, positions: list[int]) -> list[LinkBound]: ...

    @abstractmethod
    def widest(self, positions: list[int]) -> int: ...


class MaxDelay(Margin):
    """The greatest D such that every contingent link may be [min, min + D]."""

    def without_margin(self, link: TickLink) -> TickLink:
        return link._replace(high=link.low)

    def bounds(self, positions: list[int]) -> list[LinkBound]:
        return [(position, "max") for position in positions]

    def widest(self, positions: list[int]) -> int:
        # A delay that outweighs all other bounds together is as bad as any longer one.
        total = sum(abs(b) for link in self.links for b in (link.low, link.high) if abs(b) < INFINITY)
        self.unbounded = True
        writable = LARGEST_BOUND - max(self.links[position].low for position in positions)
        return min(2 * total + TICKS_PER_UNIT, writable, 2 * LARGEST_SUM // len(positions))


class MaxDeviation(Margin):
    """The greatest D such that every contingent link may be [mid - D, mid + D], and not negative."""

    def without_margin(self, link: TickLink) -> TickLink:
        middle = (link.low + link.high) // 2
        return link._replace(low=middle, high=middle)

    def bounds(self, positions: list[int]) -> list[LinkBound]:
        return [(position, side) for position in positions for side in ("min", "max")]

    def widest(self, positions: list[int]) -> int:
        return min(self.links[position].low for position in positions)
