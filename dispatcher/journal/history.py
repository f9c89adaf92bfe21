"""What has happened in a run. It changes only by records, so a journal rebuilds it exactly.

Each event has two times. The Dispatcher works with the *assumed* one: an action's planned time, or an
observation moved to within its bounds. The run is judged on the *real* one. Where they differ by more than
the latency and the tolerance, that is a *surprise*: the Dispatcher is told the truth, and the guarantee
ends until a replan restores it.
"""

from __future__ import annotations

import base64
import heapq
import math
from dataclasses import replace
from itertools import islice
from typing import Any, assert_never

from dispatcher.core import dispatcher as core
from dispatcher.core.actions import Action, Choose, Execute
from dispatcher.core.running import RunningLinks
from dispatcher.journal import records
from dispatcher.journal.orders import Inconsistent, Order, Orders, subject_of
from dispatcher.journal.takeover import Past, Successor
from dispatcher.protocol.messages import Amendment, RunState
from dispatcher.timing.clock import Clock
from dispatcher.timing.plan_time import PlanTime
from strategies.compiling.strategy import Strategy
from strategies.networks.latency import Delays
from strategies.networks.network import holds
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY, from_ticks, to_ticks

# What may come before the start of a run, and what after its end.
_BEFORE = (records.Started, records.Ended, records.Replanned, records.Refused, records.Upgraded)
_AFTER = (records.Announced, records.Delivered, records.Alarmed)


class History:
    """Times are ticks since the origin. `strategy` is the first one, and `plan` has every amendment."""

    def __init__(self, strategy: Strategy, header: records.Header, clock: Clock, version: int = 2) -> None:
        self.strategy, self.header, self.version = strategy, header, version
        self.time = PlanTime(clock, strategy.plan.unit, header.speed)
        self.tolerance = self.time.ticks(header.tolerance)
        self.state: RunState = "waiting"
        self.started: records.Started | None = None
        self.ended: records.Ended | None = None
        self.announced = False
        self.last = 0  # The time of the last record.
        self.revision = 0  # This grows with each change that a status shows.
        self.assumed: dict[str, int] = {}
        self.real: dict[str, int] = {}
        self.times: dict[str, float] = {}  # The real times in the plan's unit, ready for each status.
        self.outcome_at: dict[str, str] = {}
        self.reasons: dict[str, str] = {}
        self.orders = Orders()
        self.alarmed: dict[tuple[str, str], int] = {}  # When each kind of alarm was first raised of an event.
        self.guaranteed = strategy.guaranteed
        self.surprises = self.replans = self.slowest_news = 0
        self.gave_up: list[int] = []
        self.amendments: list[Amendment] = []
        self.refusals: dict[str, str] = {}
        self.paused_at: int | None = None
        self.resume_by = self.resumed_at = 0
        self.deadlines: list[tuple[int, str]] = []  # A heap of the running links. An entry may be too early.
        self.ids: dict[tuple[str, str], int] = {}  # The number in a command's id, which no amendment changes.
        self.due: int | None = 0  # When the next command is, as of the last `catch_up`.
        self.has_news = False  # The Dispatcher has been told something since then.
        self._windows: dict[str, tuple[int, int]] = {}
        self._dispatcher = core.Dispatcher(strategy)
        self._owed: list[Action] = []  # The Dispatcher has handed these out, and they are not issued yet.
        self._told: dict[str, int] = {}  # The Dispatcher's times of the events that it has handed out.
        self._prepared: records.Issued | None = None
        self._advanced = 0
        self._take_plan(strategy.plan)

    @property
    def finished(self) -> bool:
        """Has every command been issued, and every observation come?"""
        return self.due is None and not self.has_news and self._dispatcher.finished

    def now(self) -> int:
        """The plan's time, which never goes back."""
        return max(self.time.now(), self.last) if self.started else 0

    def signature(self) -> dict[str, Any]:
        """What every message of the executive carries."""
        return {"timestamp": self.time.timestamp(), "instance": self.header.instance}

    def latency(self, event: str) -> int:
        """How late the event's command may take effect, if it was commanded."""
        return self.delays.command[self.progress.numbers[event]] if event in self.orders.of_event else 0

    def news_latency(self, event: str) -> int:
        """How late its news may come, if it is observed."""
        return self.delays.heard[self.progress.numbers[event]]

    def began(self, event: str) -> tuple[int, int]:
        """The first and the last time at which the running link that ends here may have begun."""
        start = self.progress.start_of(event)
        real, latency = self.real[start], self.latency(start)
        return (
            (min(real, self.assumed[start]), max(real, self.assumed[start] + latency))
            if latency
            else (real, real)
        )

    def window(self, event: str) -> tuple[int, int]:
        """The durations that the strategy in charge expects of the running link that ends here."""
        link = self.progress.running[event]
        return self._windows.get(event, (link.low, link.high))

    def deadline(self, event: str, high: int | None = None) -> int:
        """After this, a running link is overdue."""
        high = self.window(event)[1] if high is None else high
        return self.began(event)[1] + high + self.news_latency(event) + self.tolerance

    def upcoming(self, most: int) -> list[tuple[str, int, int]]:
        """The events that will be commanded next unless news comes, with their windows."""
        return core.upcoming(self._dispatcher, most)

    def catch_up(self) -> None:
        """Let the Dispatcher work through the news.

        The next `Observed` records whether this came before it.
        """
        due, self.has_news = self._dispatcher.due(), False
        self.due = self._advanced if self._owed else None if due is None else to_ticks(due)
        if self.due is not None:
            self.due = max(self.due, self.resumed_at)

    def prepare_issue(self, now: int) -> records.Issued:
        """The record for the actions of the next instant. Nothing that others can see has changed yet.

        One instant goes at a time, so that a command that is late can delay the rest.
        """
        self.catch_up()
        if self.due is None or self.due > now or self.paused_at is not None:
            raise Inconsistent("no command is due")
        if not self._owed:
            self._advanced = max(self._advanced, self.due)
            self._owed = self._dispatcher.advance(from_ticks(self._advanced))
        self._prepared = records.Issued(at=now, subjects=[subject_of(action) for action in self._owed])
        return self._prepared

    def accepts(self, record: records.Replanned, successor: Successor) -> bool:
        """Bring the successor up to date, and say whether it fits what has happened."""

        def counted(event: str) -> int:
            return max(self.real[event] - self.latency(event), min(self.assumed[event], self.real[event]))

        commanded = self.orders.of_event.keys()
        past = Past(self.assumed, self.real, commanded, self.progress.choices, self.outcome_at, counted)
        return successor.fits(record, past, self.tolerance, self.paused_at is not None)

    def apply(self, record: records.Record, successor: Successor | None = None) -> None:
        """Raises ValueError if the record cannot have happened. A `successor` has been accepted already."""
        if self.ended and not isinstance(record, _AFTER):
            raise Inconsistent("it follows the end of the run")
        if not self.ended and (
            isinstance(record, records.Started) if self.started else not isinstance(record, _BEFORE)
        ):
            raise Inconsistent("a run starts once, before anything else")
        self.revision += not isinstance(record, records.Delivered | records.Missed | records.Announced)
        match record:
            case records.Observed():
                self._observe(record)
            case records.Delivered():
                self._date(self.orders.deliver(record))
            case records.Issued():
                self._issue(record)
            case records.Missed():
                self.orders.miss(record.seq, record.at)
            case records.Alarmed():
                self._alarm(record)
            case records.Replanned():
                self._hand_over(record, successor or self._stored_successor(record))
            case records.Refused():
                self.refusals[record.id] = record.message
            case records.Paused():
                self.paused_at, self.resume_by = record.at, record.at
                self._extend_pause(record.at)
            case records.Resumed():
                self._resume(record.at)
            case records.Started():
                self.state, self.started = "running", record
            case records.Ended():
                self._end(record)
            case records.Announced():
                self.announced = self.ended is not None
            case records.Upgraded():
                self.version = 2
            case _:
                assert_never(record)
        self.last = max(self.last, record.at)

    def _take_plan(self, plan: Plan) -> None:
        self.plan, self.progress = plan, RunningLinks(plan)
        self.delays = Delays.of(plan, self.progress.network, self.strategy.reaction)
        for kind, names in (("e", self.progress.names), ("c", plan.choices)):
            known = sum(own == kind for own, _ in self.ids)
            new = [(kind, name) for name in names if (kind, name) not in self.ids]
            self.ids.update(zip(new, range(known, known + len(new)), strict=True))

    def _surprise(self) -> None:
        self.guaranteed = False
        self.surprises += 1
        self.revision += 1

    def _issue(self, record: records.Issued) -> None:
        if (self._prepared or self.prepare_issue(record.at)) != record:
            raise Inconsistent("the strategy gives other commands here")
        actions, self._owed, self._prepared = self._owed, [], None
        for place, action in enumerate(actions):
            if isinstance(action, Choose):
                self.orders.add(action, record.at)
                self.reasons[action.choice] = action.reason
                self._await(self.progress.chose(action.choice, action.option))
                continue
            if action.latest < action.time:
                # The strategy's window assumed bounds that broke. The plan's links may still allow more.
                action = replace(action, latest=from_ticks(self._last_moment(action.event)))
            for later in actions[place + 1 :] if action.units else ():
                if isinstance(later, Execute):  # A unit may change hands within this instant.
                    self.progress.give_back(later.event)
            order = self.orders.add(action, record.at)
            self._told[action.event] = to_ticks(action.time)
            self._happen(action.event, to_ticks(action.time), record.at)
            if action.units:  # After a replan, only this history knows which units are taken.
                order.action = replace(action, units=self.progress.taken_at(action.event))
            self._date(order)
        self.catch_up()

    def _last_moment(self, event: str) -> int:
        """The last time at which the event keeps its links to those that have happened."""
        limits = (
            self.real[other] + most
            for link, other, most in self.progress.limits.get(event, ())
            if other in self.real and holds(link.label, self.progress.assignment)
        )
        return min(limits, default=INFINITY)

    def _stored_successor(self, record: records.Replanned) -> Successor:
        successor = Successor(Strategy.from_bytes(base64.b64decode(record.strategy)))
        if not (record.amendment or successor.strategy.plan == self.plan) or not self.accepts(
            record, successor
        ):
            raise Inconsistent("its strategy does not fit the run")
        return successor

    def _hand_over(self, record: records.Replanned, successor: Successor) -> None:
        if record.amendment:
            self._amend(record.amendment, successor.strategy.plan)
        self._dispatcher, self._owed = successor.dispatcher, successor.owed
        self._told, self._advanced = successor.planned, successor.advanced
        self.assumed.update(
            [(e, self._told[e]) for e in islice(self.assumed, record.frozen, None) if e in self._told]
        )
        self._windows, self.gave_up, self.guaranteed = record.windows, record.gave_up, not record.gave_up
        self.replans += not record.amendment
        self._reset_deadlines()
        if self.paused_at is not None:
            self.paused_at = self.resume_by = record.at
            self._extend_pause(record.at)
        self.catch_up()

    def _amend(self, amendment: Amendment, plan: Plan) -> None:
        old = self.progress
        self.amendments.append(amendment)
        self._take_plan(plan)
        try:
            units = {event: old.taken_at(event) for event in self.real}
            self.progress.catch_up(self.real, old.choices | old.outcomes, units)
        except KeyError:
            raise Inconsistent("the amended plan lacks what has happened") from None

    def _observe(self, record: records.Observed) -> None:
        event, time = record.event, record.time
        if event not in self.progress.running:
            raise Inconsistent("the event was not awaited")
        if not record.batched:
            self.catch_up()
        start, (low, high), (first, last) = (
            self.progress.start_of(event),
            self.window(event),
            self.began(event),
        )
        since, assumed = self.assumed[start], time
        if first + low - self.tolerance <= time <= last + high + self.tolerance:
            assumed = min(max(time, since + low), since + self.latency(start) + high)
        else:
            self._surprise()
        if self.orders.all[-1].issued > time + self.news_latency(event) + self.tolerance:
            self._surprise()  # A command has gone out that may have needed this news.
        assumed = max(assumed, since)
        self._dispatcher.observe(event, from_ticks(assumed), record.outcome)
        self.has_news, self.slowest_news = True, max(self.slowest_news, record.at - time)
        if order := self.orders.of_event.get(start):
            self.orders.received_through = max(self.orders.received_through, order.seq)
        if record.outcome is not None:
            self.outcome_at[event] = record.outcome
            self._await(self.progress.chose(self.progress.outcomes_of(event)[0], record.outcome))
        self._happen(event, assumed, time)
        if self.paused_at is not None and record.at <= self.resume_by:
            self._extend_pause(record.at)

    def _extend_pause(self, now: int) -> None:
        """What has been observed may leave more time than the worst case did."""
        assert self.paused_at is not None
        self.catch_up()
        core.hold(self._dispatcher, self.paused_at, now)
        if not any(isinstance(action, Execute) for action in self._owed):
            self.resume_by = max(self.resume_by, core.idle_until(self._dispatcher, now))

    def _resume(self, now: int) -> None:
        if self.paused_at is None:
            raise Inconsistent("the run was not paused")
        core.hold(self._dispatcher, self.paused_at, now)
        if now > self.resume_by + self.tolerance:
            self._surprise()
        self.paused_at, self.resumed_at = None, now
        self.catch_up()

    def _end(self, record: records.Ended) -> None:
        self.state, self.ended, self.paused_at = record.state, record, None
        self.guaranteed &= record.state == "succeeded"
        for event in record.cleanup:
            if event not in self.progress.numbers or event in self.real:
                raise Inconsistent("there is no such event to command")
            self.orders.add(Execute(event, from_ticks(record.at), math.inf), record.at, cleanup=True)
            self.times[event] = from_ticks(record.at)

    def _happen(self, event: str, assumed: int, real: int) -> None:
        self.assumed[event], self.real[event], self.times[event] = assumed, real, from_ticks(real)
        self._await(self.progress.happened(event))

    def _await(self, events: list[str]) -> None:
        for event in events:
            heapq.heappush(self.deadlines, (self.deadline(event), event))

    def _reset_deadlines(self) -> None:
        self.deadlines.clear()
        self._await(list(self.progress.running))

    def _date(self, order: Order) -> None:
        if not isinstance(order.action, Execute) or order.cleanup:
            return
        event, real, latency = order.action.event, order.real, self.latency(order.action.event)
        self.real[event], self.times[event] = real, from_ticks(real)
        self.revision += real - order.issued > self.tolerance
        if self.ended or -self.tolerance <= real - self.assumed[event] <= latency + self.tolerance:
            return
        if real < self.assumed[event]:  # The plant obeyed an earlier copy than was thought.
            self.assumed[event] = real
            self._reset_deadlines()
        else:
            self.assumed[event] = real - latency
            if real - latency > self._told[event]:
                self._dispatcher.due()  # Whether or not it had caught up, it is now in the same state.
                slip = core.slip_alone if self.version == 1 else core.Dispatcher.slip
                slip(self._dispatcher, event, from_ticks(real))
                self._told[event] = real - latency
                self.catch_up()
        self._surprise()

    def _alarm(self, record: records.Alarmed) -> None:
        if record.event not in self.progress.numbers:
            raise Inconsistent("the plan has no such event")
        self.alarmed.setdefault((record.kind, record.event), record.at)
        if record.kind == "overtaken" or (record.kind == "overrun" and record.event in self.progress.running):
            self._surprise()
