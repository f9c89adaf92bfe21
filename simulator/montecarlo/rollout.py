# cython: language_level=3
"""Follow a strategy through a block of runs whose durations are drawn already.

Without choices, an event's time is a fixed circuit of earlier ones, evaluated for many runs at once.
Whole ticks are exact in float64, which every processor vectorises. With choices, outcomes or queues, the
dispatcher's own follower plays one run after another. Both work in the agent's times, and give real ones.
"""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import cython
import numpy as np
from cython.cimports.dispatcher.core.follower import Follower
from cython.cimports.simulator.sampling.arrays import FloatPointer, FloatTable, IntTable
from cython.cimports.simulator.sampling.rows import raise_after, raise_to_wait, set_after, set_sum
from cython.cimports.strategies.native import INFINITY, Edge, EdgeLists, Edges, Ints, i64
from numpy.typing import NDArray

from dispatcher.core.actions import StepKind
from simulator.sampling.durations import Draws
from strategies.basics.errors import PlanError
from strategies.compiling.arrays import rows
from strategies.compiling.program import Program
from strategies.compiling.strategy import Strategy, program_of
from strategies.networks.latency import Delays
from strategies.networks.network import Network, holds

RUNS_AT_ONCE = cython.declare(i64, 520)  # With so few, the rows in use stay in the processor's cache.
OBSERVED = cython.declare(i64, StepKind.OBSERVED)
EXECUTED = cython.declare(i64, StepKind.EXECUTED)
LEARNED = cython.declare(i64, StepKind.LEARNED)


class Runs(NamedTuple):
    """A column for each run. Times are in ticks; what is skipped or never chosen has NaN or -1."""

    times: NDArray[np.float64]  # This has a row for each event.
    picks: NDArray[np.int32]  # This has a row for each choice.
    decided: NDArray[np.float64]


@cython.final
@cython.cclass
class Rollout:
    """The runs of one strategy. One rollout serves one thread."""

    contingent = cython.declare(list, visibility="readonly")  # The plan's contingent links, by index.
    rows: i64
    events: i64
    choices: i64
    heard: Ints  # For each event, how long after it happens the agent acts on its news.
    delayed: Ints  # For each event, the row of its command's delay, or -1.
    follower: Follower
    starting: EdgeLists  # For each event, the links that it starts: their row of durations, and their end.
    labels: EdgeLists  # For each row of durations: option and choice.
    reveals: Edges  # For each row of durations: the row of its outcome, or -1, and their choice.
    instant: Edges  # Links that take no time end only after all commands of their instant.

    fixed: dict  # type: ignore[type-arg]
    skipped: list  # type: ignore[type-arg]
    order: Ints
    lower: EdgeLists
    waits: EdgeLists  # The ticks, the link's start and its end.
    drawn: Ints  # For each event, its row of durations, or -1.

    def __init__(self, strategy: Strategy) -> None:
        network, program, draws = Network.of(strategy.plan), program_of(strategy), Draws.of(strategy.plan)
        self.contingent, self.rows = draws.contingent, draws.rows
        self.events, self.choices = network.size, len(network.choices)
        for ticks in Delays.of(strategy.plan, network, strategy.reaction).heard:
            self.heard.push_back(ticks)
        self.delayed.assign(self.events, -1)
        for row, event in enumerate(draws.delayed, len(draws.contingent)):
            self.delayed[event] = row
        if not (program.tables.starts or draws.revealing or program.size > network.size):
            self._read_circuit(program, network)
            return
        self.follower = Follower(program, network, None)
        self.starting.resize(self.events)
        self.labels.resize(len(draws.contingent))
        outcome_rows = {
            link: row for row, link in enumerate(draws.revealing, self.rows - len(draws.revealing))
        }
        for row, position in enumerate(draws.contingent):
            link = network.links[position]
            self.starting[link.start].push_back(Edge(row, link.end, 0))
            self.reveals.push_back(Edge(outcome_rows.get(position, -1), link.reveals, 0))
            for choice, option in link.label:
                self.labels[row].push_back(Edge(option, choice, 0))

    def run(self, durations: NDArray[np.float64]) -> Runs:
        """`durations` is what a `World` of the plan has drawn, with a column for each run."""
        if durations.ndim != 2 or len(durations) != self.rows:
            raise ValueError(f"durations must have a row for each of the plan's {self.rows} draws")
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
                    earlier_event: i64 = self.lower[event][0].other
                    lag: cython.double = self.heard[event]
                    if self.drawn[earlier_event] >= 0:
                        lag -= self.heard[earlier_event]
                    set_sum(out, start, duration, lag, count)
                    if self.drawn[earlier_event] < 0 and self.delayed[earlier_event] >= 0:
                        _add(out, cython.address(durations[self.delayed[earlier_event], first]), count)
                    continue
                for i in range(count if self.lower[event].empty() else 0):
                    out[i] = 0.0
                for i in range(cython.cast(i64, self.lower[event].size())):
                    edge = self.lower[event][i]
                    if i:
                        raise_after(out, cython.address(times[edge.other, first]), edge.weight, count)
                    else:
                        set_after(out, cython.address(times[edge.other, first]), edge.weight, count)
                for edge in self.waits[event]:
                    start = cython.address(times[edge.other, first])
                    raise_to_wait(out, start, cython.address(times[edge.cause, first]), edge.weight, count)
            for event in self.order:
                out = cython.address(times[event, first])
                if self.drawn[event] >= 0 and self.heard[event]:
                    lag = self.heard[event]
                    for i in range(count):
                        out[i] -= lag
                elif self.drawn[event] < 0 and self.delayed[event] >= 0:
                    _add(out, cython.address(durations[self.delayed[event], first]), count)
            first += count
        return 0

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
                for step in follower.steps:
                    if step.kind > EXECUTED:
                        picks[step.subject, run], decided[step.subject, run] = step.detail, step.time
                        chose = chose or step.kind != LEARNED
                        continue
                    if step.subject >= self.events:
                        continue
                    time = step.time
                    if step.kind == OBSERVED:
                        time -= self.heard[step.subject]
                    elif self.delayed[step.subject] >= 0:
                        time += cython.cast(i64, durations[self.delayed[step.subject], run])
                    times[step.subject, run] = time
                    for link in self.starting[step.subject]:
                        if self._active(link.weight):
                            end = (
                                time + cython.cast(i64, durations[link.weight, run]) + self.heard[link.other]
                            )
                            labelled: cython.bint = chose and not self.labels[link.weight].empty()
                            if end == now and (step.kind == EXECUTED or labelled):
                                self.instant.push_back(link)
                            else:
                                self._arrive(link, end, durations, run)
                follower.steps.clear()
                due = follower.next_time()
                if due > now and not self.instant.empty():
                    for link in self.instant:
                        self._arrive(link, now, durations, run)
                    self.instant.clear()
                elif due >= INFINITY:
                    break
                else:
                    now = due
                follower.step()
        return 0

    @cython.cfunc
    @cython.inline
    def _arrive(self, link: Edge, time: i64, durations: FloatTable, run: i64) -> cython.int:
        news = self.reveals[link.weight]
        outcome: i64 = cython.cast(i64, durations[news.weight, run]) if news.weight >= 0 else -1
        return self.follower.arrive(link.other, time, news.other, outcome)

    @cython.cfunc
    @cython.inline
    def _active(self, row: i64) -> cython.bint:
        for pair in self.labels[row]:  # noqa: SIM110 (a generator would not compile to a plain loop)
            if self.follower.picks[pair.other] != pair.weight:
                return False
        return True


@cython.cfunc
@cython.exceptval(check=False)
def _add(out: FloatPointer, more: FloatPointer, count: i64) -> cython.int:
    for i in range(count):
        out[i] += more[i]
    return 0
