# cython: language_level=3
"""Drop the edges and waits that others imply, with one small search for each event.

An edge `u -> v` of weight w says `v - u <= w`. An event's lower bounds are its negative edges out, and
one is dominated if a path that starts with another is as short. Upper bounds mirror that.

Three things keep the searches small, with no table of all pairs:
- Weights are *reduced* by the earliest times, so none is negative and Dijkstra's algorithm applies.
- The origin is left out, since it is everybody's neighbour. Windows stand for the paths through it.
- A second solution, *stretched* as far as the links allow, shows when a path has strayed too far.

Proving an edge needed can still take a long search. In a large plan that search is cut short and the edge is
kept, which is always safe.

Events at fixed distances form a *rigid group* and count as one node, so that no two edges can imply
each other away.
"""

import cython
from cython.cimports.strategies.native import INFINITY, Edge, EdgeLists, Edges, Ints, MinQueue, i64

from strategies.basics.budget import Budget
from strategies.networks.network import Network

IMPLIED = cython.declare(cython.int, -1)
# What an edge may become.
ANY = cython.declare(cython.int, 0)
PRECEDENCE = cython.declare(cython.int, 1)  # Such an edge is a lower bound even if its weight is zero.
# Such an edge follows from a contingent link or a wait, so it is never kept.
UNCONDITIONAL = cython.declare(cython.int, 2)
ALL_PATIENCE = cython.declare(i64, 1_000_000)  # The events share this, in groups visited.
LEAST_PATIENCE = cython.declare(i64, 48)
EVENTS_BETWEEN_POLLS = cython.declare(i64, 64)


@cython.final
@cython.cclass
class _Search:
    """Shortest paths between rigid groups, from several seeds, as far as they can matter to a target."""

    edges: EdgeLists
    stretch: Ints
    distance: Ints
    owner: Ints  # This has the seed that alone gives a group its distance, or IMPLIED.
    touched: Ints
    targets: Edges  # Each has the distance that matters, the group, and its seed.
    queue: MinQueue
    reach: i64
    stretched_reach: i64

    def __init__(self, groups: i64) -> None:
        self.edges.resize(groups)
        self.stretch.assign(groups, 0)
        self.distance.assign(groups, INFINITY)
        self.owner.assign(groups, IMPLIED)

    @cython.cfunc
    def reset(self) -> cython.int:
        for group in self.touched:
            self.distance[group] = INFINITY
        self.touched.clear()
        self.targets.clear()
        self.queue.clear()
        return 0

    @cython.cfunc
    @cython.inline
    def seed(self, group: i64, distance: i64, owner: cython.int) -> cython.int:
        if distance < self.distance[group]:
            self.touched.push_back(group)
            self.distance[group], self.owner[group] = distance, owner
            self.queue.push(distance, group)
            if owner != IMPLIED:
                self.targets.push_back(Edge(distance, group, owner))
        elif distance == self.distance[group] and owner == IMPLIED:
            self.owner[group] = IMPLIED
        return 0

    @cython.cfunc
    def run(self, patience: i64) -> cython.int:
        """Stop early once so many groups in a row have implied no target."""
        self._aim()
        popped: i64 = 0
        idle: i64 = 0
        while not self.queue.empty() and self.queue.least() <= self.reach and idle < patience:
            distance, group = self.queue.least(), self.queue.top()
            self.queue.pop()
            if distance > self.distance[group] or distance - self.stretch[group] > self.stretched_reach:
                continue
            for edge in self.edges[group]:
                if distance + edge.weight <= self.reach:
                    self.seed(edge.other, distance + edge.weight, IMPLIED)
            popped += 1
            if popped * 16 > cython.cast(i64, self.targets.size()):
                before = self.targets.size()
                self._aim()
                idle, popped = 0 if self.targets.size() < before else idle + popped, 0
        return 0

    @cython.cfunc
    def _aim(self) -> cython.int:
        """Forget the targets that a path has reached, and narrow the search to the others."""
        self.reach, self.stretched_reach = -1, -4 * INFINITY
        left: i64 = 0
        for target in self.targets:
            distance = self.distance[target.other]
            if distance > target.weight or (
                target.cause != IMPLIED and self.owner[target.other] == target.cause
            ):
                self.targets[left] = target
                left += 1
                self.reach = max(self.reach, target.weight)
                self.stretched_reach = max(self.stretched_reach, target.weight - self.stretch[target.other])
        self.targets.resize(left)
        return 0

    @cython.cfunc
    def run_everywhere(self) -> cython.int:
        # No event is in this group, which ends the list.
        self.targets.push_back(Edge(INFINITY - 1, self.distance.size() - 1, IMPLIED))
        return self.run(INFINITY)


@cython.final
@cython.cclass
class Dominance:
    """The distance graph of a controllable network, with the edges and waits that its check derived."""

    budget: Budget
    size: i64
    patience: i64
    outward: EdgeLists
    inward: EdgeLists
    waits_of: EdgeLists  # Each event has its waits: the ticks, the link's end and its position.
    waiters: EdgeLists  # Each link's end has those that wait for it: the ticks and the event.
    start_of: Ints  # An observed event has the start of its link here, and any other -1.
    low_of: Ints
    earliest: Ints
    latest: Ints
    order: Ints
    group: Ints
    forward: _Search
    backward: _Search

    def __init__(
        self,
        network: Network,
        ordered: list[tuple[int, int, int]],
        derived: list[int],
        waits: list[tuple[int, int, int]],
        budget: Budget,
    ) -> None:
        self.budget, self.size = budget, network.size
        self.patience = max(LEAST_PATIENCE, ALL_PATIENCE // self.size)
        self.outward.resize(self.size)
        self.inward.resize(self.size)
        self.waits_of.resize(self.size)
        self.waiters.resize(self.size)
        self.start_of.assign(self.size, -1)
        self.low_of.assign(self.size, 0)
        for earlier, later, lag in ordered:
            self._add(later, earlier, -lag, PRECEDENCE)
        for start, end, low, high, contingent, *_ in network.links:
            self._add(start, end, high, UNCONDITIONAL if contingent else ANY)
            self._add(end, start, -low, UNCONDITIONAL if contingent else ANY)
            if contingent:
                self.start_of[end], self.low_of[end] = start, low
        i: i64
        for i in range(0, len(derived), 3):
            self._add(derived[i], derived[i + 1], derived[i + 2], ANY)
        for event, position, ticks in waits:
            link = network.links[position]
            self._add(event, link.start, -link.low, UNCONDITIONAL)
            self.waits_of[event].push_back(Edge(ticks, link.end, position))
            self.waiters[link.end].push_back(Edge(ticks, event, position))
        self._find_earliest()
        self._find_groups()
        self._prepare_searches()

    def windows(self, events: list[int]) -> list[int]:
        """(event, earliest, latest), in one flat list."""
        found: list[int] = []
        for event in events:
            found += event, self.earliest[event], self.latest[event]
        return found

    def lower_bounds(self) -> tuple[list[int], list[int]]:
        """(event, earlier event, lag) and (event, link's start, link's end, ticks), each in one flat list."""
        bounds: list[int] = []
        waits: list[int] = []
        event: i64
        for event in range(1, self.size):
            if event % EVENTS_BETWEEN_POLLS == 0:
                self.budget.poll("dropping dominated lower bounds")
            if self.start_of[event] < 0:
                self._search_forward(event)
                self._keep_lower(event, bounds, waits)
        return bounds, waits

    def upper_bounds(self) -> list[int]:
        """(event, other event, most ticks after it), in one flat list."""
        bounds: list[int] = []
        event: i64
        i: i64
        for event in range(1, self.size):
            if event % EVENTS_BETWEEN_POLLS == 0:
                self.budget.poll("dropping dominated upper bounds")
            self.backward.reset()
            simultaneous = set()
            for i in range(self.inward[event].size()):
                edge = self.inward[event][i]
                if edge.weight < 0 or self.earliest[edge.other] + edge.weight >= self.latest[event]:
                    continue
                if edge.weight == 0 and self.group[edge.other] == self.group[event]:
                    simultaneous.add(edge.other)
                elif edge.cause != UNCONDITIONAL or edge.other == self.start_of[event]:
                    reduced = edge.weight + self.earliest[edge.other] - self.earliest[event]
                    self.backward.seed(
                        self.group[edge.other], reduced, IMPLIED if edge.cause == UNCONDITIONAL else i
                    )
            self.backward.run(self.patience)
            inherited: i64 = INFINITY
            for target in self.backward.targets:
                if self.backward.owner[target.other] == target.cause:
                    edge = self.inward[event][target.cause]
                    bounds += event, edge.other, edge.weight
                    inherited = min(inherited, self.latest[edge.other] + edge.weight)
            for other in sorted(simultaneous):
                bounds += event, other, 0
            if self.latest[event] < inherited and self.start_of[event] < 0:
                bounds += event, 0, self.latest[event]
        return bounds

    @cython.cfunc
    def _add(self, start: i64, end: i64, weight: i64, kind: cython.int) -> cython.int:
        if weight < INFINITY and start != end:
            self.outward[start].push_back(Edge(weight, end, kind))
            self.inward[end].push_back(Edge(weight, start, kind))
        return 0

    @cython.cfunc
    @cython.inline
    def _delays(self, event: i64, edge: Edge) -> cython.bint:
        """Does this edge out of the event make it wait for the edge's other end?"""
        if self.start_of[event] >= 0:
            return edge.other == self.start_of[event] and edge.cause == UNCONDITIONAL
        if edge.cause == UNCONDITIONAL:
            return self.start_of[edge.other] != event
        return edge.weight < 0 or edge.cause == PRECEDENCE

    @cython.cfunc
    def _find_earliest(self) -> cython.int:
        """The run in which every duration is shortest, and an order of the events that it follows."""
        waiting = cython.declare(Ints)
        waiting.assign(self.size, 0)
        self.earliest.assign(self.size, 0)
        event: i64
        for event in range(self.size):
            for edge in self.outward[event]:
                waiting[event] += self._delays(event, edge)
            if waiting[event] == 0:
                self.order.push_back(event)
        i: i64 = 0
        while i < cython.cast(i64, self.order.size()):
            event = self.order[i]
            i += 1
            for edge in self.inward[event]:
                if self._delays(edge.other, Edge(edge.weight, event, edge.cause)):
                    self.earliest[edge.other] = max(
                        self.earliest[edge.other], self.earliest[event] - edge.weight
                    )
                    waiting[edge.other] -= 1
                    if waiting[edge.other] == 0:
                        self.order.push_back(edge.other)
        for event in range(self.size):
            for edge in self.outward[event]:
                if waiting[event] or self._reduced(event, edge) < 0:
                    raise AssertionError("the derived edges are not dispatchable")
        return 0

    @cython.cfunc
    @cython.inline
    def _reduced(self, start: i64, edge: Edge) -> i64:
        return edge.weight + self.earliest[start] - self.earliest[edge.other]

    @cython.cfunc
    def _find_groups(self) -> cython.int:
        """Kosaraju's strong components, on the edges of reduced weight zero. A member names each group."""
        finished, stack, tried = cython.declare(Ints), cython.declare(Ints), cython.declare(Ints)
        tried.assign(self.size, -1)
        root: i64
        for root in range(1, self.size):
            if tried[root] < 0:
                tried[root] = 0
                stack.push_back(root)
            while not stack.empty():
                event = stack.back()
                if tried[event] == cython.cast(i64, self.outward[event].size()):
                    finished.push_back(event)
                    stack.pop_back()
                    continue
                edge = self.outward[event][tried[event]]
                tried[event] += 1
                if edge.other and tried[edge.other] < 0 and self._reduced(event, edge) == 0:
                    tried[edge.other] = 0
                    stack.push_back(edge.other)
        self.group.assign(self.size, -1)
        self.group[0] = 0
        while not finished.empty():
            root = finished.back()
            finished.pop_back()
            if self.group[root] < 0:
                self.group[root] = root
                stack.push_back(root)
            while not stack.empty():
                event = stack.back()
                stack.pop_back()
                for edge in self.inward[event]:
                    if (
                        self.group[edge.other] < 0
                        and self.earliest[event] - self.earliest[edge.other] == edge.weight
                    ):
                        self.group[edge.other] = root
                        stack.push_back(edge.other)
        return 0

    @cython.cfunc
    def _prepare_searches(self) -> cython.int:
        self.forward, self.backward = _Search(self.size + 1), _Search(self.size + 1)
        event: i64
        for event in range(1, self.size):
            for edge in self.outward[event]:
                start, end = self.group[event], self.group[edge.other]
                if end and start != end:
                    self.forward.edges[start].push_back(Edge(self._reduced(event, edge), end, 0))
                    self.backward.edges[end].push_back(Edge(self._reduced(event, edge), start, 0))
        for edge in self.outward[0]:
            self.forward.seed(self.group[edge.other], self._reduced(0, edge), IMPLIED)
        self.forward.run_everywhere()
        self.latest.assign(self.size, 0)
        for event in range(1, self.size):
            self.latest[event] = min(
                self.forward.distance[self.group[event]] + self.earliest[event], INFINITY
            )
        self.forward.reset()
        for event in range(1, self.size):
            self.forward.seed(self.group[event], self._far_off(event), IMPLIED)
        self.forward.run_everywhere()
        for event in range(1, self.size):
            self.forward.stretch[event] = self.forward.distance[self.group[event]]
            self.backward.stretch[event] = -self.forward.stretch[event]
        return 0

    @cython.cfunc
    def _far_off(self, event: i64) -> i64:
        """A wish for the stretched solution: the later an event, the very much later it should be."""
        return self.earliest[event] * 256

    @cython.cfunc
    def _search_forward(self, event: i64) -> cython.int:
        self.forward.reset()
        i: i64
        for i in range(self.outward[event].size()):
            edge = self.outward[event][i]
            if self._delays(event, edge) and self.latest[edge.other] - edge.weight > self.earliest[event]:
                owner: cython.int = IMPLIED if edge.cause == UNCONDITIONAL else i
                self.forward.seed(self.group[edge.other], self._reduced(event, edge), owner)
        for wait in self.waits_of[event]:
            self._probe(event, wait.other, 0)
            self._probe(event, self.start_of[wait.other], -wait.weight)
            for waiter in self.waiters[wait.other]:
                if waiter.other != event:
                    self._probe(event, waiter.other, min(waiter.weight - wait.weight, 0))
        return self.forward.run(self.patience)

    @cython.cfunc
    def _probe(self, event: i64, other: i64, weight: i64) -> cython.int:
        reduced = self._reduced(event, Edge(weight, other, ANY))
        if other and reduced >= 0:
            self.forward.targets.push_back(Edge(reduced, self.group[other], IMPLIED))
        return 0

    @cython.cfunc
    def _implied(self, event: i64, other: i64, weight: i64) -> cython.bint:
        """After the event's search: do its lower bounds keep `other - event` at most `weight`?"""
        if self.latest[other] - weight <= self.earliest[event]:
            return True
        return self.forward.distance[self.group[other]] <= self._reduced(event, Edge(weight, other, ANY))

    @cython.cfunc
    def _keep_lower(self, event: i64, bounds: list[int], waits: list[int]) -> cython.int:
        inherited: i64 = 0
        for target in self.forward.targets:
            if target.cause != IMPLIED and self.forward.owner[target.other] == target.cause:
                edge = self.outward[event][target.cause]
                bounds += event, edge.other, -edge.weight
                inherited = max(inherited, self.earliest[edge.other] - edge.weight)
        for wait in self.waits_of[event]:
            start = self.start_of[wait.other]
            implied = self._implied(event, wait.other, 0) or self._implied(event, start, -wait.weight)
            for waiter in self.waiters[wait.other]:
                if waiter.other != event and not implied:
                    weight = min(waiter.weight - wait.weight, 0)
                    implied = self._implied(event, waiter.other, weight)
            if not implied:
                waits += event, start, wait.other, wait.weight
                inherited = max(inherited, self.earliest[wait.other])
        if inherited < self.earliest[event]:
            bounds += event, 0, self.earliest[event]
        return 0
