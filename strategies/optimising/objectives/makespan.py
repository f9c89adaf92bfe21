"""The earliest finish that can be guaranteed at a given risk (thesis §3.4.5)."""

from __future__ import annotations

import math
from dataclasses import replace

from strategies.networks.network import ORIGIN, TickLink
from strategies.optimising.formulation import Gives
from strategies.optimising.linear import TOLERANCE, Disjunction, Linear, Point
from strategies.optimising.objectives.tails import Probabilistic, Tail
from strategies.plan.ticks import INFINITY

ROUNDING = 1e-12  # A sum of chances may be off by this much in floating point.
FINISH = -2  # This is the `source` of the links to the finish, which the latency shifts like the plan's own.


class Makespan(Probabilistic):
    """The least finishing time such that the chances of leaving the bounds add up to at most the risk.

    Without a risk, contingent links keep the plan's bounds.
    """

    separable = False
    precision = 1e-6

    def build(self) -> None:
        self.laws = {}
        self._tails: list[Tail] = []
        self._risk = risk = self.request.risk or 0.0
        self._scale = max(risk, 1e-6)
        if self.request.risk is not None:
            self.negligible = min(max(risk * 1e-6, ROUNDING * 10), self.negligible)
            self.open_contingent_links(risk)
            most = risk / self._scale
            self._tails = [self.add_tail(p, side, most) for p in self.laws for side in ("min", "max")]
            self._unspent = most - Linear.total(tail.chance for tail in self._tails)
            self.model.require(self._unspent)
        self.is_makespan = self.request.risk is None
        self._add_finish()

    def _add_finish(self) -> None:
        """An event after all others. Its links repeat their labels, so no decision point moves."""
        finish = self.network.size
        self.network = replace(self.network, size=finish + 1)
        followed = {(link.start, link.label) for link in self.links if link.low > 0 or link.contingent}
        ends = {(event, link.label) for link in self.links for event in (link.start, link.end)} - followed
        binding = {(event, link.label) for link in self.links if not link.defer for event in link.ends}
        self.links += [
            TickLink(event, finish, 0, INFINITY, False, label, FINISH, defer=(event, label) not in binding)
            for event, label in sorted(ends)
        ]
        self.links.append(TickLink(ORIGIN, finish, 0, 0))
        self.allow([(len(self.links) - 1, "max")], math.inf, 1.0)

    def cost(self, gives: Gives) -> float:
        return super().cost(gives) if math.fsum(self.risks(gives)) <= self._risk + ROUNDING else math.inf

    def cuts(self, point: Point) -> list[Disjunction]:
        cuts = [cut for tail in self._tails for cut in tail.cuts(point, self._scale)]
        if cuts or not self._tails:
            return cuts
        excess = math.fsum(self.risks(self.rounded(point))) - self._risk
        if excess <= ROUNDING:
            return []
        # Rounding to ticks spent a trace more than the model did, so keep that much in hand.
        return [(self._unspent - (self._unspent.at(point) + excess / self._scale + 4 * TOLERANCE),)]
