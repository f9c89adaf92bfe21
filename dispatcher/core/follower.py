# cython: language_level=3
"""Follow a program one step at a time, in ticks. The dispatcher and Monte Carlo both run on this.

The agenda holds what will happen unless something is observed first: arrivals, the circuit's events
whose predecessors are done, and each table's next move. Its entries are a time and a *ticket*, which
says what is meant and breaks ties: arrivals first, then events in the plan's order. An entry is never
removed early; it goes stale, and is dropped when it comes up.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import cython
from cython.cimports.dispatcher.core.deadlines import Deadlines
from cython.cimports.dispatcher.core.lookup import Lookup
from cython.cimports.dispatcher.core.queues import Queues
from cython.cimports.strategies.native import (
    INFINITY,
    Edge,
    EdgeLists,
    Fit,
    Fits,
    IntLists,
    Ints,
    MinQueue,
    Step,
    Steps,
    i64,
)

from dispatcher.core.actions import StepKind
from dispatcher.core.foresight import Forgone, forgone
from strategies.compiling.arrays import rows
from strategies.compiling.program import Program
from strategies.envelopes.moves import MoveKind
from strategies.networks.network import Network, TickChoice

# Who is in charge of an event, if no table is.
NOBODY = cython.declare(i64, -3)
WORLD = cython.declare(i64, -2)
CIRCUIT = cython.declare(i64, -1)
OBSERVED = cython.declare(i64, StepKind.OBSERVED)
EXECUTED = cython.declare(i64, StepKind.EXECUTED)
LEARNED = cython.declare(i64, StepKind.LEARNED)
CHOSE_SAFE = cython.declare(i64, StepKind.CHOSE_SAFE)
CHOSE_NEAREST = cython.declare(i64, StepKind.CHOSE_NEAREST)
CHOSE_DEFAULT = cython.declare(i64, StepKind.CHOSE_DEFAULT)
EXECUTE = cython.declare(i64, MoveKind.EXECUTE)


class Follower:
    """Follows a sound program, made for the plan whose `network` this is. All times are the agent's.

    Given the `lows` that `Deadlines` needs, it serves one live run: each executed event gets its `latest`,
    and `forgone` explains the options that the total ruled out. Otherwise it can be reset for many runs.
    """

    if TYPE_CHECKING:  # The fields are in follower.pxd, which mypy does not read.
        size: i64
        parts: i64
        lookup: Lookup
        queues: Queues
        deadlines: Deadlines
        lower: EdgeLists
        waits: EdgeLists
        guards: EdgeLists
        dependents: IntLists
        waiters: IntLists
        guarded: IntLists
        keeper: Ints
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
        revealed: Ints  # For an arrival on the agenda, the choice that it reveals, and its outcome.
        outcomes: Ints
        idle: Ints  # For each part, a time until which it can do without the agent.
        unanswered: IntLists
        planned: Fits
        agenda: MinQueue
        idling: MinQueue
        steps: Steps
        left: i64
        circuit_events: i64
        held_until: i64
        forgone: dict[int, Forgone]

    def __init__(
        self, program: Program, network: Network, lows: Mapping[tuple[int, int], int] | None
    ) -> None:
        self.size, self.parts, self.forgone = program.size, len(program.tables.starts), {}
        self.times.assign(self.size, INFINITY)
        self.floors.assign(self.size, 0)
        self.revealed.assign(self.size, -1)
        self.outcomes.assign(self.size, -1)
        self.picks.assign(len(network.choices), -1)
        self.idle.assign(self.parts, INFINITY)
        for state in program.tables.starts:
            self.starts.push_back(state)
        self.unanswered.resize(self.parts)
        ranks = [sorted(range(len(c.rewards)), key=c.by_preference().__getitem__) for c in network.choices]
        self.lookup = Lookup(program.tables, ranks)
        self.lookup.times, self.lookup.floors = self.times.data(), self.floors.data()
        self.lookup.made = self.picks.data()
        if program.queues:
            self.queues = Queues(program, network)
            self.queues.made = self.picks.data()
        if lows is not None:
            self.deadlines = Deadlines(program, lows)
            self.deadlines.times = self.times.data()
        self._read_events(program)
        self._read_edges(program)
        self._read_defaults(program, network.choices)
        self.reset()

    def _read_events(self, program: Program) -> None:
        self.keeper.assign(self.size, NOBODY)
        for event in program.circuit.windows[::3]:
            self.circuit_events += self.keeper[event] == NOBODY
            self.keeper[event] = CIRCUIT
        for event in program.circuit.contingents[1::3]:
            self.keeper[event] = WORLD
        for event, part in rows(program.tables.members, 2):
            self.keeper[event] = part

    def _read_edges(self, program: Program) -> None:
        self.lower.resize(self.size)
        self.waits.resize(self.size)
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
        choice: i64
        self.agenda.clear()
        self.steps.clear()
        self.unmet, self.states, self.left, self.held_until = self.needs, self.starts, self.circuit_events, 0
        for choice in range(cython.cast(i64, self.picks.size())):
            self.picks[choice] = -1
        self.clocks.assign(self.parts, 0)
        self.planned.assign(self.parts, Fit(-1, INFINITY, INFINITY, 0))
        if self.queues is not None:
            self.queues.reset()
        for event in range(self.size):
            self.times[event] = INFINITY
            self.floors[event] = INFINITY if self.needs[event] else 0
            if event and self.keeper[event] == CIRCUIT and not self.needs[event]:
                self._schedule(event)
        self.times[0] = 0
        for choice in self.unguarded:
            self._pick(choice, self.defaults[choice], 0, CHOSE_DEFAULT, 0)
        for part in range(self.parts):
            self.unanswered[part].assign(1, 0)
            self._answer_arrivals(part)
        self._happen(0, 0)
        return self._report(EXECUTED, 0, 0)

    def arrive(self, event: i64, time: i64, choice: i64, outcome: i64) -> cython.int:
        """Put an observation on the agenda. Without an outcome, `choice` is -1."""
        if not (0 <= event < self.size and choice < cython.cast(i64, self.picks.size())):
            raise IndexError(event)
        self.revealed[event], self.outcomes[event] = choice, outcome
        self.agenda.push(time, event - self.size)
        return 0

    def slip(self, event: i64, time: i64) -> None:
        """Count from a later time for an event that has happened."""
        if not 0 <= event < self.size:
            raise IndexError(event)
        self.times[event] = time
        if self.deadlines is not None:
            self.deadlines.moved(event)
        for later in self.dependents[event]:
            self._schedule(later)
        part = self.keeper[event]
        if part >= 0:
            self.clocks[part] = max(self.clocks[part], time)
            self._plan(part)

    def hold(self, since: i64, until: i64) -> None:
        """Commands have been held up from `since` on, so execute nothing more before `until`."""
        self.held_until = max(self.held_until, until)
        if self.queues is not None:
            self.queues.hold_up(since, until)

    def next_time(self) -> i64:
        """When the next step is due, or INFINITY."""
        while not self.agenda.empty():
            time, ticket = self.agenda.least(), self.agenda.top()
            event, part = (ticket >> 32) - 1, (ticket & 0x7FFFFFFF) - 1
            held: cython.bint = time < self.held_until
            if ticket < 0:
                if not (held and self.queues is not None and self.queues.is_queued[ticket + self.size]):
                    return time
                self.agenda.pop()
                self.agenda.push(self.held_until, ticket)
                continue
            if part < 0:
                current: cython.bint = self.times[event] == INFINITY and self.floors[event] == time
            else:
                current = self.planned[part].low == time and self._ticket(part) == ticket
            if current and not held:
                return time
            self.agenda.pop()
            if current and part < 0:
                self._schedule(event)
            elif current:
                self._plan(part)
        return INFINITY

    def next_is_news(self) -> bool:
        """Whether the next step takes in an observation. A start that a queue grants is none."""
        if self.next_time() == INFINITY or self.agenda.top() >= 0:
            return False
        return self.queues is None or not self.queues.is_queued[self.agenda.top() + self.size]

    def step(self) -> cython.int:
        """Do what is first on the agenda, if anything."""
        time = self.next_time()
        if self.agenda.empty():
            return 0
        ticket = self.agenda.top()
        self.agenda.pop()
        if ticket < 0:
            return self._take_arrival(ticket + self.size, time)
        event, part = (ticket >> 32) - 1, (ticket & 0x7FFFFFFF) - 1
        if part < 0:
            latest = INFINITY if self.deadlines is None else self._latest(self.deadlines.own[event], time)
            self._happen(event, time)
            return self._report(EXECUTED, event, latest)
        self._move(part, self.planned[part])
        return self._answer_arrivals(part)

    def finished(self) -> bool:
        """Whether every event is done or skipped."""
        part: i64
        if self.left > 0:
            return False
        for part in range(self.parts):
            state = self.lookup.states[self.states[part]]
            if state.first_move < state.end_move:
                return False
        return True

    def idle_until(self, now: i64) -> i64:
        """Until when all commands may be held up, from now on."""
        return self._latest(INFINITY, now)

    def upcoming(self, most: i64) -> list[tuple[int, int, int]]:
        """The first events that are due unless news comes, each with its time and its own deadline."""
        found: dict[int, tuple[int, int, int]] = {}
        agenda = cython.declare(MinQueue, self.agenda)
        while not agenda.empty() and len(found) < most:
            time, ticket = agenda.least(), agenda.top()
            event, part = (ticket >> 32) - 1, (ticket & 0x7FFFFFFF) - 1
            agenda.pop()
            if ticket < 0 or event < 0:
                continue
            if part < 0 and self.times[event] == INFINITY and self.floors[event] == time:
                found[event] = event, max(time, self.held_until), self.deadlines.own[event]
            elif part >= 0 and self.planned[part].low == time and self._ticket(part) == ticket:
                found[event] = event, max(time, self.held_until), self.planned[part].high
        return list(found.values())

    def take_steps(self) -> list[tuple[int, int, int, int, int]]:
        """What was done since the last call: kind, subject, time, the option or `latest`, event."""
        taken = []
        for step in self.steps:
            taken.append((step.kind, step.subject, step.time, step.detail, step.event))
        self.steps.clear()
        return taken

    def _take_arrival(self, event: i64, time: i64) -> cython.int:
        part = self.keeper[event]
        granted: cython.bint = self.queues is not None and self.queues.is_queued[event] != 0
        latest = self._latest(INFINITY, time) if granted and self.deadlines is not None else INFINITY
        self._happen(event, time)
        if self.revealed[event] >= 0:
            self._pick(self.revealed[event], self.outcomes[event], time, LEARNED, event)
        if part < 0:
            return self._report(EXECUTED if granted else OBSERVED, event, latest)
        self.clocks[part] = max(self.clocks[part], time)
        self.unanswered[part].push_back(event)
        return self._answer_arrivals(part)

    def _happen(self, event: i64, time: i64) -> cython.int:
        self.times[event] = time
        self.left -= NOBODY < self.keeper[event] <= CIRCUIT
        for later in self.dependents[event]:
            self.unmet[later] -= 1
            self._schedule(later)
        for later in self.waiters[event]:
            self._schedule(later)
        if self.deadlines is not None:
            self.deadlines.happened(event)
        return 0

    def _report(self, kind: i64, event: i64, latest: i64) -> cython.int:
        """The event has happened, and the choices that it forces are made."""
        time = self.times[event]
        self.steps.push_back(Step(kind, event, time, latest, event))
        if self.queues is not None:
            self.queues.happened(event, time)
            for start in self.queues.granted:
                self.arrive(start, max(time, self.queues.last_request), -1, -1)
            self.queues.granted.clear()
        return 0

    def _schedule(self, event: i64) -> cython.int:
        """If all that the event waits for has happened, work out how early it may."""
        if self.unmet[event] or self.times[event] < INFINITY:
            return 0
        floor: i64 = self.held_until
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

    def _answer_arrivals(self, part: i64) -> cython.int:
        """An arrival that the state has no move for broke its bounds, and is kept until a state has one."""
        i: i64 = 0
        while i < cython.cast(i64, self.unanswered[part].size()):
            fit = self.lookup.arrival(self.states[part], self.unanswered[part][i], self.clocks[part])
            i += 1
            if fit.move >= 0:
                self.unanswered[part][i - 1] = self.unanswered[part].back()
                self.unanswered[part].pop_back()
                self._move(part, fit)
                i = 0
        return self._plan(part)

    def _move(self, part: i64, fit: Fit) -> cython.int:
        move, state = self.lookup.moves[fit.move], self.states[part]
        latest: i64 = fit.low
        if self.deadlines is not None:
            if move.kind == EXECUTE:
                self.idle[part] = INFINITY  # The move's own limit stands for its part.
                latest = self._latest(self.lookup.latest(state, fit.move, fit.low), fit.low)
            if self.lookup.for_total and not fit.miss and move.first_pick < move.end_pick:
                self.forgone.update(forgone(self.lookup, self.size, state, fit.move, fit.low))
        self.states[part], self.clocks[part] = move.target, fit.low
        kind = CHOSE_NEAREST if fit.miss else CHOSE_SAFE
        i: i64
        for i in range(move.first_pick, move.end_pick):
            choice = self.lookup.picks[2 * i]
            if self.picks[choice] < 0:  # An outcome was picked when it arrived.
                self._pick(choice, self.lookup.picks[2 * i + 1], fit.low, kind, move.event)
        if move.kind == EXECUTE:
            self._happen(move.event, fit.low)
            self._report(EXECUTED, move.event, latest)
        elif move.event > 0:
            granted: cython.bint = self.queues is not None and self.queues.is_queued[move.event] != 0
            self._report(EXECUTED if granted else OBSERVED, move.event, latest)
        return 0

    def _plan(self, part: i64) -> cython.int:
        now = max(self.clocks[part], self.held_until)
        self.planned[part] = self.lookup.next_move(self.states[part], now, not self.unanswered[part].empty())
        if self.planned[part].move >= 0:
            self.agenda.push(self.planned[part].low, self._ticket(part))
        if self.deadlines is not None:
            self.idle[part] = now  # The true limit is worked out only if this one is in the way.
            self.idling.push(now, part)
        return 0

    def _ticket(self, part: i64) -> i64:
        move = self.planned[part].move
        return -1 if move < 0 else ((self.lookup.moves[move].event + 1) << 32) + part + 1

    def _pick(self, choice: i64, option: i64, time: i64, kind: i64, event: i64) -> cython.int:
        self.picks[choice] = option
        self.steps.push_back(Step(kind, choice, time, option, event))
        for other in self.guarded[choice]:
            exists: cython.bint = self.picks[other] < 0
            for guard in self.guards[other]:
                exists = exists and self.picks[guard.other] == guard.weight
            if exists:
                self._pick(other, self.defaults[other], time, CHOSE_DEFAULT, event)
        return 0

    def _latest(self, own: i64, now: i64) -> i64:
        """An event's own limit, and that of everything else, since all later commands wait for it."""
        if own <= now:
            return own
        latest = min(own, self.deadlines.first(now))
        if self.queues is not None and self.queues.grace < INFINITY:
            latest = min(latest, now + self.queues.grace - self.queues.held_up)
        while not self.idling.empty() and now < latest > self.idling.least():
            until, part = self.idling.least(), self.idling.top()
            self.idling.pop()
            if until == self.idle[part]:
                self.idle[part] = self.lookup.idle_until(self.states[part], max(now, self.clocks[part]))
                latest = min(latest, self.idle[part])
                self.idling.push(self.idle[part], part)
        return max(latest, now)
