"""Dynamic controllability as linear rows and disjunctions (thesis §3.2.1, §3.2.2, §5.2.1).

The thesis states its reductions on triangles; we state the same ones on paths, which also covers
chained, zero-length and shared contingent links. An edge `u -> v` of weight w says `v - u <= w`.
For each contingent link `A => C` in [x, y]:

- `ahead[v]` is at most the shortest path from C to v. If it is negative, v precedes C and cannot
  wait for it, which adds the edge `A -> v` of weight `x + ahead[v]` (precede, equation 3.3).
- `wait[v]` is at least how long after A the event v must wait unless it sees C first (3.4, 3.6, 3.7).
  That adds the edge `v -> A` of weight `-min(x, wait[v])` (3.5).

The network is controllable if a timetable keeps all edges, and all waits in full.

Three reductions keep the model small. The loosest bounds often decide the order of v and C, and
then the disjunction is one row, or none. A search stops at a *guard*, the first event on its way that
surely precedes, since ordinary paths lead on from there. And rows follow edges, not all triangles.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from strategies.basics.budget import Budget, OutOfBudget
from strategies.networks.network import ORIGIN, Label, TickLink, compatible
from strategies.optimising.distances import Distances, distances
from strategies.optimising.formulation import Formulation
from strategies.optimising.linear import TICK, Linear, Model

MOST_ROWS = 300_000


class Edge(NamedTuple):
    start: int
    end: int
    weight: Linear
    label: Label


def dynamic_model(problem: Formulation, budget: Budget) -> Model:
    """The problem's model, with the disjunctions that make its network dynamically controllable."""
    return _Builder(problem, budget).build()


class _Contingent:
    """One contingent link's columns, and how many of the edges its two searches have followed."""

    def __init__(self, problem: Formulation, position: int, loosest: Distances) -> None:
        self.link = link = problem.seen[position]
        self.low, self.high = problem.seen_bound(position, "min"), problem.seen_bound(position, "max")
        self.loosest = loosest
        self.least_low, self.most_low = (round(x / TICK) for x in problem.model.range(self.low))
        self.ahead: dict[int, Linear] = {link.end: Linear()}
        self.wait: dict[int, Linear] = {}
        self.left: dict[int, int] = {link.end: 0}  # These go by the event from which the search goes on.
        self.entered: dict[int, int] = {}


class _Builder:
    def __init__(self, problem: Formulation, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self._model = problem.model.copy()
        self._far = problem.horizon * TICK
        self._out: dict[int, list[Edge]] = defaultdict(list)
        self._in: dict[int, list[Edge]] = defaultdict(list)
        self._ending: dict[int, list[_Contingent]] = defaultdict(list)
        self._times: dict[int, Linear] = {ORIGIN: Linear()}
        self._loosest: dict[Label, Distances | None] = {}
        self._grew = True

    def build(self) -> Model:
        problem, contingents = self._problem, []
        for event in sorted({event for link in problem.seen for event in link.ends} - {ORIGIN}):
            self._times[event] = self._model.add_column(0.0, self._far)
            self._add_edge(event, ORIGIN, Linear(), ())
        for position, link in enumerate(problem.seen):
            self._add_edge(link.start, link.end, problem.seen_bound(position, "max"), link.label)
            self._add_edge(link.end, link.start, -problem.seen_bound(position, "min"), link.label)
            if not link.contingent:
                continue
            if (loosest := self._loosest_under(link.label)) is None:
                self._require(link.label)
            else:
                contingents.append(_Contingent(problem, position, loosest))
                self._ending[link.end].append(contingents[-1])
        for contingent in contingents:
            self._require(
                contingent.link.label, self._wait(contingent, contingent.link.end) - contingent.high
            )
        while self._grew:  # One link's new edges lie on the paths of others (Algorithm 5).
            self._grew = False
            for contingent in contingents:
                self._search_ahead(contingent)
                self._search_waits(contingent)
        return self._model

    def _loosest_under(self, label: Label) -> Distances | None:
        if label not in self._loosest:
            problem = self._problem
            links = [
                self._loosened(p) for p, link in enumerate(problem.seen) if set(link.label) <= set(label)
            ]
            self._loosest[label] = distances(problem.network.size, links, 3 * problem.horizon, self._budget)
        return self._loosest[label]

    def _loosened(self, position: int) -> TickLink:
        problem, link = self._problem, self._problem.seen[position]
        low = problem.model.range(problem.seen_bound(position, "min"))[0]
        high = problem.model.range(problem.seen_bound(position, "max"))[1]
        return link._replace(
            low=round(low / TICK) if math.isfinite(low) else link.low,
            high=round(high / TICK) if math.isfinite(high) else link.high,
        )

    def _require(self, label: Label, *sides: Linear) -> None:
        self._model.require(*sides, *self._problem.unless(tuple(dict.fromkeys(label))))
        if len(self._model.rows) + len(self._model.disjunctions) > MOST_ROWS:
            raise OutOfBudget(f"the disjunctive model passes {MOST_ROWS:,} rows; use the method `conflict`")

    def _add_edge(self, start: int, end: int, weight: Linear, label: Label) -> None:
        if math.isfinite(weight.constant):
            edge = Edge(start, end, weight, label)
            self._out[start].append(edge)
            self._in[end].append(edge)
            self._require(label, weight + self._times[start] - self._times[end])
            self._grew = True

    def _distance(self, contingent: _Contingent, start: int, end: int) -> Linear:
        """A column for a path's weight. No lower one has a timetable, and no higher one is of use."""
        least = max(-contingent.loosest[end, start] * TICK, -self._far)
        return self._model.add_column(min(least, self._far), self._far)

    def _search_ahead(self, contingent: _Contingent) -> None:
        self._budget.poll("building the disjunctive model")
        link, ahead, left = contingent.link, contingent.ahead, contingent.left
        for event in list(left):
            edges, left[event] = self._out[event][left[event] :], len(self._out[event])
            for edge in edges:
                if edge.end != link.end and compatible(link.label, edge.label):
                    if edge.end not in ahead:
                        self._reach_ahead(contingent, edge.end)
                    self._require(link.label + edge.label, ahead[event] + edge.weight - ahead[edge.end])

    def _reach_ahead(self, contingent: _Contingent, event: int) -> None:
        link, loosest = contingent.link, contingent.loosest
        ahead = contingent.ahead[event] = self._distance(contingent, link.end, event)
        self._grew = True
        if loosest[link.end, event] < 0:  # The loosest bounds already settle which case holds.
            self._add_edge(link.start, event, contingent.low + ahead, link.label)
            return
        contingent.left[event] = 0
        if loosest[event, link.end] > 0 and event != link.start:
            weight = self._distance(contingent, link.start, event)
            self._require(link.label, ahead, contingent.low + ahead - weight)
            self._add_edge(link.start, event, weight, link.label)
        elif event == link.start:
            self._require(link.label, contingent.low + ahead)

    def _search_waits(self, contingent: _Contingent) -> None:
        link, entered = contingent.link, contingent.entered
        for event in list(entered):
            wait = contingent.wait[event]
            first_visit = not entered[event]
            edges, entered[event] = self._in[event][entered[event] :], len(self._in[event])
            for edge in edges:
                if edge.start != event and compatible(link.label, edge.label):
                    regressed = self._wait(contingent, edge.start)
                    self._require(link.label + edge.label, regressed - wait + edge.weight)
            for other in self._ending[event] if first_visit else ():
                if other is not contingent and compatible(link.label, other.link.label):
                    regressed = self._wait(contingent, other.link.start)
                    self._require(link.label + other.link.label, -wait, regressed - wait + other.low)

    def _wait(self, contingent: _Contingent, event: int) -> Linear:
        if event in contingent.wait:
            return contingent.wait[event]
        link, loosest = contingent.link, contingent.loosest
        most = min(loosest[link.start, event] * TICK, self._far)
        wait = contingent.wait[event] = self._model.add_column(min(-self._far, most), most)
        self._require(link.label, self._times[event] - self._times[link.start] - wait)
        self._grew = True
        # The loosest bounds already settle which case holds.
        if loosest[link.start, event] <= contingent.least_low and event != link.end:
            if event != link.start:
                self._add_edge(event, link.start, -wait, link.label)
            return wait
        contingent.entered[event] = 0
        if loosest[event, link.end] > 0 and -loosest[event, link.start] < contingent.most_low:
            weight = self._distance(contingent, event, link.start)
            self._require(link.label, -wait - weight, -contingent.low - weight)
            self._add_edge(event, link.start, weight, link.label)
        return wait
