"""What has happened in a run. It changes only by records, so a journal rebuilds it exactly.

Each event has two times. The Dispatcher works with the *believed* one: an action's planned time, an
observation clamped to its bounds. The run is judged on the *real* one. Where they differ by more than
the tolerance, the Dispatcher is told the truth, and the guarantee ends until a replan restores it.
"""

from __future__ import annotations

import base64
import heapq
from dataclasses import dataclass, replace
from typing import Any

from dispatcher.core.actions import Action, Choose, Execute
from dispatcher.core.dispatcher import Dispatcher
from dispatcher.journal.records import (
    Alarmed,
    Announced,
    Delivered,
    Ended,
    Header,
    Issued,
    Missed,
    Observed,
    Record,
    Replanned,
    Started,
    Witness,
)
from dispatcher.journal.running import RunningLinks
from dispatcher.journal.takeover import Past, catch_up
from dispatcher.protocol.messages import State
from dispatcher.timing.clock import Clock
from dispatcher.timing.plan_time import PlanTime
from strategies.compiling.strategy import Strategy
from strategies.plan.ticks import from_ticks, to_ticks


class Inconsistent(ValueError):
    """A record cannot follow the ones before it."""


@dataclass(slots=True)
class Order:
    """An action that was issued as a command."""

    seq: int
    action: Action
    issued: int
    real: int
    asked: int  # since when it has been undelivered
    delivered: int | None = None  # when that became known
    witness: Witness | None = None
    missed: bool = False


def subject_of(action: Action) -> str:
    return action.event if isinstance(action, Execute) else f"{action.choice}={action.option}"


class History:
    def __init__(self, strategy: Strategy, header: Header, clock: Clock) -> None:
        self.strategy, self.header = strategy, header
        self.time = PlanTime(clock, strategy.plan.unit, header.speed)
        self.tolerance = self.time.ticks(header.tolerance)
        self.reaction = to_ticks(strategy.reaction)
        self.progress = RunningLinks(strategy.plan)
        self.state: State = "waiting"
        self.started: Started | None = None
        self.ended: Ended | None = None
        self.announced = False
        self.last = 0  # the time of the last record
        self.believed: dict[str, int] = {}
        self.real: dict[str, int] = {}
        self.times: dict[str, float] = {}  # the real times in the plan's unit, ready for each status
        self.orders: list[Order] = []
        self.order_of: dict[str, Order] = {}  # by event
        self.undelivered: dict[int, Order] = {}
        self.unconfirmed: dict[int, Order] = {}
        self.received_through = 0  # the plant has shown that it had the commands up to this one
        self.alarmed: dict[tuple[str, str], int] = {}  # (kind, event): when
        self.guaranteed = strategy.guaranteed
        self.surprises = 0  # how often the run left what its strategy expected
        self.replans = 0
        self.batching = False  # the Dispatcher has not been asked since it was last told something
        self.deadlines: list[tuple[int, str]] = []  # a heap of running links; an entry may be too early
        self._windows: dict[str, tuple[int, int]] = {}
        self._dispatcher = Dispatcher(strategy)
        self._owed: list[Action] = []  # by a strategy that took over
        self._told: dict[str, int] = {}  # the Dispatcher's times of the events that it handed out
        self._advanced = 0

    @property
    def finished(self) -> bool:
        """Has every command been issued, and every observation come?"""
        return self.due() is None and self._dispatcher.finished

    def now(self) -> int:
        return max(self.time.now(), self.last) if self.started else 0

    def signature(self) -> dict[str, Any]:
        """What every message of the executive carries."""
        return {"timestamp": self.time.timestamp(), "instance": self.header.instance}

    def due(self) -> int | None:
        due, self.batching = self._dispatcher.due(), False
        if self._owed:
            return self._advanced
        return None if due is None else to_ticks(due)

    def window(self, event: str) -> tuple[int, int]:
        """The durations that the strategy in charge expects of the running link that ends here."""
        link = self.progress.running[event]
        return self._windows.get(event, (link.low, link.high))

    def deadline(self, event: str, high: int | None = None) -> int:
        """After this, a running link is overdue."""
        high = self.window(event)[1] if high is None else high
        return self.real[self.progress.start_of(event)] + high + self.reaction + self.tolerance

    def _surprise(self) -> None:
        self.guaranteed = False
        self.surprises += 1

    def apply(self, record: Record) -> None:
        if self.ended and not isinstance(record, Announced):
            raise Inconsistent("it follows the end of the run")
        closes = isinstance(record, Ended | Announced)
        if not closes and (self.state == "waiting") != isinstance(record, Started):
            raise Inconsistent("a run starts once, before anything else")
        match record:
            case Observed():
                if not record.batched:
                    self.due()
                self._observe(record.event, record.time)
            case Delivered():
                self._deliver(record)
            case Issued():
                if self.issue(record.at) != record:
                    raise Inconsistent("the strategy gives other commands here")
            case Missed():
                self._miss(self._order(record.seq), record.at)
            case Alarmed():
                self._alarm(record)
            case Replanned():
                strategy = Strategy.from_bytes(base64.b64decode(record.strategy))
                if strategy.plan != self.strategy.plan or not self.hand_over(record, Dispatcher(strategy)):
                    raise Inconsistent("its strategy does not fit the run")
            case Started():
                self.state, self.started = "running", record
            case Ended():
                self.state, self.ended = record.state, record
            case Announced():
                self.announced = self.ended is not None
        self.last = max(self.last, record.at)

    def issue(self, now: int) -> Issued:
        """Take the actions of the next instant. One at a time, so that a late one can delay the rest."""
        due = self.due()
        if due is None or due > now:
            raise Inconsistent("no command is due")
        self._advanced = max(self._advanced, due)
        actions = self._owed or self._dispatcher.advance(from_ticks(self._advanced))
        self._owed = []
        for action in actions:
            if isinstance(action, Execute) and action.latest < action.time:
                # The strategy's window assumed bounds that broke. The plan's links may still allow more.
                latest = self.progress.latest(action.event, self.real)
                action = replace(action, latest=from_ticks(latest))
            order = Order(len(self.orders) + 1, action, now, now, now)
            self.orders.append(order)
            self.undelivered[order.seq] = self.unconfirmed[order.seq] = order
            if isinstance(action, Choose):
                self._await(self.progress.chose(action.choice, action.option))
            else:
                self.order_of[action.event], self._told[action.event] = order, to_ticks(action.time)
                self._happen(action.event, to_ticks(action.time), now)
                self._date(order, now)
        self.last = max(self.last, now)
        return Issued(at=now, subjects=[subject_of(action) for action in actions])

    def hand_over(self, record: Replanned, dispatcher: Dispatcher) -> bool:
        """Put a new strategy's fresh Dispatcher in charge, if it fits what has happened."""
        past = Past(self.believed, self.real, self.order_of.keys(), self.progress.choices)
        successor = catch_up(dispatcher, record, past, self.tolerance)
        if successor is None:
            return False
        self._dispatcher, (self._owed, self._told, self._advanced) = dispatcher, successor
        self.believed.update(
            (e, self._told[e]) for e in list(self.believed)[record.frozen :] if e in self._told
        )
        self._windows, self.guaranteed = record.windows, True
        self.replans += 1
        self._reset_deadlines()
        return True

    def _observe(self, event: str, time: int) -> None:
        if event not in self.progress.running:
            raise Inconsistent("the event was not awaited")
        start, (low, high) = self.progress.start_of(event), self.window(event)
        since, believed = self.believed[start], time
        if low - self.tolerance <= time - self.real[start] <= high + self.tolerance:
            believed = min(max(time, since + low), since + high)
        else:
            self._surprise()
        if self.orders[-1].issued > time + self.reaction + self.tolerance:
            self._surprise()  # a command went out that may have needed this news
        believed = max(believed, since)
        self._dispatcher.observe(event, from_ticks(believed))
        self.batching = True
        if start in self.order_of:
            self.received_through = max(self.received_through, self.order_of[start].seq)
        self._happen(event, believed, time)

    def _happen(self, event: str, believed: int, real: int) -> None:
        self.believed[event], self.real[event], self.times[event] = believed, real, from_ticks(real)
        self._await(self.progress.happened(event))

    def _await(self, events: list[str]) -> None:
        for event in events:
            heapq.heappush(self.deadlines, (self.deadline(event), event))

    def _reset_deadlines(self) -> None:
        self.deadlines.clear()
        self._await(list(self.progress.running))

    def _order(self, seq: int) -> Order:
        if not 1 <= seq <= len(self.orders):
            raise Inconsistent("there is no such command")
        return self.orders[seq - 1]

    def _miss(self, order: Order, now: int) -> None:
        if order.seq not in self.undelivered:
            self.undelivered[order.seq], order.asked = order, now
        order.missed, order.witness = True, None

    def _deliver(self, record: Delivered) -> None:
        order = self._order(record.seq)
        self.undelivered.pop(order.seq, None)
        order.delivered, order.witness = record.at, record.witness
        if record.witness == "plant":
            self.unconfirmed.pop(order.seq, None)
            self.received_through = max(self.received_through, order.seq)
        self._date(order, record.time)

    def _date(self, order: Order, real: int) -> None:
        order.real = real
        if not isinstance(order.action, Execute):
            return
        event = order.action.event
        self.real[event], self.times[event] = real, from_ticks(real)
        if abs(real - self.believed[event]) > self.tolerance:
            if real < self.believed[event]:  # the plant obeyed an earlier copy than was thought
                self._reset_deadlines()
            elif real > self._told[event]:
                self.due()  # asked or not before, the Dispatcher is now in the same state
                self._dispatcher.slip(event, from_ticks(real))
                self._told[event] = real
            self.believed[event] = real
            self._surprise()

    def _alarm(self, record: Alarmed) -> None:
        if record.event not in self.progress.numbers:
            raise Inconsistent("the plan has no such event")
        self.alarmed.setdefault((record.kind, record.event), record.at)
        if record.kind == "overrun" and record.event in self.progress.running:
            self._surprise()
