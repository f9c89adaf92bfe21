"""The commands, and what is done until each has arrived.

A command is *undelivered* until the transport gives a receipt or, with `confirm`, until the plant
confirms it; that moment is its real time. It is *missed* once that takes longer than the tolerance, or
the transport or the plant says that it did not arrive.

If the line or the process goes down before the receipt, nobody knows whether the first copy arrived.
The command is sent again, and stays in *doubt* unless the plant confirms it. It counts from its first
copy if it had not been missed by then, else from its last.

A plant that confirms one command must confirm all. The run's end waits for that, since a plant cannot
ask for its last commands once the executive is gone.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from dispatcher.core.actions import Execute
from dispatcher.executive.announcer import Bulletin
from dispatcher.executive.timeline import amount
from dispatcher.journal.history import History, Order, subject_of
from dispatcher.journal.records import Alarmed, Delivered, Missed, Record
from dispatcher.protocol import messages
from dispatcher.protocol.transport import Send
from strategies.basics.text import quoted
from strategies.plan.ticks import from_ticks, to_ticks

REPEAT_SECONDS = 0.1  # at least, between two copies of a command
LONGEST_REPEAT_SECONDS = 2.0


class Outbox:
    def __init__(
        self, history: History, bulletin: Bulletin, commit: Callable[[Record], None], send: Send
    ) -> None:
        self._history, self._bulletin, self._commit, self._send = history, bulletin, commit, send
        self.online = False
        self.needs_confirmation = history.header.confirm
        self._allowance = history.tolerance + (history.reaction if history.header.confirm else 0)
        self._in_flight: set[int] = set()
        self._doubted = set(history.undelivered)
        self._resend_from: int | None = None
        self._last_copy = -math.inf

    @property
    def outstanding(self) -> Mapping[int, Order]:
        """The commands that keep the run from ending."""
        return self._history.unconfirmed if self.needs_confirmation else self._history.undelivered

    def wind_up(self) -> None:
        """There are no more commands to come."""
        self.needs_confirmation |= len(self._history.unconfirmed) < len(self._history.orders)

    def set_online(self, online: bool) -> None:
        self.online = online
        self._in_flight.clear()
        self._doubted.update(self._history.undelivered)
        if online:
            self._repeat(self._history.now())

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
        self._bulletin.news += orders
        self._bulletin.status_stale = True

    def step(self, now: int) -> float:
        """Note what is missed and repeat what needs it. Returns when to be called again."""
        if not self.online or not (self.outstanding or self._resend_from):
            return math.inf
        wake = math.inf
        for order in self._history.undelivered.values():
            if not order.missed and order.seq not in self._doubted:
                if now - order.issued > self._allowance:
                    self._miss(order)
                else:
                    wake = min(wake, order.issued + self._allowance + 1)
        if now >= self._next_repeat():
            self._repeat(now)
        return min(wake, self._next_repeat())

    def resend(self, first: int) -> None:
        """The plant is taken at its word, unless it has shown that it had the command."""
        history = self._history
        if first <= len(history.orders):
            for order in history.orders[first - 1 :] if first > history.received_through else ():
                self._doubted.discard(order.seq)
                self._miss(order)
            self._resend_from = min(first, self._resend_from or first)

    def confirm(self, seq: int, time: int) -> None:
        if order := self._history.unconfirmed.get(seq):
            time = max(time, order.issued)
            self._deliver(order, Delivered(at=self._history.now(), seq=seq, time=time, witness="plant"))

    def _miss(self, order: Order) -> None:
        if not (order.missed and order.seq in self._history.undelivered):
            self._commit(Missed(at=self._history.now(), seq=order.seq))

    def _next_repeat(self) -> float:
        ticks = self._history.time.ticks
        pause = ticks(REPEAT_SECONDS) + 1
        if self._resend_from:
            return self._last_copy + pause
        if not (self.needs_confirmation and self.outstanding):
            return math.inf
        waited = self._last_copy - min(order.issued for order in self.outstanding.values())
        backed_off = min(max(waited // 4, self._allowance), ticks(LONGEST_REPEAT_SECONDS))
        return self._last_copy + max(pause, backed_off)

    def _repeat(self, now: int) -> None:
        history = self._history
        asked = range(self._resend_from, len(history.orders) + 1) if self._resend_from else ()
        self._resend_from = None
        if not history.ended and (wanted := {*asked, *self.outstanding}):
            self._last_copy = now
            for seq in sorted(wanted - self._in_flight):
                self._send_order(history.orders[seq - 1], now)

    def _send_order(self, order: Order, now: int) -> None:
        late = self._is_late(order, now)
        if late and order.seq in self._history.undelivered:
            self._report_late(order, now)
        self._in_flight.add(order.seq)
        command = _command_for(self._history, order, now, late)
        self._send("command", command.encode(), partial(self._take_receipt, order))

    def _take_receipt(self, order: Order, arrived: bool) -> None:
        history, doubted = self._history, order.seq in self._doubted
        self._in_flight.discard(order.seq)
        if order.seq not in history.undelivered or history.header.confirm or history.ended:
            return
        if arrived:
            now = history.now()
            time = order.issued if doubted and not order.missed else now
            record = Delivered(at=now, seq=order.seq, time=time, witness="doubt" if doubted else "transport")
            self._deliver(order, record)
            return
        if not (doubted or order.missed):
            self._miss(order)
            subject = quoted(subject_of(order.action))
            self._bulletin.complain("no-plant", f"No plant heard the command for {subject}. It is repeated.")
        self._resend_from = min(order.seq, self._resend_from or order.seq)

    def _deliver(self, order: Order, record: Delivered) -> None:
        self._commit(record)
        self._doubted.discard(order.seq)
        self._bulletin.status_stale |= record.time - order.issued > self._history.tolerance
        if self._is_late(order, record.time):
            self._report_late(order, record.time)

    def _is_late(self, order: Order, time: int) -> bool:
        action = order.action
        return isinstance(action, Execute) and time > to_ticks(action.latest) + self._history.tolerance

    def _report_late(self, order: Order, time: int) -> None:
        action, history = order.action, self._history
        if isinstance(action, Execute) and ("late", action.event) not in history.alarmed:
            self._commit(Alarmed(at=history.now(), kind="late", event=action.event))
            latest = to_ticks(action.latest)
            proviso = ", unless its first copy arrived" if order.seq in self._doubted else ""
            message = (
                f"{quoted(action.event)} was due by {amount(history, latest)}, and its command "
                f"is {amount(history, time - latest)} late{proviso}."
            )
            self._bulletin.alarm("late", message, action.event)


def _command_for(history: History, order: Order, now: int, late: bool) -> messages.Command:
    """Its id names the event or choice, so that it is the same even if a power cut lost the record."""
    action, instance = order.action, history.header.instance
    common: dict[str, Any] = {"seq": order.seq, "time": action.time, "sent": from_ticks(now), "late": late}
    common |= history.signature()
    if isinstance(action, Execute):
        event = history.strategy.plan.events.get(action.event)
        return messages.ExecuteCommand(
            id=f"{instance}-e{history.progress.numbers[action.event]}",
            kind="execute",
            event=action.event,
            latest=action.latest if action.latest < math.inf else None,
            payload=event and event.payload,
            **common,
        )
    return messages.ChooseCommand(
        id=f"{instance}-c{history.progress.choice_numbers[action.choice]}",
        kind="choose",
        choice=action.choice,
        option=action.option,
        **common,
    )
