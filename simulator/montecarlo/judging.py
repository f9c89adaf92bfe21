# cython: language_level=3
"""Judge blocks of runs against the plan's own links. The strategy has no say here.

Most links hold in every run of a block, which their shortest and longest gap shows. Only a link
that does not is gone through again, to mark the runs that broke it.
"""

from collections import defaultdict
from typing import Any

import cython
import numpy as np
from cython.cimports.simulator.sampling.arrays import (
    Counts,
    Flags,
    FloatPointer,
    Floats,
    FloatTable,
    IntTable,
)
from cython.cimports.simulator.sampling.rows import fold_gaps, raise_and_sum
from cython.cimports.strategies.native import INFINITY, IntLists, Ints, i64
from numpy.typing import NDArray

from simulator.montecarlo.overloads import LoadAudit
from strategies.networks.network import Label, Network, compatible

FAILED = 1  # A requirement link broke, a resource was overloaded, or the run did not finish.
VIOLATED = 2  # A duration left its contingent bounds.

_FAILED = cython.declare(cython.int, FAILED)
_ENDLESS = cython.declare(cython.double, float("inf"))


@cython.final
@cython.cclass
class Judge:
    """Keeps, for each link, its shortest and longest gap so far, and in how many runs it broke."""

    start: Ints
    end: Ints
    fault: Ints  # This says what breaking each link means for the run.
    low: Floats
    high: Floats
    certain: Ints  # This says of each event whether a link without a label touches it.
    labels: IntLists  # choice, option, choice, option...; the first label is empty
    links_of_label: IntLists
    active: Ints  # These are the runs in which the label at hand holds.
    gaps: Floats
    others: Floats
    shortest: Floats
    longest: Floats
    broken: Counts
    loads: LoadAudit

    def __init__(self, network: Network) -> None:
        links, self.loads = network.links, LoadAudit(network)
        self.low = np.array([-_ENDLESS if link.low <= -INFINITY else link.low for link in links], float)
        self.high = np.array([_ENDLESS if link.high >= INFINITY else link.high for link in links], float)
        self.gaps = self.others = np.empty(0)
        labelled: defaultdict[Label, list[int]] = defaultdict(list)
        for i, link in enumerate(links):
            self.start.push_back(link.start)
            self.end.push_back(link.end)
            self.fault.push_back(VIOLATED if link.contingent else FAILED)
            labelled[link.label].append(i)
        self.certain.resize(network.size)
        for i in labelled[()]:
            self.certain[links[i].start] = self.certain[links[i].end] = 1
        self.add_label((), labelled.pop(()))
        for label in filter(compatible, labelled):
            self.add_label(label, labelled[label])
        self.reset()

    def add_label(self, label: Label, links: list[int]) -> None:
        last: i64 = self.labels.size()
        self.labels.resize(last + 1)
        self.links_of_label.resize(last + 1)
        for choice, option in label:
            self.labels[last].push_back(choice)
            self.labels[last].push_back(option)
        for link in links:
            self.links_of_label[last].push_back(link)

    def reset(self) -> None:
        self.shortest = np.full(self.start.size(), _ENDLESS)
        self.longest = np.full(self.start.size(), -_ENDLESS)
        self.broken = np.zeros(self.start.size(), np.longlong)
        self.loads.reset()

    def record(self) -> tuple[NDArray[Any], ...]:
        """Each link's shortest gap, longest gap and breaks, and each resource's overloads, so far."""
        return np.array(self.shortest), np.array(self.longest), np.array(self.broken), self.loads.record()

    def judge(self, times: FloatTable, picks: IntTable, faults: Flags, makespans: Floats) -> None:
        """For each run, a column of `times` and `picks`, add to its `faults` and raise its makespan."""
        runs: i64 = times.shape[1]
        link: i64
        label: i64
        if self.gaps.shape[0] < runs:
            self.gaps, self.others = np.empty(runs), np.empty(runs)
        if self.find_makespans(times, makespans):
            for link in self.links_of_label[0]:
                self.judge_throughout(link, times, faults)
        else:
            self.judge_label(0, times, picks, faults)
        for label in range(1, cython.cast(i64, self.labels.size())):
            self.judge_label(label, times, picks, faults)
        self.loads.audit(times, picks, faults, FAILED)

    @cython.cfunc
    def find_makespans(self, times: FloatTable, makespans: Floats) -> cython.bint:
        """Also say whether the events of unlabelled links happened in every run."""
        runs: i64 = times.shape[1]
        last: FloatPointer = cython.address(makespans[0])
        total: FloatPointer = cython.address(self.gaps[0])
        ignored: FloatPointer = cython.address(self.others[0])
        for run in range(runs):
            total[run] = ignored[run] = 0
        for event in range(times.shape[0]):
            row: FloatPointer = cython.address(times[event, 0])
            sink: FloatPointer = total if self.certain[event] else ignored
            raise_and_sum(last, sink, row, runs)
        for run in range(1, runs):
            total[0] += total[run]
        return total[0] == total[0]

    @cython.cfunc
    def judge_label(self, label: i64, times: FloatTable, picks: IntTable, faults: Flags) -> None:
        link: i64
        self.find_active(label, picks, faults)
        for link in self.links_of_label[label]:
            self.judge_active(link, times, faults)

    @cython.cfunc
    def judge_throughout(self, link: i64, times: FloatTable, faults: Flags) -> None:
        start: FloatPointer = cython.address(times[self.start[link], 0])
        end: FloatPointer = cython.address(times[self.end[link], 0])
        runs: i64 = times.shape[1]
        least: FloatPointer = cython.address(self.gaps[0])
        most: FloatPointer = cython.address(self.others[0])
        fold_gaps(start, end, runs, least, most)
        low: cython.double = self.low[link]
        high: cython.double = self.high[link]
        self.shortest[link] = min(self.shortest[link], least[0])
        self.longest[link] = max(self.longest[link], most[0])
        if low <= least[0] and most[0] <= high:
            return
        flags = cython.address(faults[0])
        fault: i64 = self.fault[link]
        broken: i64 = 0
        for run in range(runs):
            gap: cython.double = end[run] - start[run]
            outside: cython.int = (gap < low) | (gap > high)
            flags[run] |= fault * outside
            broken += outside
        self.broken[link] += broken

    @cython.cfunc
    def find_active(self, label: i64, picks: IntTable, faults: Flags) -> None:
        """Keep the runs in which the label holds. One that left it open did not finish."""
        pairs = self.labels[label].data()
        size: i64 = self.labels[label].size()
        runs: i64 = picks.shape[1]
        count: i64 = 0
        self.active.resize(runs)
        for run in range(runs):
            held: cython.int = 1
            possible: cython.int = 1
            for i in range(0, size, 2):
                pick: cython.int = picks[pairs[i], run]
                held &= pick == pairs[i + 1]
                possible &= (pick == pairs[i + 1]) | (pick < 0)
            faults[run] |= _FAILED * (possible - held)
            self.active[count] = run
            count += held
        self.active.resize(count)

    @cython.cfunc
    def judge_active(self, link: i64, times: FloatTable, faults: Flags) -> None:
        start: FloatPointer = cython.address(times[self.start[link], 0])
        end: FloatPointer = cython.address(times[self.end[link], 0])
        low: cython.double = self.low[link]
        high: cython.double = self.high[link]
        shortest: cython.double = self.shortest[link]
        longest: cython.double = self.longest[link]
        fault: i64 = self.fault[link]
        broken: i64 = 0
        run: i64
        for run in self.active:
            gap: cython.double = end[run] - start[run]
            outside: cython.int = (gap < low) | (gap > high)
            faults[run] |= fault * outside | _FAILED * (gap != gap)
            broken += outside
            shortest = min(shortest, gap)
            longest = max(longest, gap)
        self.shortest[link] = shortest
        self.longest[link] = longest
        self.broken[link] += broken
