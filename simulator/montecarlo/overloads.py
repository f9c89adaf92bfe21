# cython: language_level=3
"""Find the runs in which more of a resource is in use than there is, for any stretch of time."""

from typing import Any

import cython
import numpy as np
from cython.cimports.simulator.sampling.arrays import Counts, Flags, FloatTable, IntTable
from cython.cimports.strategies.native import Edge, EdgeLists, Ints, MinQueue, i64
from numpy.typing import NDArray

from strategies.networks.contention import contested
from strategies.networks.network import Network


@cython.final
@cython.cclass
class LoadAudit:
    """Keeps, for each resource, the number of runs that overloaded it."""

    holds: EdgeLists  # For each resource that can run short: the units of a hold, and its link.
    labels: EdgeLists
    start: Ints
    end: Ints
    capacities: Ints
    changes: MinQueue
    overloaded: Counts

    def __init__(self, network: Network) -> None:
        fought_over = contested(network)
        self.holds.resize(len(network.capacities))
        self.labels.resize(len(network.links) if fought_over else 0)
        for capacity in network.capacities:
            self.capacities.push_back(capacity)
        for position, link in enumerate(network.links if fought_over else ()):
            self.start.push_back(link.start)
            self.end.push_back(link.end)
            for choice, option in link.label if link.uses else ():
                self.labels[position].push_back(Edge(option, choice, 0))
            for resource, units in link.uses:
                if resource in fought_over:
                    self.holds[resource].push_back(Edge(units, position, 0))
        self.reset()

    def reset(self) -> None:
        self.overloaded = np.zeros(self.capacities.size(), np.longlong)

    def record(self) -> NDArray[Any]:
        """The counts since the last reset."""
        return np.array(self.overloaded)

    def audit(self, times: FloatTable, picks: IntTable, faults: Flags, fault: cython.int) -> None:
        """Add the `fault` to each run, a column of `times` and `picks`, that has an overload."""
        resource: i64
        run: i64
        for resource in range(cython.cast(i64, self.holds.size())):
            for run in range(0 if self.holds[resource].empty() else times.shape[1]):
                self.changes.clear()
                for hold in self.holds[resource]:
                    start, end = times[self.start[hold.other], run], times[self.end[hold.other], run]
                    counts: cython.bint = start < end  # This is false for NaN, which did not happen.
                    for pick in self.labels[hold.other]:
                        counts = counts and picks[pick.other, run] == pick.weight
                    if counts:
                        self.changes.push(cython.cast(i64, start), hold.weight)
                        self.changes.push(cython.cast(i64, end), -hold.weight)
                load: i64 = 0
                # Within an instant, the units that are given back come first.
                while not self.changes.empty() and load <= self.capacities[resource]:
                    load += self.changes.top()
                    self.changes.pop()
                if load > self.capacities[resource]:
                    faults[run] |= fault
                    self.overloaded[resource] += 1
