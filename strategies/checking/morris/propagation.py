# cython: language_level=3
"""Dynamic controllability without choices: Morris's 2014 back-propagation (thesis §2.2.2), thinned.

From each node with a negative edge into it, search backwards along non-negative edges for as long as
the distance is negative, and add an edge wherever it stops being so. A node met on the way is
searched from first; meeting one whose search is still open closes a negative cycle.

Left alone, the added edges grow with the square of the plan, in two ways.
- A long link is handed down to every event that it spans. So when a node would get many edges, those
  that a path of other non-negative edges implies are dropped. Later searches follow that path instead.
- Each meeting of two vehicles hands an edge down for ever, though a nearer meeting soon outdoes it.
  *Pruning* drops an edge if its start must follow a node with a better one. A cycle that it finds is
  real, but finding none counts only once `confirmed`.
"""

import cython
from cython.cimports.strategies.checking.morris.graph import OnsetGraph
from cython.cimports.strategies.native import (
    INFINITY,
    Edge,
    EdgePointer,
    Edges,
    Ints,
    MinQueue,
    MinQueues,
    Visit,
    VisitPointer,
    Visits,
    i64,
)

from strategies.basics.budget import Budget
from strategies.checking.morris.derivation import NO_CAUSE
from strategies.networks.network import Network

NEW = cython.declare(cython.int, 0)
OPEN = cython.declare(cython.int, 1)
CLOSED = cython.declare(cython.int, 2)
NOTHING = cython.declare(cython.int, NO_CAUSE)
FEW_EDGES = cython.declare(i64, 24)


@cython.final
@cython.cclass
class Propagation(OnsetGraph):
    """One check of one network."""

    state: Ints

    # Open searches nest, so they share one stack of visits.
    sources: Ints
    first_visit: Ints
    queues: MinQueues
    visits: Visits
    visit_of: Ints

    pruning: cython.bint
    recorded: Edges  # This has each negative distance, with its node and its source.
    usual_edges: i64
    thin_queue: MinQueue
    thin_distance: Ints
    thin_keep: Ints
    thin_touched: Ints

    def __init__(self, network: Network, budget: Budget, pruning: bool) -> None:
        super().__init__(network, budget)
        self.pruning = pruning
        nodes = self.inward.size()
        self.state.assign(nodes, NEW)
        self.visit_of.assign(nodes, -1)
        self.thin_distance.assign(nodes, INFINITY)
        self.thin_keep.assign(nodes, -1)

    def run(self) -> list[int] | None:
        """The causes of the paths that make up a negative cycle, or None if there is none."""
        for node in self.lineage.order:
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

    def confirmed(self) -> bool:
        """After a run without a cycle: do the earliest times, with every duration shortest, fit?

        An edge that gave way to a shorter path is not missed, unless paths can shorten without end.
        """
        earliest = cython.declare(Ints)
        earliest.assign(self.inward.size(), 0)
        i: i64
        node: i64
        for i in range(cython.cast(i64, self.recorded.size()) - 1, -1, -1):
            node, source = self.recorded[i].other, self.recorded[i].cause
            lag: i64 = -self.recorded[i].weight if source < self.events else 0
            earliest[node] = min(max(earliest[node], earliest[source] + lag), INFINITY)
        for node in range(cython.cast(i64, earliest.size())):
            if (
                node < self.events
                and self.onset_of[node] >= 0
                and earliest[node] > earliest[self.onset_of[node]]
            ):
                return False
            for edge in self.inward[node]:
                if earliest[node] - earliest[edge.other] > edge.weight:
                    return False
            for edge in self.negative[node]:
                if earliest[node] - earliest[edge.other] > (edge.weight if node < self.events else 0):
                    return False
        return True

    def derived(self, network: Network) -> list[int]:
        """After a run without a cycle: from, to and weight of each derived edge, in one list."""
        edges: list[int] = []
        for edge in self.recorded:
            if max(edge.other, edge.cause) < self.events:
                edges += edge.other, edge.cause, edge.weight
        node: i64
        for node in range(self.inward.size()):
            target: i64 = node
            if node >= self.events:
                link = network.links[self.onset_link[node - self.events]]
                if link.low:
                    continue  # The search from the link's start has taken these edges further.
                target = link.start
            for edge in self.inward[node]:
                if edge.cause >= 0 and edge.other < self.events and edge.other != target:
                    edges += edge.other, target, edge.weight
        return edges

    def waits(self, network: Network) -> list[tuple[int, int, int]]:
        """After such a run: each event that waits, the position of the link, and for how many ticks."""
        waits = []
        for edge in self.recorded:
            node, source, distance = edge.other, edge.cause, edge.weight
            if node < self.events <= source and self.onset_of[node] < 0:
                position = self.onset_link[source - self.events]
                waits.append((node, position, network.links[position].low - distance))
        return waits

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
            path = self.path(visit.cause, visit.rest)
            edges: EdgePointer = self.inward[node].data()
            count: i64 = self.inward[node].size()
            for i in range(count):
                self._reach(edges[i].other, visit.distance + edges[i].weight, edges[i].cause, path)
            onset = self.onset_of[node] if node < self.events else -1
            if onset >= 0 and onset != source:  # A link's two cases never meet in one run.
                self._reach(onset, visit.distance, self.lower_case(onset), path)
            self.count(count + 10)
        return -1

    @cython.cfunc
    def _close(self) -> cython.int:
        source = self.sources.back()
        first = self.first_visit.back()
        last: i64 = self.visits.size()
        at: i64
        if self.pruning:
            self._prune(first, last)
        rim: i64 = 0
        for at in range(first, last):
            rim += self._on_rim(self.visits[at])
        crowded = rim > FEW_EDGES + 3 * self.usual_edges
        if crowded:
            self._thin(source, first, last)
        self.inward[source].reserve(self.inward[source].size() + rim)
        for at in range(first, last):
            visit = self.visits[at]
            self.visit_of[visit.node] = visit.hidden
            if visit.distance < 0:
                self.recorded.push_back(Edge(visit.distance, visit.node, source))
            elif self._on_rim(visit) and (not crowded or self.thin_keep[visit.node] == source):
                self.inward[source].push_back(
                    Edge(visit.distance, visit.node, self.path(visit.cause, visit.rest))
                )
        self.visits.resize(first)
        self.first_visit.pop_back()
        self.sources.pop_back()
        self.state[source] = CLOSED
        return 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _on_rim(self, visit: Visit) -> cython.bint:
        return 0 <= visit.distance < INFINITY and visit.node != self.sources.back()

    @cython.cfunc
    def _prune(self, first: i64, last: i64) -> cython.int:
        at: i64
        for at in range(first, last):
            # A wait may end early, so a negative distance vouches for no more than zero.
            self.lineage.offer(self.visits[at].node, max(self.visits[at].distance, 0))
        while (node := self.lineage.next_needless()) >= 0:
            if self.visits[self.visit_of[node]].distance >= 0:
                self.visits[self.visit_of[node]].distance = INFINITY
        return 0

    @cython.cfunc
    def _thin(self, source: i64, first: i64, last: i64) -> cython.int:
        """Set `thin_keep` to `source` for the new edges that no path of non-negative edges implies."""
        farthest: i64 = 0
        at: i64
        for at in range(first, last):
            visit = self.visits[at]
            if self._on_rim(visit):
                self.thin_keep[visit.node] = source
                self._thin_reach(visit.node, visit.distance)
                if visit.node != 0:  # A deadline is far, and no reason to search the whole plan.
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
            self.count(self.inward[node].size() + 10)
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
            paths.append(self.path(self.visits[at].cause, self.visits[at].rest))
            if self.sources[depth] == node:
                return paths
            depth -= 1
