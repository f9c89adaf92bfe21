# cython: language_level=3
"""Follow a program one step at a time, in ticks. The dispatcher and Monte Carlo both run on this.

The agenda holds what will happen unless something is observed first: arrivals, the circuit's events
whose predecessors are done, and each table's next move. Its entries are a time and a *ticket*, which
says what is meant and breaks ties: arrivals first, then events in the plan's order. An entry is never
removed early; it goes stale, and is dropped when it comes up.
"""

from typing import TYPE_CHECKING

import cython
from cython.cimports.dispatcher.core.lookup import Lookup
from cython.cimports.strategies.native import (
    INFINITY,
    Deed,
    Deeds,
    Edge,
    EdgeLists,
    Fit,
    Fits,
    IntLists,
    Ints,
    MinQueue,
    i64,
)

from dispatcher.core.actions import Done
from strategies.compiling.arrays import rows
from strategies.compiling.program import Program
from strategies.envelopes.moves import MoveKind
from strategies.networks.network import TickChoice

# Who is in charge of an event, if no table is.
NOBODY = cython.declare(i64, -3)
WORLD = cython.declare(i64, -2)
CIRCUIT = cython.declare(i64, -1)
OBSERVED = cython.declare(i64, Done.OBSERVED)
EXECUTED = cython.declare(i64, Done.EXECUTED)
CHOSE_SAFE = cython.declare(i64, Done.CHOSE_SAFE)
CHOSE_NEAREST = cython.declare(i64, Done.CHOSE_NEAREST)
CHOSE_DEFAULT = cython.declare(i64, Done.CHOSE_DEFAULT)
EXECUTE = cython.declare(i64, MoveKind.EXECUTE)
MOST_PENDING = cython.declare(i64, 64)  # events that the search for a window's end may pass through


class Follower:
    """The program must be sound. Only `with_windows` does an executed event get its `latest`."""

    if TYPE_CHECKING:  # the fields are in follower.pxd, which mypy does not read
        size: i64
        parts: i64
        with_windows: bool
        lookup: Lookup
        lower: EdgeLists
        waits: EdgeLists
        upper: EdgeLists
        guards: EdgeLists
        dependents: IntLists
        waiters: IntLists
        guarded: IntLists
        keeper: Ints
        window: Ints
        needs: Ints
        starts: Ints
        defaults: Ints
        unguarded: Ints
        times: Ints
        floors: Ints
        unmet: Ints
        picks: Ints
        states: Ints
        clocks: Ints
        held: IntLists
        planned: Fits
        agenda: MinQueue
        deeds: Deeds
        left: i64
        circuit_events: i64
        frontier: MinQueue
        reached: Ints
        reached_by: Ints

    def __init__(self, program: Program, choices: tuple[TickChoice, ...], with_windows: bool) -> None:
        self.size, self.parts, self.with_windows = program.size, len(program.tables.starts), with_windows
        self.times.assign(self.size, INFINITY)
        self.floors.assign(self.size, 0)
        self.reached.assign(self.size, 0)
        self.reached_by.assign(self.size, -1)
        for state in program.tables.starts:
            self.starts.push_back(state)
        self.held.resize(self.parts)
        ranks = [
            sorted(range(len(choice.rewards)), key=choice.by_preference().__getitem__) for choice in choices
        ]
        self.lookup = Lookup(program.tables, ranks)
        self.lookup.times, self.lookup.floors = self.times.data(), self.floors.data()
        self._read_events(program)
        self._read_edges(program)
        self._read_defaults(program, choices)
        self.reset()

    def _read_events(self, program: Program) -> None:
        self.keeper.assign(self.size, NOBODY)
        self.window.assign(self.size, INFINITY)
        for event, _, latest in rows(program.circuit.windows, 3):
            self.circuit_events += self.keeper[event] == NOBODY
            self.keeper[event], self.window[event] = CIRCUIT, latest
        for event in program.circuit.contingents[1::3]:
            self.keeper[event] = WORLD
        for event, part in rows(program.tables.members, 2):
            self.keeper[event] = part

    def _read_edges(self, program: Program) -> None:
        self.lower.resize(self.size)
        self.waits.resize(self.size)
        self.upper.resize(self.size)
        self.dependents.resize(self.size)
        self.waiters.resize(self.size)
        self.needs.assign(self.size, 0)
        for event, earlier, lag in rows(program.circuit.lower + program.order, 3):
            self.lower[event].push_back(Edge(lag, earlier, 0))
            self.dependents[earlier].push_back(event)
            self.needs[event] += 1
        for event, start, end, ticks in rows(program.circuit.waits, 4):
            self.waits[event].push_back(Edge(ticks, start, end))
            self.dependents[start].push_back(event)
            self.waiters[end].push_back(event)
            self.needs[event] += 1
        if self.with_windows:
            for event, other, ticks in rows(program.circuit.upper + program.limits, 3):
                self.upper[event].push_back(Edge(ticks, other, 0))
            for start, end, high in rows(program.circuit.contingents, 3):
                self.upper[end].push_back(Edge(high, start, 0))

    def _read_defaults(self, program: Program, choices: tuple[TickChoice, ...]) -> None:
        self.defaults.assign(len(choices), -1)
        self.guards.resize(len(choices))
        self.guarded.resize(len(choices))
        for choice, option in rows(program.defaults, 2):
            self.defaults[choice] = option
            if not choices[choice].guard:
                self.unguarded.push_back(choice)
            for guard, wanted in choices[choice].guard:
                self.guards[choice].push_back(Edge(wanted, guard, 0))
                self.guarded[guard].push_back(choice)

    def reset(self) -> cython.int:
        """Begin a run: make the choices that belong to the origin, and execute it."""
        event: i64
        part: i64
        self.agenda.clear()
        self.deeds.clear()
        self.unmet, self.states, self.left = self.needs, self.starts, self.circuit_events
        self.picks.assign(self.defaults.size(), -1)
        self.clocks.assign(self.parts, 0)
        self.planned.assign(self.parts, Fit(-1, INFINITY, INFINITY, 0))
        for event in range(self.size):
            self.times[event] = INFINITY
            self.floors[event] = INFINITY if self.needs[event] else 0
            if event and self.keeper[event] == CIRCUIT and not self.needs[event]:
                self._schedule(event)
        self.times[0] = 0
        for choice in self.unguarded:
            self._pick(choice, self.defaults[choice], 0, CHOSE_DEFAULT, 0)
        for part in range(self.parts):
            self.held[part].assign(1, 0)
            self._take_arrivals(part)
        return self._execute(0, 0, 0)

    def arrive(self, event: i64, time: i64) -> cython.int:
        """Put an observation on the agenda."""
        if not 0 <= event < self.size:
            raise IndexError(event)
        self.agenda.push(time, event - self.size)
        return 0

    def slip(self, event: i64, time: i64) -> None:
        """Count from a later time for an event that has happened."""
        if not 0 <= event < self.size:
            raise IndexError(event)
        self.times[event] = time
        for later in self.dependents[event]:
            self._schedule(later)
        part = self.keeper[event]
        if part >= 0:
            self.clocks[part] = max(self.clocks[part], time)
            self._plan(part)

    def next_time(self) -> i64:
        """When the next step is due, or INFINITY."""
        while not self.agenda.empty():
            time, ticket = self.agenda.least(), self.agenda.top()
            if ticket < 0:
                return time
            event, part = (ticket >> 32) - 1, (ticket & 0x7FFFFFFF) - 1
            if part < 0 and self.times[event] == INFINITY and self.floors[event] == time:
                return time
            if part >= 0 and self.planned[part].low == time and self._ticket(part) == ticket:
                return time
            self.agenda.pop()
        return INFINITY

    def next_is_arrival(self) -> bool:
        return self.next_time() < INFINITY and self.agenda.top() < 0

    def step(self) -> cython.int:
        """Do what is first on the agenda, if anything."""
        time = self.next_time()
        if self.agenda.empty():
            return 0
        ticket = self.agenda.top()
        self.agenda.pop()
        if ticket < 0:
            event = ticket + self.size
            part = self.keeper[event]
            self._happen(event, time)
            if part < 0:
                self.deeds.push_back(Deed(OBSERVED, event, time, 0, event))
                return 0
            self.clocks[part] = max(self.clocks[part], time)
            self.held[part].push_back(event)
            return self._take_arrivals(part)
        event, part = (ticket >> 32) - 1, (ticket & 0x7FFFFFFF) - 1
        if part < 0:
            return self._execute(event, time, self._latest(event, time) if self.with_windows else INFINITY)
        self._move(part, self.planned[part])
        return self._take_arrivals(part)

    def finished(self) -> bool:
        part: i64
        if self.left > 0:
            return False
        for part in range(self.parts):
            state = self.lookup.states[self.states[part]]
            if state.first_move < state.end_move:
                return False
        return True

    def take_deeds(self) -> list[tuple[int, int, int, int, int]]:
        """What was done since the last call: kind, subject, time, the option or `latest`, event."""
        taken = []
        for deed in self.deeds:
            taken.append((deed.kind, deed.subject, deed.time, deed.detail, deed.event))
        self.deeds.clear()
        return taken

    def _execute(self, event: i64, time: i64, latest: i64) -> cython.int:
        self.deeds.push_back(Deed(EXECUTED, event, time, latest, event))
        return self._happen(event, time)

    def _happen(self, event: i64, time: i64) -> cython.int:
        self.times[event] = time
        self.left -= NOBODY < self.keeper[event] <= CIRCUIT
        for later in self.dependents[event]:
            self.unmet[later] -= 1
            self._schedule(later)
        for later in self.waiters[event]:
            self._schedule(later)
        return 0

    def _schedule(self, event: i64) -> cython.int:
        """If all that the event waits for has happened, work out how early it may."""
        if self.unmet[event] or self.times[event] < INFINITY:
            return 0
        floor: i64 = 0
        for edge in self.lower[event]:
            floor = max(floor, self.times[edge.other] + edge.weight)
        for edge in self.waits[event]:
            floor = max(floor, min(self.times[edge.cause], self.times[edge.other] + edge.weight))
        self.floors[event] = floor
        if self.keeper[event] == CIRCUIT:
            self.agenda.push(floor, (event + 1) << 32)
        elif self.keeper[event] >= 0:
            self._plan(self.keeper[event])
        return 0

    def _take_arrivals(self, part: i64) -> cython.int:
        """An arrival that the state has no move for broke its bounds, and is held until a state has."""
        i: i64 = 0
        while i < cython.cast(i64, self.held[part].size()):
            fit = self.lookup.arrival(self.states[part], self.held[part][i], self.clocks[part])
            i += 1
            if fit.move >= 0:
                self.held[part][i - 1] = self.held[part].back()
                self.held[part].pop_back()
                self._move(part, fit)
                i = 0
        return self._plan(part)

    def _move(self, part: i64, fit: Fit) -> cython.int:
        move, state = self.lookup.moves[fit.move], self.states[part]
        self.states[part], self.clocks[part] = move.target, fit.low
        kind = CHOSE_NEAREST if fit.miss else CHOSE_SAFE
        i: i64
        for i in range(move.first_pick, move.end_pick):
            self._pick(self.lookup.picks[2 * i], self.lookup.picks[2 * i + 1], fit.low, kind, move.event)
        if move.kind == EXECUTE:
            latest = self.lookup.latest(state, fit.move, fit.low) if self.with_windows else INFINITY
            self._execute(move.event, fit.low, latest)
        elif move.event > 0:
            self.deeds.push_back(Deed(OBSERVED, move.event, self.times[move.event], 0, move.event))
        return 0

    def _plan(self, part: i64) -> cython.int:
        self.planned[part] = self.lookup.next_move(
            self.states[part], self.clocks[part], not self.held[part].empty()
        )
        if self.planned[part].move >= 0:
            self.agenda.push(self.planned[part].low, self._ticket(part))
        return 0

    def _ticket(self, part: i64) -> i64:
        move = self.planned[part].move
        return -1 if move < 0 else ((self.lookup.moves[move].event + 1) << 32) + part + 1

    def _pick(self, choice: i64, option: i64, time: i64, kind: i64, event: i64) -> cython.int:
        self.picks[choice] = option
        self.deeds.push_back(Deed(kind, choice, time, option, event))
        for other in self.guarded[choice]:
            exists: cython.bint = self.picks[other] < 0
            for guard in self.guards[other]:
                exists = exists and self.picks[guard.other] == guard.weight
            if exists:
                self._pick(other, self.defaults[other], time, CHOSE_DEFAULT, event)
        return 0

    def _latest(self, event: i64, time: i64) -> i64:
        """The end of the event's window: the past bounds it directly, and through events still to come."""
        latest = self.window[event]
        self.frontier.clear()
        self.frontier.push(0, event)
        self.reached[event], self.reached_by[event] = 0, event
        for _ in range(MOST_PENDING):
            if self.frontier.empty() or (
                self.frontier.top() != event and time + self.frontier.least() >= latest
            ):
                break
            distance, pending = self.frontier.least(), self.frontier.top()
            self.frontier.pop()
            for edge in self.upper[pending]:
                through = distance + edge.weight
                if self.times[edge.other] < INFINITY:
                    latest = min(latest, self.times[edge.other] + through)
                elif self.reached_by[edge.other] != event or through < self.reached[edge.other]:
                    self.reached[edge.other], self.reached_by[edge.other] = through, event
                    self.frontier.push(through, edge.other)
        return latest
