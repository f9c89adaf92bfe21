# cython: language_level=3
"""How long all commands of the circuit may be held up: until the first deadline of any event still to come.

In a dispatchable network, that deadline is always one edge away from the past, or from an event that the
world may bring meanwhile. The second kind is a *threat*. It falls due a fixed lag after the contingent link
at its `root` ends, and that may be at once if the link is *ripe*, which means that it has run for its `min`.
"""

from collections.abc import Mapping
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING

import cython
from cython.cimports.strategies.native import (
    INFINITY,
    Edge,
    EdgeLists,
    IntPointer,
    Ints,
    MinQueue,
    MinQueuePointer,
    Visit,
    Visits,
    i64,
)

from strategies.compiling.arrays import rows
from strategies.compiling.program import Program


class Deadlines:
    """`times` points into the follower. `lows` has the least duration of contingent links, by their ends."""

    if TYPE_CHECKING:  # The fields are in deadlines.pxd, which mypy does not read.
        times: IntPointer
        before: EdgeLists  # For each event, those that it must be within so many ticks of.
        after: EdgeLists
        starting: EdgeLists  # For each event, the contingent links that it starts.
        window: Ints
        own: Ints  # Each event's deadline, as far as the past gives it.
        start: Ints  # For an observed event, the start of its link; otherwise -1.
        low: Ints
        reach: Ints  # The least lag from an observed event to a deadline, and the `target` that has it.
        target: Ints
        fixed: MinQueue
        coming: MinQueue
        ripe: MinQueue
        threats: Visits

    def __init__(self, program: Program, lows: Mapping[tuple[int, int], int]) -> None:
        size = program.size
        self.before.resize(size)
        self.after.resize(size)
        self.starting.resize(size)
        self.window.assign(size, INFINITY)
        self.start.assign(size, -1)
        self.low.assign(size, 0)
        self.reach.assign(size, 0)
        for event in range(size):
            self.target.push_back(event)
        chains: TopologicalSorter[int] = TopologicalSorter()
        for start, end, _ in rows(program.circuit.contingents, 3):
            self.start[end], self.low[end], self.reach[end] = start, lows.get((start, end), 0), INFINITY
            self.starting[start].push_back(Edge(self.low[end], end, 0))
        highs = {end: high for _, end, high in rows(program.circuit.contingents, 3)}
        for event, other, ticks in rows(program.circuit.upper + program.limits, 3):
            # The end of a link that has one possible length may hold the limit for its start as well.
            while self.start[event] >= 0 and self.low[event] == highs[event] <= ticks:
                event, ticks = self.start[event], ticks - highs[event]
            if self.start[event] < 0 and event != other:
                self.before[event].push_back(Edge(ticks, other, 0))
                self.after[other].push_back(Edge(ticks, event, 0))
                if self.start[other] >= 0 and ticks < self.reach[other]:
                    self.reach[other], self.target[other] = ticks, event
        for start, end, _ in rows(program.circuit.contingents, 3):
            if self.start[start] >= 0:
                chains.add(start, end)
        for end in chains.static_order():
            start = self.start[end]
            if self.start[start] >= 0 and self.low[end] + self.reach[end] < self.reach[start]:
                self.reach[start], self.target[start] = self.low[end] + self.reach[end], self.target[end]
        for event, _, latest in rows(program.circuit.windows, 3):
            if self.start[event] < 0 and latest < INFINITY:
                self.window[event] = latest
                self.fixed.push(latest, event)
        self.own = self.window

    def happened(self, event: i64) -> cython.int:
        for edge in self.after[event]:
            if self.times[event] + edge.weight < self.own[edge.other]:
                self.own[edge.other] = self.times[event] + edge.weight
                self.fixed.push(self.own[edge.other], edge.other)
        for link in self.starting[event]:
            self._threaten(link.other, link.other, 0)
        return 0

    def moved(self, event: i64) -> cython.int:
        """The event's time has become later."""
        for edge in self.after[event]:
            deadline = self.window[edge.other]
            for bound in self.before[edge.other]:
                deadline = min(deadline, self.times[bound.other] + bound.weight)
            self.own[edge.other] = deadline
            self.fixed.push(deadline, edge.other)
        return 0

    def first(self, now: i64) -> i64:
        """The first deadline, if nothing has arrived by now."""
        while not self.fixed.empty() and (
            self.times[self.fixed.top()] < INFINITY or self.own[self.fixed.top()] != self.fixed.least()
        ):
            self.fixed.pop()
        while True:
            if self._stands(cython.address(self.coming)):
                key, number = self.coming.least(), self.coming.top()
                threat = self.threats[number]
                lag = threat.distance + self.reach[threat.node]
                earliest = self.times[self.start[threat.cause]] + self.low[threat.cause]
                if earliest <= now or earliest + lag != key:
                    self.coming.pop()
                    if earliest <= now:
                        self.ripe.push(lag, number)
                    else:
                        self.coming.push(earliest + lag, number)
                    continue
            known = self.threats.size()
            self._stands(cython.address(self.ripe))
            if known == self.threats.size():
                break
        deadline: i64 = INFINITY if self.fixed.empty() else self.fixed.least()
        if not self.coming.empty():
            deadline = min(deadline, self.coming.least())
        return deadline if self.ripe.empty() else min(deadline, now + self.ripe.least())

    def _threaten(self, root: i64, node: i64, lag: i64) -> cython.int:
        """Note the deadlines at and beyond `node`, which comes at least `lag` after the root."""
        if self.reach[node] < INFINITY:
            earliest = self.times[self.start[root]] + self.low[root]
            self.coming.push(earliest + lag + self.reach[node], self.threats.size())
            self.threats.push_back(Visit(lag, node, root, 0, 0))
        return 0

    def _stands(self, queue: MinQueuePointer) -> cython.bint:
        """Drop threats until the first is still one, and say whether any is left."""
        while not queue.empty():
            threat = self.threats[queue.top()]
            if self.times[threat.cause] == INFINITY and self.times[self.target[threat.node]] == INFINITY:
                return True
            queue.pop()
            if self.times[threat.cause] == INFINITY and self.start[threat.node] >= 0:
                # Its nearest target is done, so each of the others becomes a threat of its own.
                for edge in self.after[threat.node]:
                    self._threaten(threat.cause, edge.other, threat.distance + edge.weight)
                for edge in self.starting[threat.node]:
                    self._threaten(threat.cause, edge.other, threat.distance + edge.weight)
        return False
