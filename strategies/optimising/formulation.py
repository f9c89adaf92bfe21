"""The one formulation that all objectives and methods share (thesis §3.1, §5.1.3).

A bound that may move has a *give*: a column that says how far it has moved to the easy side, where a
requirement is wider and a contingent link narrower. So more give never hurts controllability, and
rounding gives up to whole ticks is safe. Each option has a column too, which is 1 if it is chosen.

Objectives speak of `links`, which are in real times. Methods work on the same links as they are `seen`
by the agent, each shifted by a constant for the latency. No linear model knows of contested resources, or
that an outcome cannot be foreseen. Where those matter, a model proposes gives, and the check judges them.
"""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from strategies.checking.cycle import Inequality, LinkBound, Side
from strategies.checking.options.assignments import guards_first
from strategies.checking.verdict import Level
from strategies.networks.contention import contested
from strategies.networks.latency import Delays, Offsets, as_seen
from strategies.networks.network import Assignment, Label, Network, TickLink, holds
from strategies.optimising.assignments import branches
from strategies.optimising.distances import time_in_a_row
from strategies.optimising.linear import TICK, TOLERANCE, Disjunction, Linear, Model, Point
from strategies.plan.links import Relax
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY, TICKS_PER_UNIT, from_ticks, to_ticks

Gives = Mapping[int, int]  # column: ticks, for every give


@dataclass(frozen=True)
class Request:
    """What all parts of one optimisation share. `prices` are the `relax` costs, by a link's `source`."""

    plan: Plan
    level: Level
    delays: Delays
    prices: Sequence[Relax | None]
    risk: float | None = None


@dataclass(frozen=True)
class Found:
    """What a method knows so far: its best checked gives, and a cost that none can beat.

    `assignment` is None if the choices are left to the strategy.
    """

    gives: Gives | None = None
    assignment: Assignment | None = None
    cost: float = math.inf
    bound: float = -math.inf
    stopped: str | None = None  # This says why the search ended before it had a proof.

    def or_better(self, gives: Gives, assignment: Assignment | None, cost: float) -> Found:
        """The same, or with these gives if they cost less."""
        return replace(self, gives=gives, assignment=assignment, cost=cost) if cost < self.cost else self

    def or_best_of(self, other: Found) -> Found:
        return self if other.gives is None else self.or_better(other.gives, other.assignment, other.cost)


class Formulation(ABC):
    """An objective on one part of a plan. A subclass says which bounds give way, and at what cost."""

    separable: ClassVar[bool] = True  # The costs of independent parts add up.
    rewarded: ClassVar[bool] = False  # The options' rewards count.
    one_number: ClassVar[bool] = False  # A single give moves every bound, at a cost of 1.
    linear_cost: ClassVar[bool] = True  # The model is complete without `cuts`.
    has_model: ClassVar[bool] = True  # Its gives move bounds, so a linear model can state it.
    precision: ClassVar[float] = 1e-7  # A cost this near its bound is optimal.
    unbounded = False  # If the hardest gives are controllable, nothing limits the value.
    is_makespan = False  # The cost is the time of the last event, and no other bound moves.

    def __init__(self, request: Request, network: Network, choices: set[int]) -> None:
        self.request = request
        self.network = network
        self.links = list(network.links)  # These have every give at 0.
        self.model = Model()
        self.moves: dict[int, list[LinkBound]] = {}
        self._give_of: dict[LinkBound, int] = {}
        self.build()
        hardest = self.network.with_links(self.moved(self.hardest()))
        self._delays = self._delays_for(hardest)
        self.seen = list(self.links)
        if self._delays:
            self.seen = list(map(Offsets(hardest, self._delays).tightened, self.links))
        self.horizon = time_in_a_row(as_seen(hardest, self._delays).links) + TICKS_PER_UNIT
        self._close_ranges()
        self._side_rows = [row for row in self.model.rows if row.terms.keys() <= self.moves.keys()]
        self.choices = {choice for choice in choices if not network.choices[choice].by_world}
        self.options: dict[tuple[int, int], int] = {}
        for choice in guards_first(network, self.choices):
            self._add_choice(choice)
        self.guards = {guard for choice in self.choices for guard, _ in network.choices[choice].guard}
        self.contested = bool(contested(network))
        self.has_outcomes = network.has_outcomes or (self.rewarded and not self.guards <= self.choices)
        self.needs_judge = self.contested or self.has_outcomes
        self.branches = branches(network)

    @abstractmethod
    def build(self) -> None:
        """Set `links` to their hardest bounds, and add the gives and any side constraints."""

    @staticmethod
    def value(cost: float) -> float:
        """The objective's value for the cost of all parts, which is what methods minimise."""
        return cost

    def cost(self, gives: Gives) -> float:
        """The exact cost without rewards; infinite if the gives break a side constraint."""
        if any(self._falls_short(row, gives) for row in self._side_rows):
            return math.inf
        return math.fsum(self.model.columns[column].cost * ticks for column, ticks in gives.items()) * TICK

    def cuts(self, point: Point) -> list[Disjunction]:
        """For an objective that is not linear: pieces of it that the model lacks, and the point breaks."""
        return []

    def guesses(self) -> list[list[Gives]]:
        """Gives that are worth a try before a long search, in series that go from hard to easy."""
        return []

    def plan_with(self, plan: Plan, gives: Gives, changed: Container[int]) -> Plan:
        """The plan to which new bounds are written for the links with these indices."""
        return plan

    def judged(self, gives: Gives) -> Network:
        """The network that has to be controllable for these gives to count."""
        return as_seen(self.network.with_links(self.moved(gives)), self._delays)

    def in_order(self, order: Iterable[TickLink]) -> Formulation:
        """The same problem for a linear model, with links that put the holds in order or in a queue."""
        ordered = copy.copy(self)
        ordered.seen = [*self.seen, *order]
        size = max(self.network.size, *(max(link.ends) + 1 for link in ordered.seen))
        ordered.network = replace(self.network, size=size)
        return ordered

    @property
    def overstates_news(self) -> bool:
        """Whether a greater `min` would let some news count sooner, which the constant shifts leave out."""
        if self._delays.heard == self._delays.news:
            return False
        easiest = self.moved({column: self.ticks_range(column)[1] for column in self.moves})
        return self._delays_for(self.network.with_links(easiest)) != self._delays

    def allow(self, bounds: list[LinkBound], most: float, cost: float = 0.0, least: int = 0) -> Linear:
        """Let bounds give way together, by `least` to `most` ticks, at a cost per unit."""
        self.moves[len(self.model.columns)] = bounds
        self._give_of |= dict.fromkeys(bounds, len(self.model.columns))
        return self.model.add_column(least * TICK, most * TICK, cost)

    def keep_in_order(self, position: int) -> None:
        """Require that a link's `min` stays at or below its `max`."""
        self.model.require(self.bound(position, "max") - self.bound(position, "min"))

    def bound(self, position: int, side: Side) -> Linear:
        """A link's bound in real times, in terms of its give."""
        return self._bound(self.links[position], position, side)

    def seen_bound(self, position: int, side: Side) -> Linear:
        """A link's bound in the agent's times, in terms of its give."""
        return self._bound(self.seen[position], position, side)

    def _bound(self, link: TickLink, position: int, side: Side) -> Linear:
        column = self._give_of.get((position, side))
        terms = None if column is None else {column: float(_direction(link, side))}
        return Linear(terms, from_ticks(link.low if side == "min" else link.high))

    def linear(self, inequality: Inequality, positions: list[int]) -> Linear:
        """An inequality on a network whose links are those at `positions`, in terms of the gives."""
        terms: dict[int, float] = {}
        ticks = -inequality.least
        for (index, side), factor in inequality.terms.items():
            link = self.seen[positions[index]]
            ticks += factor * (link.low if side == "min" else link.high)
            if (column := self._give_of.get((positions[index], side))) is not None:
                terms[column] = terms.get(column, 0.0) + factor * _direction(link, side)
        return Linear({column: factor for column, factor in terms.items() if factor}, ticks / TICKS_PER_UNIT)

    def unless(self, label: Label) -> Disjunction:
        """That the agent's options keep the label from holding."""
        return tuple(Linear({self.options[pair]: -1.0}) for pair in self.own(label))

    def own(self, label: Label) -> Label:
        """The label without its outcomes."""
        return tuple(pair for pair in label if pair in self.options)

    def ticks_range(self, column: int) -> tuple[int, int]:
        return to_ticks(self.model.columns[column].low), to_ticks(self.model.columns[column].high)

    def roomy(self, narrowed: Side | None = None) -> dict[int, int]:
        """Requirements give way in full. So do contingent links if a side is named, that side first."""
        gives = self.hardest()
        for column in sorted(self.moves, key=lambda column: self.moves[column][0][1] != narrowed):
            if narrowed or not self.links[self.moves[column][0][0]].contingent:
                gives[column] = self.room(column, gives)
        return gives

    def hardest(self) -> dict[int, int]:
        """The gives with which nothing has given way."""
        return {column: to_ticks(self.model.columns[column].low) for column in self.moves}

    def is_unbounded_at(self, gives: Gives) -> bool:
        return self.unbounded and self.cost(gives) <= (least := self.cost(self.hardest())) + self.slack(least)

    def with_free_gives_spent(self) -> Model:
        """A copy of the model in which requirements that cost nothing have given way in full."""
        model = self.model.copy()
        for index, [(position, _), *_] in self.moves.items():
            if not (column := model.columns[index]).cost and not self.links[position].contingent:
                model.columns[index] = column._replace(low=column.high)
        return model

    def rounded(self, point: Point) -> dict[int, int]:
        """The gives of a point in whole ticks, on the safe side as far as a link's width allows."""
        gives = {column: math.ceil((point[column] - TOLERANCE) * TICKS_PER_UNIT) for column in self.moves}
        for column in [column for column, ticks in gives.items() if ticks]:
            gives[column] = max(min(gives[column], self.room(column, gives)), self.ticks_range(column)[0])
        return gives

    def room(self, column: int, gives: Gives) -> int:
        """The most that one give can be, with the others as they are."""
        most = self.ticks_range(column)[1]
        position, side = self.moves[column][0]
        link = self.links[position]
        other = self._give_of.get((position, "max" if side == "min" else "min"), column)
        return min(most, link.high - link.low - gives[other]) if link.contingent and other != column else most

    def moved(self, gives: Gives) -> list[TickLink]:
        """The links in real times, with these gives."""
        return self._moved(list(self.links), gives)

    def seen_with(self, gives: Gives) -> list[TickLink]:
        """The links in the agent's times, with these gives."""
        return self._moved(list(self.seen), gives)

    def _moved(self, links: list[TickLink], gives: Gives) -> list[TickLink]:
        for column, ticks in gives.items():
            for position, side in self.moves[column] if ticks else ():
                start, end, low, high, *rest = link = links[position]
                shift = ticks * _direction(link, side)
                low, high = (low + shift, high) if side == "min" else (low, high + shift)
                links[position] = TickLink(start, end, low, high, *rest)  # type: ignore[arg-type]
        return links

    def assignment(self, point: Point) -> dict[int, int]:
        return dict(pair for pair, column in self.options.items() if point[column] > 0.5)

    def reward(self, assignment: Assignment) -> float:
        """What the assignment takes off the cost."""
        return -math.fsum(self.model.columns[self.options[pair]].cost for pair in assignment.items())

    def active(self, assignment: Assignment) -> list[int]:
        """The positions of the links that count under these options and outcomes."""
        return [p for p, link in enumerate(self.seen) if not link.label or holds(link.label, assignment)]

    def slack(self, cost: float) -> float:
        """How far above its bound a cost may be and still count as optimal."""
        return self.precision + 1e-9 * abs(cost) if math.isfinite(cost) else 0.0

    def _falls_short(self, row: Linear, gives: Gives) -> bool:
        total = sum(factor * gives[column] for column, factor in row.terms.items())
        return total + to_ticks(row.constant) < 0

    def _delays_for(self, network: Network) -> Delays:
        """An event that the objective has added has no delay. When news counts depends on the bounds."""
        padding = (0,) * (network.size - len(self.request.delays.command))
        delays = Delays._make(row + padding for row in self.request.delays)
        moving = any(self.links[position].contingent for position, _ in self._give_of)
        return delays.capped(network, INFINITY) if delays and moving else delays

    def _close_ranges(self) -> None:
        """A requirement that reaches past the horizon asks nothing, so no give needs to be endless."""
        for column, bounds in self.moves.items():
            if self.model.columns[column].high == math.inf:
                position, side = bounds[0]
                link = self.seen[position]
                most = max(self.horizon + (link.low if side == "min" else -link.high), 0)
                self.model.columns[column] = self.model.columns[column]._replace(high=most * TICK)

    def _add_choice(self, index: int) -> None:
        """Exactly one option is chosen if the guard holds, and none if it does not (equation 5.2)."""
        choice, model = self.network.choices[index], self.model
        options = []
        # The world may withhold a choice that an outcome guards, so the model hopes for the best.
        least = -math.inf if self.own(choice.guard) == choice.guard else 0.0
        for option, reward in enumerate(max(reward, least) for reward in choice.rewards):
            self.options[index, option] = len(model.columns)
            options.append(model.add_column(0.0, 1.0, -reward if self.rewarded else 0.0, whole=True))
        made = Linear.total(options)
        guards = [Linear.of(self.options[pair]) for pair in self.own(choice.guard)]
        model.rows += [limit - made for limit in guards or [Linear(constant=1.0)]]
        model.rows.append(made - Linear.total(guards) + (len(guards) - 1))


def _direction(link: TickLink, side: Side) -> int:
    return 1 if (side == "min") == link.contingent else -1
