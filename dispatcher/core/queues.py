# cython: language_level=3
"""Serve the resources that are shared first come, first served. Each of their holds takes one unit.

A hidden request puts its hold in line. Once a unit is free, the hold's start is *granted*, and the follower
executes it. Holds that never have to wait take their unit without a request.
"""

from typing import TYPE_CHECKING

import cython
from cython.cimports.strategies.native import INFINITY, Edge, EdgeLists, IntLists, IntPointer, Ints, i64

from strategies.compiling.arrays import rows
from strategies.compiling.program import Program
from strategies.networks.network import Network


class Queues:
    """`made` points at the follower's picks. Holds go by their row in the program."""

    if TYPE_CHECKING:  # The fields are in queues.pxd, which mypy does not read.
        made: IntPointer
        taking: IntLists  # For each event, the holds that it starts.
        giving: IntLists
        lines: (
            IntLists  # For each resource, the holds that have asked, of which `served` have had their turn.
        )
        labels: EdgeLists
        capacities: Ints
        resource_of: Ints
        start_of: Ints
        asks_for: Ints  # For a request, its hold; otherwise -1.
        is_queued: Ints  # For each event, whether it is a start that has to be granted.
        free: Ints
        served: Ints
        taken: Ints
        granted: Ints
        grace: i64  # By so much, in all, commands may be held up while holds are waiting.
        waiting: i64
        held_up: i64
        held_until: i64
        last_request: i64  # Late news of a release must not grant a start before its request.

    def __init__(self, program: Program, network: Network) -> None:
        self.taking.resize(program.size)
        self.giving.resize(program.size)
        self.asks_for.assign(program.size, -1)
        self.is_queued.assign(program.size, 0)
        self.lines.resize(len(network.capacities))
        self.labels.resize(len(program.holds) // 4)
        for capacity in network.capacities:
            self.capacities.push_back(capacity)
        holds = {}
        for hold, (start, end, resource, link) in enumerate(rows(program.holds, 4)):
            holds[start, resource] = hold
            self.taking[start].push_back(hold)
            self.giving[end].push_back(hold)
            self.resource_of.push_back(resource)
            self.start_of.push_back(start)
            for choice, option in network.links[link].label:
                self.labels[hold].push_back(Edge(option, choice, 0))
        self.grace = INFINITY
        for request, start, resource, grace in rows(program.queues, 4):
            self.asks_for[request], self.is_queued[start] = holds.get((start, resource), -1), 1
            self.grace = min(self.grace, grace)

    def reset(self) -> cython.int:
        resource: i64
        self.free = self.capacities
        self.served.assign(self.capacities.size(), 0)
        self.taken.assign(self.start_of.size(), 0)
        self.granted.clear()
        for resource in range(cython.cast(i64, self.lines.size())):
            self.lines[resource].clear()
        self.waiting = self.held_up = self.held_until = self.last_request = 0
        return 0

    def happened(self, event: i64, time: i64) -> cython.int:
        """Take and give back the event's units. The starts that may now go are added to `granted`."""
        for hold in self.taking[event]:
            counts: cython.bint = not self.taken[hold]
            for pick in self.labels[hold]:
                counts = counts and self.made[pick.other] == pick.weight
            if counts:
                self.taken[hold] = 1
                self.free[self.resource_of[hold]] -= 1
        for hold in self.giving[event]:
            self.free[self.resource_of[hold]] += self.taken[hold]
            self._serve(self.resource_of[hold])
        hold = self.asks_for[event]
        if hold >= 0:
            if not self.waiting and time >= self.held_until:
                self.held_up = 0  # No wait that was lengthened is still going on.
            self.waiting += 1
            self.last_request = max(self.last_request, time)
            self.lines[self.resource_of[hold]].push_back(hold)
            self._serve(self.resource_of[hold])
        return 0

    def hold_up(self, since: i64, until: i64) -> cython.int:
        """Commands were held up for this stretch of time, which uses up grace."""
        self.held_up += max(until - max(since, self.held_until), 0)
        self.held_until = max(self.held_until, until)
        return 0

    def _serve(self, resource: i64) -> cython.int:
        while self.free[resource] > 0 and self.served[resource] < cython.cast(
            i64, self.lines[resource].size()
        ):
            hold = self.lines[resource][self.served[resource]]
            self.served[resource] += 1
            self.free[resource] -= 1
            self.waiting -= 1
            self.taken[hold] = 1
            self.granted.push_back(self.start_of[hold])
        return 0
