# cython: language_level=3
"""A quick, incomplete test of how long one node must come after another.

Each node is the child of one that it cannot precede, so a vehicle's chain becomes a branch of a tree.
"""

from typing import TYPE_CHECKING

import cython
from cython.cimports.strategies.native import Edge, EdgeLists, Edges, Ints, Places, i64


class Lineage:
    """The tree, numbered so that one comparison tells whether a node descends from another."""

    if TYPE_CHECKING:  # The fields are in lineage.pxd, which mypy does not read.
        order: Ints
        first: Ints
        size: Ints
        depth: Ints
        offered: Edges
        above: Edges
        offers: Places

    def grow(self, later: EdgeLists) -> cython.int:
        """`later` has, for each node, edges from those that cannot precede it."""
        self._sort(later)
        nodes: i64 = later.size()
        parent = cython.declare(Ints)
        parent.assign(nodes, -1)
        self.size.assign(nodes, 0)
        self.depth.assign(nodes, 0)
        for node in self.order:
            size: i64 = 1
            for edge in later[node]:
                if self.size[edge.other] and parent[edge.other] < 0:
                    parent[edge.other], self.depth[edge.other] = node, -edge.weight
                    size += self.size[edge.other]
            self.size[node] = size
        free = cython.declare(Ints)  # This has the next free place in each node's span.
        free.assign(nodes, 0)
        self.first.assign(nodes, 0)
        self.offered.resize(nodes)
        self.offers.reserve(nodes)
        outside: i64 = 0
        i: i64
        for i in range(nodes - 1, -1, -1):
            node = self.order[i]
            if parent[node] < 0:
                self.first[node] = outside
                outside += self.size[node]
            else:
                self.first[node] = free[parent[node]]
                free[parent[node]] += self.size[node]
                self.depth[node] += self.depth[parent[node]]
            free[node] = self.first[node] + 1
        return 0

    def _sort(self, later: EdgeLists) -> cython.int:
        """Depth first, which keeps each chain together."""
        stack, tried = cython.declare(Ints), cython.declare(Ints)
        tried.assign(later.size(), -1)
        root: i64
        for root in range(cython.cast(i64, later.size())):
            if tried[root] < 0:
                tried[root] = 0
                stack.push_back(root)
            while not stack.empty():
                node = stack.back()
                if tried[node] == cython.cast(i64, later[node].size()):
                    self.order.push_back(node)
                    stack.pop_back()
                    continue
                other = later[node][tried[node]].other
                tried[node] += 1
                if tried[other] < 0:
                    tried[other] = 0
                    stack.push_back(other)
        return 0

    def offer(self, node: i64, weight: i64) -> cython.int:
        """An edge from the node to a target, which is the same until `next_needless` has taken them all."""
        self.offered[self.first[node]] = Edge(weight + self.depth[node], node, 0)
        self.offers.push(self.first[node])
        return 0

    def next_needless(self) -> cython.int:
        """A node whose edge is longer than the way back to an ancestor and along its edge; at last -1."""
        while not self.offers.empty():
            place = self.offers.pop()
            edge = self.offered[place]
            while not self.above.empty() and self.above.back().other <= place:
                self.above.pop_back()
            if not self.above.empty() and self.above.back().weight < edge.weight:
                return edge.other
            self.above.push_back(Edge(edge.weight, place + self.size[edge.other], 0))
        self.above.clear()
        return -1
