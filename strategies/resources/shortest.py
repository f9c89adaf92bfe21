"""The fixed order with the least guaranteed makespan, and a bound that no strategy beats."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from strategies.basics.budget import Budget, OutOfBudget
from strategies.checking.verdict import Level
from strategies.deciding.decide import decide
from strategies.networks.network import ORIGIN, Network, TickLink
from strategies.plan.ticks import INFINITY
from strategies.resources.holds import excessive_demands, extended, only_using, without_uses
from strategies.resources.models import ScheduleModel
from strategies.resources.orders import OrderSearch, efforts, find_order
from strategies.resources.overlaps import Overlaps

LAST_EFFORT = 15.0  # Rounds end here, so that a long budget is not spent on a proof that will not come.


class Shortest(NamedTuple):
    """With `links` in place of the `uses`, every run can be over `makespan` ticks after the origin.

    `links` is None if no order was found. No strategy of any kind guarantees less than `bound`, which is
    INFINITY if the plan is proved not to be controllable.
    """

    links: tuple[TickLink, ...] | None
    makespan: int
    bound: int


def shortest_order(network: Network, level: Level, budget: Budget) -> Shortest:
    """The best that is found before the budget ends. It never raises OutOfBudget."""
    search = _ShortestSearch(network, level, budget)
    with suppress(OutOfBudget):
        search.run()
    return search.best


class _ShortestSearch:
    def __init__(self, network: Network, level: Level, budget: Budget) -> None:
        self._forbidden = tuple(excessive_demands(network))
        self._network, self._level, self._budget = extended(network, self._forbidden), level, budget
        self._plain = without_uses(self._network)
        bounds = [abs(bound) for k in network.links for bound in (k.low, k.high) if abs(bound) < INFINITY]
        self._grain, self._horizon = math.gcd(*bounds) or 1, sum(bounds)
        self.best = Shortest(None, INFINITY, 0)

    def run(self) -> None:
        """Close in from both sides: timetables for the longest run give the bound, and orders to try."""
        if not decide(self._plain, self._level, self._budget).controllable:
            self.best = Shortest(None, INFINITY, INFINITY)
            return
        contested = only_using(self._network, Overlaps(self._network, self._budget).contested())
        search = OrderSearch(contested, self._level, self._budget)
        if (pairs := search.by_list()) is not None:
            self._try(search.links(pairs))
        for effort in efforts():
            proved = self._longest_run(search, effort)
            if self.best.makespan > self.best.bound:
                answer, pairs = search.propose(effort, margins=True, best=True)
                proved &= answer != "unknown"
                if pairs is not None:
                    self._try(search.links(pairs))
            if self.best.makespan <= self.best.bound:
                return
            if proved or effort > LAST_EFFORT:
                break
        self._descend(contested)

    def _longest_run(self, search: OrderSearch, effort: float) -> bool:
        """Raise the bound, and say whether more effort would not."""
        proved = True
        for scenario in search.extremes():
            if scenario.short:
                continue
            model = ScheduleModel(search.network, self._budget)
            table = model.add_timetable(scenario)
            model.add_capacities(table, table)
            model.minimise_makespan(table)
            answer = model.solve(effort)
            bound = INFINITY if answer == "infeasible" else model.least_makespan()
            self.best = self.best._replace(bound=max(self.best.bound, bound))
            if answer in ("optimal", "feasible"):
                self._try(search.links(search.chain(model, table, table)))
            proved &= answer in ("optimal", "infeasible")
        return proved

    def _descend(self, contested: Network) -> None:
        """Ask for an order that ends sooner, until there is none or the effort is spent."""
        while self.best.makespan > self.best.bound:
            deadline = min(self.best.makespan - self._grain, self._horizon)
            share = self._budget.limited(LAST_EFFORT * 1e9 if self.best.links is not None else math.inf)
            if (links := find_order(_ending_by(contested, deadline), self._level, share)) is None:
                if self._level != "dynamic" and self.best.links is None:
                    self.best = self.best._replace(bound=INFINITY)
                return
            self._try(links)

    def _try(self, links: Iterable[TickLink]) -> None:
        """Keep the order if it guarantees an earlier end, which is found by bisection."""
        links = tuple(links)
        ordered = extended(self._plain, links)

        def keeps(grains: int) -> bool:
            return decide(_ending_by(ordered, grains * self._grain), self._level, self._budget).controllable

        too_few = self.best.bound // self._grain - 1
        enough = min(self.best.makespan - self._grain, self._horizon) // self._grain
        if enough <= too_few or not keeps(enough):
            return
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (too_few, middle) if keeps(middle) else (middle, enough)
        self.best = Shortest((*self._forbidden, *links), enough * self._grain, self.best.bound)


def _ending_by(network: Network, deadline: int) -> Network:
    """The network in which every event that happens does so by the deadline."""
    always = {event for link in network.links if not link.label for event in link.ends}
    happenings = {(e, () if e in always else k.label): None for k in network.links for e in k.ends}
    return extended(
        network,
        (
            TickLink(ORIGIN, event, -INFINITY, deadline, label=label, defer=bool(label))
            for event, label in happenings
            if event != ORIGIN
        ),
    )
