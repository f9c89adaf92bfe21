"""What the executive sends, and what it does until that has arrived.

A command stays *undelivered* until the transport gives a receipt or, with `confirm`, until the plant
confirms it; that moment is its real time. One that takes longer than the tolerance is *missed*. If the
line or the process went down before that, nobody knows whether the first copy arrived: the command is
sent again, and counts from its first copy, in *doubt*, unless the plant says otherwise.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from dispatcher import messages, timeline
from dispatcher.actions import Execute
from dispatcher.history import History, Order
from dispatcher.records import Alarmed, Announced, Delivered, Missed, Record
from dispatcher.timeline import Entry, News
from dispatcher.transport import Receipt
from strategies.plan.ticks import from_ticks, to_ticks
from strategies.text import quoted

Send = Callable[[str, bytes, Receipt], None]

KEPT_ALARMS = 100  # without a receipt; the oldest give way
NOISE_SECONDS = 1.0  # between two alarms of one kind about bad messages
REPEAT_SECONDS = 0.1  # at least, between two copies of a command
LONGEST_REPEAT_SECONDS = 2.0


class Outbox:
    def __init__(self, history: History, commit: Callable[[Record], None], send: Send) -> None:
        self._history, self._time, self._commit, self._send = history, history.time, commit, send
        self.online = False
        self.news: list[News] = []  # for the timeline; worded later, out of the commands' way
        self.status_stale = True
        self._status_in_flight = False
        self._in_flight: set[int] = set()
        self._doubted = {seq for seq, order in history.undelivered.items() if not order.missed}
        self._confirm = history.header.confirm
        self._allowance = history.tolerance + (history.reaction if self._confirm else 0)
        self._resend_from: int | None = None
        self._last_copy = -math.inf
        self._alarms: dict[int, bytes] = {}
        self._alarm_count = 0
        self._noise: dict[str, tuple[float, int]] = {}  # kind: (last alarm, held back since)

    def now(self) -> int:
        return max(self._time.now(), self._history.last) if self._history.started else 0

    def set_online(self, online: bool) -> None:
        self.online = online
        self._in_flight.clear()
        self._status_in_flight, self.status_stale = False, True
        if online:
            for number in list(self._alarms):
                self._send_alarm(number)
            self._repeat(self.now())
        else:
            self._doubted.update(seq for seq, order in self._history.undelivered.items() if not order.missed)

    def is_blocked(self, now: int) -> bool:
        """While commands do not get through, no more are issued: they would all arrive at once."""
        return not self.online or any(
            order.missed or now - order.issued > self._allowance
            for order in self._history.undelivered.values()
        )

    def send_new(self, orders: list[Order], now: int) -> None:
        for order in orders:
            self._send_order(order, now)
        self._last_copy = now
        self.news += orders
        self.status_stale = True

    def step(self, now: int) -> float:
        """Note what is missed and repeat what needs it. Returns when to be called again."""
        if not self.online or not (self._history.undelivered or self._resend_from):
            return math.inf
        wake = math.inf
        for order in self._history.undelivered.values():
            if not order.missed and order.seq not in self._doubted:
                if now - order.issued > self._allowance:
                    self._commit(Missed(at=now, seq=order.seq))
                else:
                    wake = min(wake, order.issued + self._allowance + 1)
        if now >= self._next_repeat():
            self._repeat(now)
        return min(wake, self._next_repeat())

    def resend(self, first: int) -> None:
        """The plant is taken at its word, unless it has shown that it had the command."""
        history = self._history
        if first <= len(history.orders):
            if first > history.received_through:
                for order in history.orders[first - 1 :]:
                    if not (order.missed and order.seq in history.undelivered):
                        self._commit(Missed(at=self.now(), seq=order.seq))
            self._resend_from = min(first, self._resend_from or first)

    def confirm(self, seq: int, time: int) -> None:
        order = self._history.orders[seq - 1]
        if order.witness != "plant":
            self._deliver(Delivered(at=self.now(), seq=seq, time=max(time, order.issued), witness="plant"))

    def alarm(self, kind: str, message: str, event: str | None = None) -> None:
        time = from_ticks(self.now())
        alarm = messages.Alarm(kind=kind, message=message, event=event, time=time, **self._signature())
        self._alarm_count += 1
        self._alarms[self._alarm_count] = alarm.encode()
        self.news.append(Entry(time, kind, message))
        if len(self._alarms) > KEPT_ALARMS:
            del self._alarms[next(iter(self._alarms))]
        if self.online:
            self._send_alarm(self._alarm_count)

    def complain(self, kind: str, message: str, event: str | None = None) -> None:
        """An alarm about a message from outside. A flood of those gives one alarm a second."""
        now = self._time.clock.now()
        last, held_back = self._noise.get(kind, (-math.inf, 0))
        if now - last < NOISE_SECONDS:
            self._noise[kind] = (last, held_back + 1)
        else:
            self._noise[kind] = (now, 0)
            self.alarm(kind, message + (f" ({held_back:,} more before this.)" if held_back else ""), event)

    def status(self) -> messages.Status:
        history = self._history
        waiting = "Waiting for the start." if history.state == "waiting" else "Following the strategy."
        return messages.Status.model_construct(
            state=history.state,
            message=history.ended.message if history.ended else waiting,
            time=from_ticks(history.ended.at if history.ended else self.now()),
            unit=history.strategy.plan.unit,
            speed=history.header.speed,
            seq=len(history.orders),
            done=history.times,
            choices=history.progress.choices,
            awaiting=list(history.progress.running),
            guaranteed=history.guaranteed,
            **self._signature(),
        )

    @property
    def status_wanted(self) -> bool:
        return self.status_stale and self.online and not self._status_in_flight

    def send_status(self) -> int:
        """Returns its size."""
        payload = self.status().encode()
        self.status_stale, self._status_in_flight = False, True
        self._send("status", payload, partial(self._status_delivered, self._history.ended is not None))
        return len(payload)

    def _status_delivered(self, final: bool) -> None:
        self._status_in_flight = False
        if final and not self._history.announced:
            self._commit(Announced(at=self.now()))

    def _signature(self) -> dict[str, Any]:
        return {"timestamp": self._time.timestamp(), "instance": self._history.header.instance}

    def _next_repeat(self) -> float:
        pause = self._time.ticks(REPEAT_SECONDS) + 1
        if self._resend_from:
            return self._last_copy + pause
        if not (self._confirm and self._history.undelivered):
            return math.inf
        waited = self._last_copy - min(order.issued for order in self._history.undelivered.values())
        longest = self._time.ticks(LONGEST_REPEAT_SECONDS)
        return self._last_copy + max(pause, min(max(waited // 4, self._allowance), longest))

    def _repeat(self, now: int) -> None:
        history = self._history
        asked = range(self._resend_from, len(history.orders) + 1) if self._resend_from else ()
        self._resend_from = None
        for seq in sorted({*asked, *history.undelivered} - self._in_flight if not history.ended else ()):
            self._send_order(history.orders[seq - 1], now)
            self._last_copy = now
        if self._confirm:
            self._last_copy = now

    def _send_order(self, order: Order, now: int) -> None:
        action, history = order.action, self._history
        late = self._is_late(order, now)
        if late and order.seq in history.undelivered:
            self._report_late(order, now)
        common: dict[str, Any] = {
            "seq": order.seq,
            "time": action.time,
            "sent": from_ticks(now),
            "late": late,
        }
        common |= self._signature()
        # An id names the event or choice, so that it is the same even if a power cut lost the record.
        command: messages.Command
        if isinstance(action, Execute):
            event = history.strategy.plan.events.get(action.event)
            command = messages.ExecuteCommand(
                id=f"{history.header.instance}-e{history.progress.numbers[action.event]}",
                kind="execute",
                event=action.event,
                latest=action.latest if action.latest < math.inf else None,
                payload=event and event.payload,
                **common,
            )
        else:
            command = messages.ChooseCommand(
                id=f"{history.header.instance}-c{history.progress.choice_numbers[action.choice]}",
                kind="choose",
                choice=action.choice,
                option=action.option,
                **common,
            )
        self._in_flight.add(order.seq)
        self._send("command", command.encode(), partial(self._received, order))

    def _received(self, order: Order) -> None:
        self._in_flight.discard(order.seq)
        if order.seq in self._history.undelivered and not self._confirm and not self._history.ended:
            now = self.now()
            if order.seq in self._doubted and not order.missed:
                self._deliver(Delivered(at=now, seq=order.seq, time=order.issued, witness="doubt"))
            else:
                self._deliver(Delivered(at=now, seq=order.seq, time=now, witness="transport"))

    def _deliver(self, record: Delivered) -> None:
        order = self._history.orders[record.seq - 1]
        self._commit(record)
        self._doubted.discard(order.seq)
        self.status_stale |= record.time - order.issued > self._history.tolerance
        if self._is_late(order, record.time):
            self._report_late(order, record.time)

    def _is_late(self, order: Order, time: int) -> bool:
        action = order.action
        return isinstance(action, Execute) and time > to_ticks(action.latest) + self._history.tolerance

    def _report_late(self, order: Order, time: int) -> None:
        action, history = order.action, self._history
        if isinstance(action, Execute) and ("late", action.event) not in history.alarmed:
            self._commit(Alarmed(at=self.now(), kind="late", event=action.event))
            latest = to_ticks(action.latest)
            message = (
                f"{quoted(action.event)} was due by {timeline.amount(history, latest)}, and its command "
                f"is {timeline.amount(history, time - latest)} late"
            )
            doubted = order.seq in self._doubted and not order.missed
            self.alarm(
                "late", message + (", unless its first copy arrived." if doubted else "."), action.event
            )

    def _send_alarm(self, number: int) -> None:
        def forget() -> None:
            self._alarms.pop(number, None)

        self._send("alarm", self._alarms[number], forget)
