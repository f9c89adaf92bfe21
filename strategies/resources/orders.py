"""Search for an order of the holds, fixed in advance, under which the network is controllable.

Timetables only propose an order; the ordinary check has the last word. From the cheapest on:

1. List scheduling.
2. A timetable for the longest durations. If there is none, no strategy of any kind exists.
3. A timetable with *margins*: each hold keeps its units from its start in the shortest run to its end in
   the longest. That finds an order where short waits between steps rule out any single timetable.
4. An exact search over which hold precedes which. It learns a clause from each crowd and from each conflict
   of the check, and the conflict's durations as one more scenario. It can prove that no order exists.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from strategies.basics.budget import Budget, OutOfBudget
from strategies.checking.levels.finders import find_cycle
from strategies.checking.verdict import Level
from strategies.deciding.decide import decide
from strategies.networks.network import ADDED, Label, Network, TickLink
from strategies.resources.chains import chained, closure
from strategies.resources.holds import (
    Pair,
    excessive_demands,
    extended,
    members,
    only_using,
    order_link,
    without_uses,
)
from strategies.resources.listing import completed_times, list_schedule
from strategies.resources.models import WORK_PER_EFFORT, Scenario, ScheduleModel, SolverAnswer, Timetable
from strategies.resources.overlaps import Overlaps

FIRST_EFFORT = 0.5
GROWTH = 3  # Each round has so many times the effort of the one before.
MOST_PAIRS = 40_000  # The exact search is not tried on more.
MOST_SCENARIOS = 6
WORK_PER_LINK = 3_000
TAG = 1 << 30  # While an order is on trial, the `source` of its links counts from here.

NO_TIMETABLE = "a run that no timetable survives"
NO_ORDER = "search for a fixed order"


class Rejection(NamedTuple):
    """Why an order fails: with these `pairs` the network loses, by `shortfall` ticks if that is known."""

    pairs: list[Pair]
    scenario: Scenario
    shortfall: int = 0


class OrderSearch:
    """The search on one network, in which every resource that is used is to be put in order.

    `hopeless` is set once some run is proved to have no timetable, and `exhausted` once no order is left.
    """

    def __init__(self, network: Network, level: Level, budget: Budget) -> None:
        self.network, self.level, self.budget = network, level, budget
        self.overlaps = Overlaps(network, budget)
        self.hopeless = self.exhausted = False
        self._plain = without_uses(network)
        named = sorted({choice for link in network.links for choice, _ in link.label})
        self._the_worlds = [choice for choice in named if network.choices[choice].by_world]
        self._survivable: set[Scenario] = set()
        self._margins_tried = False
        self._exact: _ExactSearch | None = None

    def links(self, pairs: Iterable[Pair]) -> tuple[TickLink, ...]:
        """The links that put these pairs in order."""
        holds = self.overlaps.holds
        return tuple(order_link(holds[first], holds[second]) for first, second in pairs)

    def ordered(self, pairs: Iterable[Pair]) -> Network:
        """The network without `uses`, and with the links of these pairs."""
        return extended(self._plain, self.links(pairs))

    def by_list(self, effort: float = FIRST_EFFORT) -> list[Pair] | None:
        """The order of a list schedule, if it is controllable."""
        times = list_schedule(self.network, self.budget)
        return None if times is None else self.accepted(chained(self.overlaps, times, times), effort)

    def by_solver(self, effort: float) -> list[Pair] | None:
        """A controllable order, or None. A later call with more effort goes on where this one stopped."""
        for scenario in self.extremes():
            if (pairs := self._by_timetable(scenario, effort)) is not None:
                return pairs
            if self.hopeless:
                return None
        if not self._margins_tried:
            answer, pairs = self.propose(effort, margins=True)
            self._margins_tried = answer != "unknown"
            if pairs is not None and self.accepted(pairs, effort) is not None:
                return pairs
        if self._exact is None and sum(map(int.bit_count, self.overlaps.beside)) <= MOST_PAIRS:
            self._exact = _ExactSearch(self)
        return self._exact.run(effort) if self._exact else None

    def extremes(self) -> list[Scenario]:
        """The longest run, with the last outcomes and with the first, and the shortest run."""
        choices = self.network.choices
        last = tuple((choice, len(choices[choice].rewards) - 1) for choice in self._the_worlds)
        first = self.outcomes_with(())
        return list(dict.fromkeys([Scenario(outcomes=last), Scenario(outcomes=first), self._shortest(first)]))

    def outcomes_with(self, picks: Iterable[tuple[int, int]]) -> Label:
        """An outcome for each of the world's choices: that of these picks, or else the first."""
        known = dict(picks)
        return tuple((choice, known.get(choice, 0)) for choice in self._the_worlds)

    def propose(
        self, effort: float, margins: bool, best: bool = False, seed: int = 0
    ) -> tuple[SolverAnswer, list[Pair] | None]:
        """An unchecked order for every outcome at once; if `best`, for the best options and an early end."""
        model = ScheduleModel(self.network, self.budget)
        early = late = model.add_timetable(Scenario(outcomes=None))
        if margins:
            early = model.add_timetable(self._shortest(None), options_of=late)
            observed = {link.end for link in self.network.links if link.contingent}
            pinned = set(late.times) - observed if self.level == "strong" else ()
            model.add_spread(early, late, pinned)
        model.add_capacities(early, late)
        if best:
            model.prefer_options(late, effort)
            model.minimise_makespan(late)
        answer = model.solve(effort, seed)
        return answer, self.chain(model, early, late) if answer in ("optimal", "feasible") else None

    def chain(self, model: ScheduleModel, early: Timetable, late: Timetable) -> list[Pair]:
        """The order of the model's solution."""
        starts, ends = (completed_times(self.network, model.times(table)) for table in (early, late))
        absent = {n for n, hold in enumerate(self.overlaps.holds) if not model.holds(late, hold.label)}
        return chained(self.overlaps, starts, ends, absent)

    def accepted(self, pairs: list[Pair], effort: float) -> list[Pair] | None:
        """The pairs, if the check proves within the effort that the network is controllable with them."""
        try:
            return None if self.rejection(pairs, effort) else pairs
        except OutOfBudget:
            self.budget.poll()
            return None

    def rejection(self, pairs: Sequence[Pair], effort: float) -> Rejection | None:
        """None if the network is controllable in this order. Raises OutOfBudget if the effort ends first."""
        own = len(self._plain.links)
        self.budget.spend(WORK_PER_LINK * (own + len(pairs)))
        if not self._plain.has_labels:
            if (cycle := find_cycle(self.ordered(pairs), self.level, self.budget)) is None:
                return None
            short = (p for (p, side), factor in cycle.length.terms.items() if side == "min" and factor > 0)
            scenario = Scenario(frozenset(p for p in short if p < own and self._plain.links[p].contingent))
            return Rejection([pairs[p - own] for p in cycle.positions if p >= own], scenario, cycle.shortfall)
        tagged = [link._replace(source=TAG + number) for number, link in enumerate(self.links(pairs))]
        share = self.budget.limited(WORK_PER_EFFORT * effort)
        finding = decide(extended(self._plain, tagged), self.level, share)
        if finding.controllable:
            return None
        suspects = set(finding.suspects)
        picks = (pick for link in self._plain.links if link.source in suspects for pick in link.label)
        blamed = [pair for number, pair in enumerate(pairs) if TAG + number in suspects]
        return Rejection(blamed, Scenario(outcomes=self.outcomes_with(picks)))

    def survives(self, scenario: Scenario, effort: float) -> list[Pair] | None:
        """The order of a timetable for the scenario, the first time that one is found. May set `hopeless`."""
        if scenario in self._survivable:
            return None
        model = ScheduleModel(self.network, self.budget)
        table = model.add_timetable(scenario)
        model.add_capacities(table, table)
        answer = model.solve(effort)
        if answer == "infeasible":
            self.hopeless = self.exhausted = True
        if answer not in ("optimal", "feasible"):
            return None
        self._survivable.add(scenario)
        return self.chain(model, table, table)

    def alternatives(self, crowd: Sequence[int]) -> list[Pair]:
        """The pairs of which every order has one. A hold that can be over at once may precede itself."""
        links = [self.network.links[self.overlaps.holds[hold].position] for hold in crowd]
        instant = [(hold, hold) for hold, k in zip(crowd, links, strict=True) if not (k.low or k.contingent)]
        return [*permutations(crowd, 2), *instant]

    def _by_timetable(self, scenario: Scenario, effort: float) -> list[Pair] | None:
        pairs = self.survives(scenario, effort)
        return None if pairs is None else self.accepted(pairs, effort)

    def _shortest(self, outcomes: Label | None) -> Scenario:
        links = self.network.links
        return Scenario(
            frozenset(p for p, k in enumerate(links) if k.contingent and k.low < k.high), outcomes
        )


class _ExactSearch:
    """One literal for each pair of holds, shared by the timetables of several scenarios."""

    def __init__(self, search: OrderSearch) -> None:
        self._search, self._overlaps = search, search.overlaps
        self._model = ScheduleModel(search.network, search.budget)
        self._tables: list[Timetable] = []
        for scenario in search.extremes():
            self._add(scenario)
        for crowd in self._clashes():
            self._model.require_one(search.alternatives(crowd), self._tables)

    def run(self, effort: float) -> list[Pair] | None:
        """A controllable order, or None if the effort has ended or the search is exhausted."""
        search, model, budget = self._search, self._model, self._search.budget
        end = budget.work + WORK_PER_EFFORT * effort
        while budget.work < end and not search.exhausted:
            answer = model.solve((end - budget.work) / WORK_PER_EFFORT)
            search.exhausted = answer == "infeasible"
            if answer not in ("optimal", "feasible"):
                break
            pairs = self._completed(model.pairs())
            try:
                rejection = search.rejection(pairs, effort)
            except OutOfBudget:
                budget.poll()
                break
            if rejection is None:
                return _reduced(self._overlaps, pairs)
            model.forbid_all(rejection.pairs, self._tables)
            known = [table.scenario for table in self._tables]
            if len(known) < MOST_SCENARIOS and rejection.scenario not in known:
                self._add(rejection.scenario)
                search.survives(rejection.scenario, effort / MOST_SCENARIOS)
        return None

    def _add(self, scenario: Scenario) -> None:
        # Options that are fixed in advance are the same in every run.
        shared = self._tables[0] if self._tables and self._search.level != "dynamic" else None
        table = self._model.add_timetable(scenario, options_of=shared)
        self._model.add_capacities(table, table)
        self._tables.append(table)

    def _clashes(self) -> Iterator[Pair]:
        """The crowds of two."""
        holds, capacities = self._overlaps.holds, self._search.network.capacities
        for first, others in enumerate(self._overlaps.beside):
            for second in members(others >> first << first):
                needs = holds[second].units
                if any(units + needs.get(r, 0) > capacities[r] for r, units in holds[first].units.items()):
                    yield first, second

    def _completed(self, pairs: list[Pair]) -> list[Pair]:
        """The pairs, and for each crowd that they leave, the pair that the timetables come nearest to."""
        holds = self._overlaps.holds
        times = [self._model.times(table) for table in self._tables]

        def overlap(pair: Pair) -> int:
            end, start = holds[pair[0]].end, holds[pair[1]].start
            return max(
                (time[end] - time[start] for time in times if end in time and start in time), default=0
            )

        while crowd := self._overlaps.crowd(self._overlaps.beside_with(pairs)):
            alternatives = self._search.alternatives(crowd)
            self._model.require_one(alternatives, self._tables)
            pairs.append(min(alternatives, key=overlap))
        return pairs


def _reduced(overlaps: Overlaps, pairs: list[Pair]) -> list[Pair]:
    """The pairs that no path through a hold that always counts implies."""
    later = closure(overlaps, pairs)
    if any(bits >> hold & 1 for hold, bits in enumerate(later)):
        return pairs  # Holds that take no time may form a cycle, whose pairs all imply each other.
    sure = [hold for hold in range(len(later)) if not overlaps.holds[hold].label]
    return [(a, b) for a, b in pairs if not any(later[a] >> m & 1 and later[m] >> b & 1 for m in sure)]


def efforts() -> Iterator[float]:
    """The effort of each round, without end."""
    effort = FIRST_EFFORT
    while True:
        yield effort
        effort *= GROWTH


def find_order(network: Network, level: Level, budget: Budget) -> tuple[TickLink, ...] | None:
    """Links with which the network needs no `uses` and is controllable, or None if there are none such.

    Raises OutOfBudget.
    """
    forbidden = tuple(excessive_demands(network))
    network = extended(network, forbidden)
    if not decide(without_uses(network), level, budget).controllable:
        return None
    search = OrderSearch(only_using(network, Overlaps(network, budget).contested()), level, budget)
    pairs, rounds = search.by_list(), efforts()
    while pairs is None and not search.exhausted:
        budget.poll()
        pairs = search.by_solver(next(rounds))
    return None if pairs is None else (*forbidden, *search.links(pairs))


def resolvers(network: Network, budget: Budget | None = None) -> list[TickLink]:
    """Links of which every fixed order implies one; none if the network's own links rule out any overload."""
    present = set(network.links)
    if missing := [link for link in excessive_demands(network) if link not in present]:
        return missing[:1]
    search = OrderSearch(network, "dynamic", budget or Budget())
    overlaps = search.overlaps
    # Links on a cycle of one instant imply no path, so those that were added are looked for as they are.
    ending = {link.start for link in present if link.source == ADDED}
    pairs = [
        (a, b)
        for a, first in enumerate(overlaps.holds)
        if first.end in ending
        for b in (a, *members(overlaps.beside[a]))
        if order_link(first, overlaps.holds[b]) in present
    ]
    crowd = overlaps.crowd(overlaps.beside_with(pairs))
    return list(search.links(search.alternatives(crowd))) if crowd else []
