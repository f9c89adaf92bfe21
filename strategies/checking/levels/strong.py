"""Strong controllability: one timetable for every outcome (thesis §2.2.1, §3.3)."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from graphlib import TopologicalSorter

from strategies.basics.budget import Budget
from strategies.checking.cycle import Cycle, Inequality, LinkBound
from strategies.checking.levels.dynamic import dynamic_cycle, propagate
from strategies.checking.morris.propagation import Propagation
from strategies.networks.network import ORIGIN, Network, TickLink
from strategies.plan.ticks import INFINITY


class WorstCase:
    """The requirement links, moved to executable events and tightened by the worst durations.

    `network` has no contingent links, and its solutions are the timetables that always work.
    """

    def __init__(self, network: Network) -> None:
        self._links = network.links
        self._ending = {link.end: p for p, link in enumerate(network.links) if link.contingent}
        self._depth: dict[int, int] = {}
        self._root: dict[int, int] = {}
        # These add up to the upper bound of each link of `network`.
        self.terms: list[dict[LinkBound, int]] = []
        self.network = network.with_links(self._edges())

    def _edges(self) -> Iterator[TickLink]:
        for position, link in enumerate(self._links):
            if not link.contingent and link.high < INFINITY:
                yield self._edge(link.start, link.end, {(position, "max"): 1})
            if not link.contingent and link.low > -INFINITY:
                yield self._edge(link.end, link.start, {(position, "min"): -1})

    def _edge(self, start: int, end: int, terms: dict[LinkBound, int]) -> TickLink:
        """`end - start` is greatest with end's links long and start's short; shared links cancel."""
        while start != end and (start in self._ending or end in self._ending):
            if self._depth_of(start) > self._depth_of(end):
                terms[self._ending[start], "min"] = 1
                start = self._links[self._ending[start]].start
            else:
                terms[self._ending[end], "max"] = -1
                end = self._links[self._ending[end]].start
        if start == end:
            start = end = self._root.get(start, start)
        self.terms.append(terms)
        return TickLink(start, end, -INFINITY, Inequality(terms).excess(self._links))

    def _depth_of(self, event: int) -> int:
        chain = []
        while event in self._ending and event not in self._depth:
            chain.append(event)
            event = self._links[self._ending[event]].start
        depth, root = self._depth.get(event, 0), self._root.get(event, event)
        for observed in reversed(chain):
            depth += 1
            self._depth[observed], self._root[observed] = depth, root
        return depth


def strong_cycle(network: Network, budget: Budget) -> Cycle | None:
    """None if one timetable suits every duration; otherwise the cycle that shows why none does."""
    worst = WorstCase(network)
    cycle = dynamic_cycle(worst.network, budget)
    if cycle is None:
        return None
    length: Counter[LinkBound] = Counter()
    for (edge, _), times in cycle.length.terms.items():
        length.update({bound: times * sign for bound, sign in worst.terms[edge].items()})
    return Cycle(network.links, (position for position, _ in length), dict(length))


def timetable(network: Network, budget: Budget) -> dict[int, int]:
    """The earliest time of each executable event that a link names. The network is strongly controllable."""
    worst = WorstCase(network).network
    propagation = propagate(worst, budget)
    assert isinstance(propagation, Propagation)
    edges = propagation.derived(worst)
    lags: dict[int, dict[int, int]] = defaultdict(dict)
    for later, earlier, weight in zip(edges[0::3], edges[1::3], edges[2::3], strict=True):
        if weight < 0:
            lags[later][earlier] = -weight
    times: dict[int, int] = {}
    for event in TopologicalSorter(lags).static_order():
        times[event] = max((times[earlier] + lag for earlier, lag in lags[event].items()), default=0)
    linked = {ORIGIN, *(event for link in network.links for event in link.ends)}
    observed = {link.end for link in network.links if link.contingent}
    return {event: times.get(event, 0) for event in sorted(linked - observed)}
