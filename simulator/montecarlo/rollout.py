# cython: language_level=3
"""Follow a strategy through a block of runs whose durations are drawn already.

Without choices, an event's time is a fixed circuit of earlier ones, evaluated for many runs at once.
Whole ticks are exact in float64, which every processor vectorises. With choices, the dispatcher's own
follower plays one run after another.
"""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import cython
import numpy as np
from cython.cimports.dispatcher.core.follower import Follower
from cython.cimports.simulator.sampling.arrays import FloatPointer, FloatTable, IntTable
from cython.cimports.strategies.native import INFINITY, Edge, EdgeLists, Ints, i64
from numpy.typing import NDArray

from dispatcher.core.actions import Done
from strategies.basics.errors import PlanError
from strategies.compiling.arrays import rows
from strategies.compiling.program import Program
from strategies.compiling.strategy import Strategy, program_of
from strategies.networks.network import Network, holds
from strategies.plan.ticks import to_ticks

RUNS_AT_ONCE = cython.declare(i64, 256)  # so that the rows in use stay in the processor's cache
OBSERVED = cython.declare(i64, Done.OBSERVED)
EXECUTED = cython.declare(i64, Done.EXECUTED)


class Runs(NamedTuple):
    """A column for each run. Times are in ticks; what is skipped or never chosen has NaN or -1."""

    times: NDArray[np.float64]  # a row for each event
    picks: NDArray[np.int32]  # a row for each choice
    decided: NDArray[np.float64]


@cython.final
@cython.cclass
class Rollout:
    """`contingent` lists the plan's contingent links, by index. One rollout serves one thread."""

    contingent = cython.declare(list, visibility="readonly")
    events: i64
    choices: i64
    reaction: i64
    follower: Follower
    starting: EdgeLists  # by start: the row of durations, and the link's end
    labels: EdgeLists  # by row of durations: option and choice
    instant: Ints  # ends of links that take no time: the world answers only after an instant's commands

    fixed: dict  # type: ignore[type-arg]
    skipped: list  # type: ignore[type-arg]
    order: Ints
    lower: EdgeLists
    waits: EdgeLists  # ticks, the link's start and its end
    drawn: Ints  # by event: its row of durations, or -1

    def __init__(self, strategy: Strategy) -> None:
        network, program = Network.of(strategy.plan), program_of(strategy)
        links = [link for link in network.links if link.contingent]
        self.contingent = [link.source for link in links]
        self.events, self.choices, self.reaction = (
            network.size,
            len(network.choices),
            to_ticks(strategy.reaction),
        )
        if not program.tables.starts:
            self._read_circuit(program, network)
            return
        self.follower = Follower(program, network.choices, with_windows=False)
        self.starting.resize(program.size)
        self.labels.resize(len(links))
        for row, link in enumerate(links):
            self.starting[link.start].push_back(Edge(row, link.end, 0))
            for choice, option in link.label:
                self.labels[row].push_back(Edge(option, choice, 0))

    def run(self, durations: NDArray[np.float64]) -> Runs:
        """`durations` has whole ticks: a row for each contingent link, and a column for each run."""
        if durations.ndim != 2 or len(durations) != len(self.contingent):
            raise ValueError(f"durations must have a row for each of {len(self.contingent)} contingent links")
        runs = durations.shape[1]
        times = np.empty((self.events, runs))
        picks, decided = np.full((self.choices, runs), -1, np.int32), np.full((self.choices, runs), np.nan)
        if self.follower is not None:
            times.fill(np.nan)
            self._play(durations, times, picks, decided)
        else:
            times[self.skipped] = np.nan
            for choice, option in self.fixed.items():
                picks[choice], decided[choice] = option, 0.0
            self._evaluate(durations, times)
        return Runs(times, picks, decided)

    def _read_circuit(self, program: Program, network: Network) -> None:
        self.fixed = {}
        for choice, option in rows(program.defaults, 2):
            if holds(network.choices[choice].guard, self.fixed):
                self.fixed[choice] = option
        self.lower.resize(self.events)
        self.waits.resize(self.events)
        self.drawn.assign(self.events, -1)
        lags: dict[int, dict[int, int]] = {event: {} for event in program.circuit.windows[::3]}
        self.skipped = [event for event in range(self.events) if event not in lags]
        for event, earlier, lag in rows(program.circuit.lower + program.order, 3):
            known = lags.setdefault(event, {})
            known[earlier] = max(lag, known.get(earlier, lag))
        for row, position in enumerate(self.contingent):
            link = network.links[position]
            if holds(link.label, self.fixed):
                self.drawn[link.end], lags[link.end] = row, {link.start: 0}
        order = TopologicalSorter(lags)
        for event, known in lags.items():
            for earlier, lag in known.items():
                self.lower[event].push_back(Edge(lag, earlier, 0))
        for event, start, end, ticks in rows(program.circuit.waits, 4):
            self.waits[event].push_back(Edge(ticks, start, end))
            order.add(event, start, end)
        try:
            for event in order.static_order():
                self.order.push_back(event)
        except CycleError:
            raise PlanError(
                "the strategy is damaged: its events wait for each other. Compile the plan again."
            ) from None

    @cython.cfunc
    def _evaluate(self, durations: FloatTable, times: FloatTable) -> cython.int:
        first: i64 = 0
        i: i64
        while first < times.shape[1]:
            count: i64 = min(RUNS_AT_ONCE, times.shape[1] - first)
            for event in self.order:
                out: FloatPointer = cython.address(times[event, first])
                if self.drawn[event] >= 0:
                    start: FloatPointer = cython.address(times[self.lower[event][0].other, first])
                    duration: FloatPointer = cython.address(durations[self.drawn[event], first])
                    for i in range(count):
                        out[i] = start[i] + duration[i]
                    continue
                for i in range(count):
                    out[i] = 0.0
                for edge in self.lower[event]:
                    earlier: FloatPointer = cython.address(times[edge.other, first])
                    lag: cython.double = edge.weight + self._delay(edge.other)
                    for i in range(count):
                        out[i] = max(out[i], earlier[i] + lag)
                for edge in self.waits[event]:
                    start = cython.address(times[edge.other, first])
                    end: FloatPointer = cython.address(times[edge.cause, first])
                    lag = edge.weight + self._delay(edge.other)
                    delay: cython.double = self._delay(edge.cause)
                    for i in range(count):
                        out[i] = max(out[i], min(end[i] + delay, start[i] + lag))
            first += count
        return 0

    @cython.cfunc
    @cython.inline
    def _delay(self, event: i64) -> i64:
        """How long after it happens the strategy learns of an event."""
        return self.reaction if self.drawn[event] >= 0 else 0

    @cython.cfunc
    def _play(
        self, durations: FloatTable, times: FloatTable, picks: IntTable, decided: FloatTable
    ) -> cython.int:
        follower = self.follower
        run: i64
        for run in range(times.shape[1]):
            follower.reset()
            now: i64 = 0
            while True:
                chose: cython.bint = False
                for deed in follower.deeds:
                    if deed.kind > EXECUTED:
                        picks[deed.subject, run], decided[deed.subject, run] = deed.detail, deed.time
                        chose = True
                    elif deed.subject < self.events:
                        time = deed.time - self.reaction if deed.kind == OBSERVED else deed.time
                        times[deed.subject, run] = time
                        for link in self.starting[deed.subject]:
                            if self._active(link.weight):
                                end = time + cython.cast(i64, durations[link.weight, run]) + self.reaction
                                commanded = deed.kind == EXECUTED or (
                                    chose and not self.labels[link.weight].empty()
                                )
                                if commanded and end == now:
                                    self.instant.push_back(link.other)
                                else:
                                    follower.arrive(link.other, end)
                follower.deeds.clear()
                due = follower.next_time()
                if due > now and not self.instant.empty():
                    for event in self.instant:
                        follower.arrive(event, now)
                    self.instant.clear()
                elif due >= INFINITY:
                    break
                else:
                    now = due
                follower.step()
        return 0

    @cython.cfunc
    @cython.inline
    def _active(self, row: i64) -> cython.bint:
        for pair in self.labels[row]:  # noqa: SIM110 (a generator would not compile to a plain loop)
            if self.follower.picks[pair.other] != pair.weight:
                return False
        return True
