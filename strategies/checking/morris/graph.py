# cython: language_level=3
"""The labelled distance graph of a network without choices (thesis §2.2.2).

An edge `u -> v` of weight w says `v - u <= w`. Each contingent link `A => C` in [x, y] gets a node
of its own, its *onset* `A + x`, with a lower-case edge `onset -> C` of weight 0 and an upper-case
edge `C -> onset` of weight `x - y`. That one step covers zero, equal, shared and chained links.

Every edge has a *cause*. A negative cause names a link and one of its edges (see `derivation.py`).
Any other is a step: the cause of a first edge, and the cause of the rest of the path.
"""

from typing import TYPE_CHECKING

import cython
from cython.cimports.strategies.checking.morris.lineage import Lineage
from cython.cimports.strategies.native import INFINITY, Edge, EdgeLists, Ints, i64

from strategies.basics.budget import Budget
from strategies.checking.morris.derivation import KINDS, NO_CAUSE, EdgeKind
from strategies.networks.network import Network

NOTHING = cython.declare(cython.int, NO_CAUSE)
CAUSES_PER_LINK = cython.declare(cython.int, KINDS)
MAX = cython.declare(cython.int, EdgeKind.MAX)
MIN = cython.declare(cython.int, EdgeKind.MIN)
TO_ONSET = cython.declare(cython.int, EdgeKind.TO_ONSET)
FROM_ONSET = cython.declare(cython.int, EdgeKind.FROM_ONSET)
WIDTH = cython.declare(cython.int, EdgeKind.WIDTH)
LOWER_CASE = cython.declare(cython.int, EdgeKind.LOWER_CASE)
UPPER_CASE = cython.declare(cython.int, EdgeKind.UPPER_CASE)
EDGES_BETWEEN_POLLS = cython.declare(i64, 50_000)
WORK_PER_EDGE = cython.declare(i64, 5)


class OnsetGraph:
    """Labels are ignored: every link counts."""

    if TYPE_CHECKING:  # The fields are in graph.pxd, which mypy does not read.
        budget: Budget
        work: i64
        events: i64
        onset_link: Ints
        onset_of: Ints
        inward: EdgeLists
        negative: EdgeLists
        steps: Ints
        lineage: Lineage

    def __init__(self, network: Network, budget: Budget) -> None:
        self.budget = budget
        self.events = network.size
        self.onset_of.assign(self.events, -1)
        nodes: i64 = self.events + len(network.links)  # Each link may need a node for its onset.
        self.inward.reserve(nodes)
        self.negative.reserve(nodes)
        self.inward.resize(self.events)
        self.negative.resize(self.events)
        cause: cython.int = NOTHING
        for link in network.links:
            cause -= CAUSES_PER_LINK
            self._add_link(cython.cast(tuple, link), cause)
        self._grow_lineage()
        event: i64
        for event in range(1, self.events):
            self._add_edge(event, 0, 0, NOTHING)  # No event precedes the origin.

    def step(self, cause: i64) -> tuple[int, int]:
        """The causes of a step's first edge and of the rest of its path."""
        if not 0 <= 2 * cause < cython.cast(i64, self.steps.size()):
            raise IndexError(cause)
        return self.steps[2 * cause], self.steps[2 * cause + 1]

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

    def _add_edge(self, start: i64, end: i64, weight: i64, cause: cython.int) -> cython.int:
        if weight < 0:
            self.negative[end].push_back(Edge(weight, start, cause))
        elif weight < INFINITY:
            self.inward[end].push_back(Edge(weight, start, cause))
        return 0

    def _grow_lineage(self) -> cython.int:
        node: i64
        later = cython.declare(EdgeLists, self.negative)
        for node in self.onset_of:
            if node >= 0 and not later[node].empty():
                later[node][0].weight = 0  # A link may end at its onset.
        for node in range(cython.cast(i64, later.size())):
            for edge in self.inward[node]:
                if edge.weight == 0:
                    later[node].push_back(edge)
        self.lineage = Lineage()
        return self.lineage.grow(later)

    def lower_case(self, onset: i64) -> cython.int:
        """The cause of the lower-case edge out of an onset, which no list holds."""
        position = self.onset_link[onset - self.events]
        cause: cython.int = NOTHING - (position + 1) * CAUSES_PER_LINK + LOWER_CASE
        return cause

    def path(self, cause: cython.int, rest: cython.int) -> cython.int:
        """The cause of a path, from those of its first edge and of its rest."""
        if rest == NOTHING:
            return cause
        self.steps.push_back(cause)
        self.steps.push_back(rest)
        return self.steps.size() // 2 - 1

    def count(self, work: i64) -> cython.int:
        self.work += work
        if self.work > EDGES_BETWEEN_POLLS:
            self.budget.spend(WORK_PER_EDGE * self.work, "propagating bounds")
            self.work = 0
        return 0
