"""The narrowest requirement links that still absorb the uncertainty (thesis §3.4.3)."""

from __future__ import annotations

from strategies.optimising.formulation import Formulation, Gives
from strategies.plan.ticks import INFINITY, TICKS_PER_UNIT


class MinFlexibility(Formulation):
    """The least total width of the finite requirement links.

    Each starts with its bounds swapped, and they give way as far as the plan's own.
    """

    def build(self) -> None:
        widths = 0
        for position, link in enumerate(self.links):
            if not link.contingent and -INFINITY < link.low < link.high < INFINITY:
                self.links[position] = link._replace(low=link.high, high=link.low)
                self.allow([(position, "min")], link.high - link.low, 1.0)
                self.allow([(position, "max")], link.high - link.low, 1.0)
                self.keep_in_order(position)
                widths += link.high - link.low
        self._widths = widths
        self.model.add_column(widths / TICKS_PER_UNIT, widths / TICKS_PER_UNIT, -1.0)

    def cost(self, gives: Gives) -> float:
        valid = all(link.low <= link.high for link in self.moved(gives))
        return (sum(gives.values()) - self._widths) / TICKS_PER_UNIT if valid else float("inf")
