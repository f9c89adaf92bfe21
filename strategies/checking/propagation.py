# cython: language_level=3
"""Dynamic controllability without choices: Morris's 2014 back-propagation (thesis §2.2.2), thinned.

An edge `u -> v` of weight w says `v - u <= w`. Each contingent link `A => C` in [x, y] gets a node
of its own, its *onset* `A + x`, with a lower-case edge `onset -> C` of weight 0 and an upper-case
edge `C -> onset` of weight `x - y`. That one step covers zero, equal, shared and chained links.

From each node with a negative edge into it, search backwards along non-negative edges for as long as
the distance is negative, and add an edge wherever it stops being so. A node met on the way is
searched from first; meeting one whose search is still open closes a negative cycle.

Left alone, the added edges grow with the square of the plan, since a long link is handed down to
every event it spans. So when a node would get many, those that a path of other non-negative edges
implies are dropped. Later searches follow that path instead, and find the same distances.

Every edge has a *cause*. A negative cause names a link and one of its edges (see `derivation.py`).
Any other is a step: the cause of a first edge, and the cause of the rest of the path.
"""

import cython
from cython.cimports.strategies.native import (
    INFINITY,
    Edge,
    EdgeLists,
    EdgePointer,
    Ints,
    MinQueue,
    MinQueues,
    Visit,
    VisitPointer,
    Visits,
    i64,
)

from strategies.budget import Budget
from strategies.checking.derivation import KINDS, NO_CAUSE, Kind
from strategies.network import Network

NEW = cython.declare(cython.int, 0)
OPEN = cython.declare(cython.int, 1)
CLOSED = cython.declare(cython.int, 2)
NOTHING = cython.declare(cython.int, NO_CAUSE)
CAUSES_PER_LINK = cython.declare(cython.int, KINDS)
MAX = cython.declare(cython.int, Kind.MAX)
MIN = cython.declare(cython.int, Kind.MIN)
TO_ONSET = cython.declare(cython.int, Kind.TO_ONSET)
FROM_ONSET = cython.declare(cython.int, Kind.FROM_ONSET)
WIDTH = cython.declare(cython.int, Kind.WIDTH)
LOWER_CASE = cython.declare(cython.int, Kind.LOWER_CASE)
UPPER_CASE = cython.declare(cython.int, Kind.UPPER_CASE)
EDGES_BETWEEN_POLLS = cython.declare(i64, 200_000)
WORK_PER_EDGE = cython.declare(i64, 5)
FEW_EDGES = cython.declare(i64, 24)


@cython.final
@cython.cclass
class Propagation:
    """One check of one network. Labels are ignored: every link counts."""

    budget: Budget
    work: i64
    events: i64
    onset_link: Ints  # position of the link, for each node past the events
    onset_of: Ints  # by event: the onset of the link that ends there, or -1
    inward: EdgeLists  # non-negative edges into each node
    negative: EdgeLists
    state: Ints
    steps: Ints  # two causes for each step

    # Open searches nest, so they share one stack of visits.
    sources: Ints
    first_visit: Ints
    queues: MinQueues
    visits: Visits
    visit_of: Ints

    recording: cython.bint
    recorded: Ints  # node, source and distance of each negative distance
    usual_edges: i64
    thin_queue: MinQueue
    thin_distance: Ints
    thin_keep: Ints
    thin_touched: Ints

    def __init__(self, network: Network, budget: Budget, recording: bool = False) -> None:
        self.budget = budget
        self.recording = recording
        self.events = network.size
        self.onset_of.assign(self.events, -1)
        nodes: i64 = self.events + len(network.links)  # room for an onset each
        self.inward.reserve(nodes)
        self.negative.reserve(nodes)
        self.inward.resize(self.events)
        self.negative.resize(self.events)
        cause: cython.int = NOTHING
        for link in network.links:
            cause -= CAUSES_PER_LINK
            self._add_link(cython.cast(tuple, link), cause)
        event: i64
        for event in range(1, self.events):
            self._add_edge(event, 0, 0, NOTHING)  # no event precedes the origin
        nodes = self.inward.size()
        self.state.assign(nodes, NEW)
        self.visit_of.assign(nodes, -1)
        self.thin_distance.assign(nodes, INFINITY)
        self.thin_keep.assign(nodes, -1)

    def run(self) -> list[int] | None:
        """The causes of the paths that make up a negative cycle, or None if there is none."""
        node: i64
        for node in range(self.inward.size() - 1, -1, -1):
            if self.state[node] == NEW and not self.negative[node].empty():
                self._open(node)
                while not self.sources.empty():
                    met = self._search()
                    if met < 0:
                        self._close()
                    elif self.state[met] == NEW:
                        self._open(met)
                    else:
                        return self._cycle_through(met)
        return None

    def step(self, cause: i64) -> tuple[int, int]:
        """The causes of a step's first edge and of the rest of its path."""
        if not 0 <= 2 * cause < cython.cast(i64, self.steps.size()):
            raise IndexError(cause)
        return self.steps[2 * cause], self.steps[2 * cause + 1]

    def derived(self, network: Network) -> list[int]:
        """After a recorded run without a cycle: from, to and weight of each derived edge, in one list."""
        edges: list[int] = []
        i: i64
        node: i64
        for i in range(0, self.recorded.size(), 3):
            if self.recorded[i + 1] < self.events:
                edges += self.recorded[i], self.recorded[i + 1], self.recorded[i + 2]
        for node in range(self.inward.size()):
            target: i64 = node
            if node >= self.events:
                link = network.links[self.onset_link[node - self.events]]
                if link.low:
                    continue  # the search from the link's start has taken these edges further
                target = link.start
            for edge in self.inward[node]:
                if edge.cause >= 0 and edge.other < self.events and edge.other != target:
                    edges += edge.other, target, edge.weight
        return edges

    def waits(self, network: Network) -> list[tuple[int, int, int]]:
        """After such a run: each event that waits, the position of the link, and for how many ticks."""
        waits = []
        i: i64
        for i in range(0, self.recorded.size(), 3):
            node, source, distance = self.recorded[i], self.recorded[i + 1], self.recorded[i + 2]
            if source >= self.events and self.onset_of[node] < 0:
                position = self.onset_link[source - self.events]
                waits.append((node, position, network.links[position].low - distance))
        return waits

    @cython.cfunc
    def _add_link(self, link: tuple, cause: cython.int) -> cython.int:  # type: ignore[type-arg]
        start: i64 = link[0]
        end: i64 = link[1]
        low: i64 = link[2]
        high: i64 = link[3]
        if not (0 <= start < self.events and 0 <= end < self.events):
            raise IndexError("a link names an event that the network does not have")
        if link[4]:
            onset: i64 = self.inward.size()
            self.inward.resize(onset + 1)
            self.negative.resize(onset + 1)
            self.onset_link.push_back((NOTHING - cause) // CAUSES_PER_LINK - 1)
            self.onset_of[end] = onset
            self._add_edge(start, onset, low, cause + TO_ONSET)
            self._add_edge(onset, start, -low, cause + FROM_ONSET)
            self._add_edge(onset, end, high - low, cause + WIDTH)
            self._add_edge(end, onset, low - high, cause + UPPER_CASE)
        else:
            self._add_edge(start, end, high, cause + MAX)
            self._add_edge(end, start, -low, cause + MIN)
        return 0

    @cython.cfunc
    def _add_edge(self, start: i64, end: i64, weight: i64, cause: cython.int) -> cython.int:
        if weight < 0:
            self.negative[end].push_back(Edge(weight, start, cause))
        elif weight < INFINITY:
            self.inward[end].push_back(Edge(weight, start, cause))
        return 0

    @cython.cfunc
    def _open(self, source: i64) -> cython.int:
        self.state[source] = OPEN
        self.sources.push_back(source)
        self.first_visit.push_back(self.visits.size())
        if self.queues.size() < self.sources.size():
            self.queues.resize(self.sources.size())
        for edge in self.negative[source]:
            self._reach(edge.other, edge.weight, edge.cause, NOTHING)
        return 0

    @cython.cfunc
    @cython.inline
    def _reach(self, node: i64, distance: i64, cause: cython.int, rest: cython.int) -> cython.int:
        at = self.visit_of[node]
        if at < self.first_visit.back():
            self.visit_of[node] = self.visits.size()
            self.visits.push_back(Visit(distance, node, cause, rest, at))
        else:
            visit: VisitPointer = cython.address(self.visits[at])
            if distance >= visit.distance:
                return 0
            visit.distance, visit.cause, visit.rest = distance, cause, rest
        if distance < 0:
            self.queues[self.sources.size() - 1].push(distance, node)
        return 0

    @cython.cfunc
    @cython.exceptval(-2)
    def _search(self) -> i64:
        """Go on with the innermost search; return the node that must be searched from first, or -1."""
        source = self.sources.back()
        depth: i64 = self.sources.size() - 1
        i: i64
        while not self.queues[depth].empty():
            node = self.queues[depth].top()
            visit = self.visits[self.visit_of[node]]
            stale = self.queues[depth].least() > visit.distance
            if not stale and self.state[node] != CLOSED and not self.negative[node].empty():
                return node
            self.queues[depth].pop()
            if stale:
                continue
            path = self._path_of(visit)
            edges: EdgePointer = self.inward[node].data()
            count: i64 = self.inward[node].size()
            for i in range(count):
                self._reach(edges[i].other, visit.distance + edges[i].weight, edges[i].cause, path)
            onset = self.onset_of[node] if node < self.events else -1
            if onset >= 0 and onset != source:  # a link's two cases never meet in one run
                link = self.onset_link[onset - self.events]
                self._reach(onset, visit.distance, NOTHING - (link + 1) * CAUSES_PER_LINK + LOWER_CASE, path)
            self._count(count + 10)
        return -1

    @cython.cfunc
    def _count(self, work: i64) -> cython.int:
        self.work += work
        if self.work > EDGES_BETWEEN_POLLS:
            self.budget.spend(WORK_PER_EDGE * self.work, "propagating bounds")
            self.work = 0
        return 0

    @cython.cfunc
    def _path_of(self, visit: Visit) -> cython.int:
        if visit.rest == NOTHING:
            return visit.cause
        self.steps.push_back(visit.cause)
        self.steps.push_back(visit.rest)
        return self.steps.size() // 2 - 1

    @cython.cfunc
    def _close(self) -> cython.int:
        source = self.sources.back()
        first = self.first_visit.back()
        last: i64 = self.visits.size()
        crowded = last - first > FEW_EDGES + 3 * self.usual_edges
        if crowded:
            self._thin(source, first, last)
        self.inward[source].reserve(self.inward[source].size() + last - first)
        at: i64
        for at in range(first, last):
            visit = self.visits[at]
            self.visit_of[visit.node] = visit.hidden
            if visit.distance < 0:
                if self.recording and visit.node < self.events:
                    self.recorded.push_back(visit.node)
                    self.recorded.push_back(source)
                    self.recorded.push_back(visit.distance)
            elif visit.node != source and (not crowded or self.thin_keep[visit.node] == source):
                self.inward[source].push_back(Edge(visit.distance, visit.node, self._path_of(visit)))
        self.visits.resize(first)
        self.first_visit.pop_back()
        self.sources.pop_back()
        self.state[source] = CLOSED
        return 0

    @cython.cfunc
    def _thin(self, source: i64, first: i64, last: i64) -> cython.int:
        """Set `thin_keep` to `source` for the new edges that no path of non-negative edges implies."""
        farthest: i64 = 0
        at: i64
        for at in range(first, last):
            visit = self.visits[at]
            if visit.distance >= 0 and visit.node != source:
                self.thin_keep[visit.node] = source
                self._thin_reach(visit.node, visit.distance)
                if visit.node != 0:  # a deadline is far, and no reason to search the whole plan
                    farthest = max(farthest, visit.distance)
        self.usual_edges = 0
        while not self.thin_queue.empty():
            distance, node = self.thin_queue.least(), self.thin_queue.top()
            self.thin_queue.pop()
            if distance > self.thin_distance[node] or node == 0 or node == source:
                continue
            self.usual_edges += self.thin_keep[node] == source
            self.thin_distance[node] = -1  # settled: two edges must not imply each other away
            for edge in self.inward[node]:
                through = distance + edge.weight
                if through <= farthest and through <= self.thin_distance[edge.other]:
                    self.thin_keep[edge.other] = -1
                    self._thin_reach(edge.other, through)
            self._count(self.inward[node].size() + 10)
        for node in self.thin_touched:
            self.thin_distance[node] = INFINITY
        self.thin_touched.clear()
        return 0

    @cython.cfunc
    @cython.inline
    def _thin_reach(self, node: i64, distance: i64) -> cython.int:
        if distance < self.thin_distance[node]:
            self.thin_touched.push_back(node)
            self.thin_distance[node] = distance
            self.thin_queue.push(distance, node)
        return 0

    @cython.cfunc
    def _cycle_through(self, node: i64) -> list[int]:
        paths = []
        depth: i64 = self.sources.size() - 1
        while True:
            at: i64 = self.first_visit[depth]
            while self.visits[at].node != self.queues[depth].top():
                at += 1
            paths.append(self._path_of(self.visits[at]))
            if self.sources[depth] == node:
                return paths
            depth -= 1
