"""The likeliest contingent bounds that are controllable (thesis §3.4.4).

Durations are independent, so the cost is the sum over links of -log(chance within the bounds). For a
log-concave law that is convex in the two bounds, and its tangents are added as points need them. For
any other it is convex in the two tails, which are held above piecewise-linear curves.
"""

from __future__ import annotations

import math

from strategies.optimising.formulation import Gives
from strategies.optimising.linear import Disjunction, Linear, Point
from strategies.optimising.objectives.tails import Probabilistic, Tail
from strategies.plan.ticks import from_ticks
from strategies.plan.values.laws import Law, UniformLaw

LOG_CONCAVE = ("uniform", "normal", "triangular")
HOPELESS = 13.0  # This is the cost of a chance of two in a million. Beyond it, tangents are too steep.
NO_CHANCE = 1e4  # No chance is still an answer, so it has a finite cost whose probability rounds to 0.
NEAR_ENOUGH = 1e-6  # One link's cost may be off by this much.


class MaxProbability(Probabilistic):
    """The greatest probability that all durations fall within their bounds."""

    precision = 1e-4

    @staticmethod
    def value(cost: float) -> float:
        return math.exp(-max(cost, 0.0))

    def build(self) -> None:
        self.open_contingent_links()
        self._costs: dict[int, Linear] = {}
        self._tails: dict[int, tuple[Tail, Tail]] = {}
        for position in self.laws:
            link = self.links[position]
            if link.low < link.high:
                self._costs[position] = self.model.add_column(0.0, NO_CHANCE, 1.0)
                distribution = self.request.plan.all_links[link.source].distribution
                if distribution and distribution.type not in LOG_CONCAVE:
                    self._tails[position] = (
                        self.add_tail(position, "min", 1.0),
                        self.add_tail(position, "max", 1.0),
                    )

    def cost(self, gives: Gives) -> float:
        return sum(-math.log1p(-risk) if risk < 1 - 1e-15 else NO_CHANCE for risk in self.risks(gives))

    def slack(self, cost: float) -> float:
        """It is not worth knowing whether a chance is none, or next to none."""
        return cost - HOPELESS if NO_CHANCE <= cost < math.inf else super().slack(cost)

    def cuts(self, point: Point) -> list[Disjunction]:
        cuts: list[Disjunction] = []
        for position, cost in self._costs.items():
            link = self.links[position]
            law, start, end = self.laws[position], from_ticks(link.low), from_ticks(link.high)
            low, high = self.bound(position, "min"), self.bound(position, "max")
            if position in self._tails:
                below, above = self._tails[position]
                cuts += below.cuts(point, 1.0) + above.cuts(point, 1.0)
                law, start, end, low, high = UniformLaw(0.0, 1.0), 0.0, 1.0, below.chance, 1 - above.chance
            cuts += _tangent(law, (start, end), low, high, cost, point)
        return cuts


def _tangent(
    law: Law, reach: tuple[float, float], low: Linear, high: Linear, cost: Linear, point: Point
) -> list[Disjunction]:
    (start, end), paid = reach, cost.at(point)
    a, b = low.at(point), high.at(point)
    if paid >= HOPELESS or law.cdf(b) - law.cdf(a) >= math.exp(-paid - NEAR_ENOUGH):
        return []
    # Touch the curve further out if it is very steep here; that tangent rules out the point as well.
    wanted = math.exp(-paid - 1)
    if law.cdf(b) - law.cdf(a) < wanted:
        inner, outer = (a, b), (start, end)
        for _ in range(40):
            a, b = (inner[0] + outer[0]) / 2, (inner[1] + outer[1]) / 2
            inner, outer = ((a, b), outer) if law.cdf(b) - law.cdf(a) < wanted else (inner, (a, b))
        a, b = outer
    chance = law.cdf(b) - law.cdf(a)
    change = (high - b) * _density(law, b, reach) - (low - a) * _density(law, a, reach)
    return [(cost + math.log(chance) + change * (1 / chance),)]


def _density(law: Law, x: float, reach: tuple[float, float]) -> float:
    step = (law.quantile(0.75) - law.quantile(0.25)) * 1e-5
    before, after = max(x - step, reach[0]), min(x + step, reach[1])
    return (law.cdf(after) - law.cdf(before)) / (after - before)
