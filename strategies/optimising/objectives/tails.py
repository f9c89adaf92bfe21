"""The chance that a duration falls beyond a bound, as a piecewise-linear function of its give."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Container
from functools import cached_property

from strategies.checking.cycle import Side
from strategies.optimising.formulation import Formulation, Gives
from strategies.optimising.linear import TICK, TOLERANCE, Disjunction, Linear, Point
from strategies.plan.model import Plan, with_links
from strategies.plan.ticks import LARGEST_BOUND, TICKS_PER_UNIT, to_ticks
from strategies.plan.values.distributions import Empirical, Uniform, follows_bounds, law_of
from strategies.plan.values.laws import EmpiricalLaw, Law, UniformLaw

# The chance grows by this factor between corners, which keeps chords within 0.02% of the curve.
GROWTH = 1.03
GUESSED_TAILS = (0.0, *(0.5 / 1.5**k for k in reversed(range(31))))
QUANTILES = 200  # So many quantiles stand for a truncated law, within 0.25% at each bound.


def chance_below(law: Law, ticks: int) -> float:
    if isinstance(law, EmpiricalLaw):
        return law.cdf((ticks - 0.5) * TICK)
    return 0.0 if _is_certain(law) else law.cdf(ticks * TICK)


def chance_above(law: Law, ticks: int) -> float:
    if isinstance(law, EmpiricalLaw):
        return 1 - law.cdf((ticks + 0.499) * TICK)
    return 0.0 if _is_certain(law) else 1 - law.cdf(ticks * TICK)


def _is_certain(law: Law) -> bool:
    return isinstance(law, UniformLaw) and to_ticks(law.low) == to_ticks(law.high)


def _written_out(law: Law) -> Uniform | Empirical:
    if isinstance(law, UniformLaw):
        return Uniform(low=law.low, high=law.high)
    if isinstance(law, EmpiricalLaw):
        return Empirical(samples=list(law.samples))
    return Empirical(samples=[round(law.quantile((k + 0.5) / QUANTILES), 6) for k in range(QUANTILES)])


class Tail:
    """Holds a column, `chance`, at or above a rising curve of a give, adding pieces as points need them.

    Where the curve is convex, a piece is one row. Elsewhere it counts only within a range of the give.
    """

    def __init__(
        self, give: Linear, chance: Linear, curve: Callable[[int], float], corners: list[int], steps: bool
    ) -> None:
        self.chance, self._give, self._steps = chance, give, steps
        self._curve, self._corners = curve, corners
        self._hulls: dict[tuple[int, int], list[int]] = {}

    @cached_property
    def _points(self) -> tuple[list[float], list[float]]:
        return [ticks * TICK for ticks in self._corners], [self._curve(ticks) for ticks in self._corners]

    def cuts(self, point: Point, scale: float) -> list[Disjunction]:
        """The column counts in multiples of `scale`, so that a small risk is not lost in tolerances."""
        (xs, ys), x = self._points, self._give.at(point)
        first, last = 0, len(xs) - 1
        while first < last:
            hull = self._hull(first, last)
            at = min(max(bisect.bisect_right(hull, x, key=xs.__getitem__), 1), len(hull) - 1)
            left, right = hull[at - 1], hull[at]
            slope = (ys[right] - ys[left]) / (xs[right] - xs[left])
            piece = self.chance - ((self._give - xs[left]) * slope + ys[left]) * (1 / scale)
            outside = (xs[first] - TICK - self._give, self._give - xs[last] - TICK)
            if piece.at(point) < -2 * TOLERANCE:
                return [(piece, *outside)]
            if right == left + 1:
                step = (self.chance - ys[right] / scale, xs[left] - self._give)
                return [step] if self._steps and max(s.at(point) for s in step) < -TOLERANCE else []
            middle = (first + last) // 2
            first, last = (first, middle) if x <= xs[middle] else (middle, last)
        return []

    def _hull(self, first: int, last: int) -> list[int]:
        """The corners of the greatest convex function below the curve between two corners."""
        if (first, last) not in self._hulls:
            xs, ys = self._points
            hull: list[int] = []
            for c in range(first, last + 1):
                while len(hull) > 1:
                    a, b = hull[-2:]
                    if (ys[b] - ys[a]) * (xs[c] - xs[a]) <= (ys[c] - ys[a]) * (xs[b] - xs[a]):
                        break
                    hull.pop()
                hull.append(c)
            self._hulls[first, last] = hull
        return self._hulls[first, last]


class Probabilistic(Formulation):
    """Contingent links start as wide as their laws reach, whatever bounds the plan gave them."""

    linear_cost = False
    laws: dict[int, Law]  # These go by the link's position.
    _gives: dict[tuple[int, Side], Linear]
    negligible = 1e-9  # An endless tail is cut off at this chance.

    def open_contingent_links(self, greatest_tail: float = 1.0) -> None:
        """Let each bound give way until it leaves out this much."""
        self.laws, self._gives = {}, {}
        for position, link in enumerate(self.links):
            if not link.contingent:
                continue
            self.laws[position] = law = law_of(self.request.plan.all_links[link.source])
            low, high = self._quantile(law, 0.0), self._quantile(law, 1.0)
            self.links[position] = link._replace(low=low, high=high)
            inner = min(greatest_tail + self.negligible, 1.0)
            reach: dict[Side, int] = {
                "min": self._quantile(law, inner) - low,
                "max": high - self._quantile(law, 1 - inner),
            }
            for side, most in reach.items():
                self._gives[position, side] = self.allow([(position, side)], most)
            self.keep_in_order(position)

    def give(self, position: int, side: Side) -> Linear:
        return self._gives[position, side]

    def left_out(self, position: int, side: Side, give: int) -> float:
        law, link = self.laws[position], self.links[position]
        return chance_below(law, link.low + give) if side == "min" else chance_above(law, link.high - give)

    def risks(self, gives: Gives) -> list[float]:
        """For each contingent link, the exact chance of leaving its bounds."""
        links = self.moved(gives)
        return [
            chance_below(law, links[p].low) + chance_above(law, links[p].high) for p, law in self.laws.items()
        ]

    def add_tail(self, position: int, side: Side, most: float) -> Tail:
        law, link, give = self.laws[position], self.links[position], self.give(position, side)
        reach = to_ticks(self.model.range(give)[1])
        if isinstance(law, EmpiricalLaw):
            durations = [to_ticks(sample) for sample in law.samples]
        elif isinstance(law, UniformLaw):
            durations = []
        else:
            tails = [0.5 / GROWTH**k for k in range(int(math.log(0.5 / self.negligible, GROWTH)))]
            durations = [self._quantile(law, p) for tail in tails for p in (tail, 1 - tail)]
        corners = {0, reach, *(d - link.low if side == "min" else link.high - d for d in durations)}
        return Tail(
            give,
            self.model.add_column(0.0, most),
            lambda ticks: self.left_out(position, side, ticks),
            sorted(corner for corner in corners if 0 <= corner <= reach),
            isinstance(law, EmpiricalLaw),
        )

    def guesses(self) -> list[list[Gives]]:
        """The bounds as written, and bounds that all leave out the same chance."""
        links = self.request.plan.all_links
        written = {
            p: (to_ticks(k.min), to_ticks(k.max)) for p in self.laws for k in [links[self.links[p].source]]
        }
        even = [
            {p: (self._quantile(law, tail), self._quantile(law, 1 - tail)) for p, law in self.laws.items()}
            for tail in GUESSED_TAILS
        ]
        return [[self._gives_for(written)], [self._gives_for(bounds) for bounds in even]] if self.laws else []

    def _gives_for(self, bounds: dict[int, tuple[int, int]]) -> Gives:
        """As near to these bounds as the gives reach; any other give is at its easiest."""
        gives = {}
        for column, [(position, side)] in self.moves.items():
            gives[column] = most = self.ticks_range(column)[1]
            if position in bounds:
                link, (low, high) = self.links[position], bounds[position]
                gives[column] = min(max(low - link.low if side == "min" else link.high - high, 0), most)
        return gives

    def plan_with(self, plan: Plan, gives: Gives, changed: Container[int]) -> Plan:
        """A law that depends on the bounds must not shrink with them."""
        links = list(plan.all_links)
        for position, law in self.laws.items():
            link = links[index := self.links[position].source]
            given = link.distribution
            if index in changed and (given is None or given.truncate or follows_bounds(given)):
                links[index] = link.model_copy(update={"distribution": _written_out(law)})
        return with_links(plan, {i: link for i, link in enumerate(links) if link is not plan.all_links[i]})

    def _quantile(self, law: Law, chance: float) -> int:
        duration = law.quantile(chance)
        if duration == math.inf:
            return min(math.ceil(law.quantile(1 - self.negligible) * TICKS_PER_UNIT), LARGEST_BOUND)
        return min(to_ticks(duration), LARGEST_BOUND)
