"""The commands, and what is done until each has arrived.

A command is *undelivered* until the transport gives a receipt or, with `confirm`, until the plant confirms
it; that moment is its real time. It is *missed* once that takes longer than the latency and the tolerance, or
the transport or the plant says that it did not arrive.

If the line or the process goes down before the receipt, nobody knows whether the first copy arrived.
The command is sent again, and stays in *doubt* unless the plant confirms it. It counts from its first
copy if it had not been missed by then, else from its last.

A plant that confirms one command must confirm all. The run's end waits for that, since a plant cannot
ask for its last commands once the executive is gone.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from dispatcher.core.actions import Execute
from dispatcher.executive.announcer import Announcer, Send
from dispatcher.executive.recorder import Recorder
from dispatcher.executive.timeline import amount
from dispatcher.journal.history import History
from dispatcher.journal.orders import Order, subject_of
from dispatcher.journal.records import Alarmed, Delivered, Missed
from dispatcher.protocol import messages
from strategies.basics.text import quoted
from strategies.plan.contents import payload_of
from strategies.plan.ticks import from_ticks, to_ticks

REPEAT_SECONDS = 0.1  # Two copies of a command are at least this far apart.
LONGEST_REPEAT_SECONDS = 2.0


class Outbox:
    """Sends each command, and sends it again until it has arrived."""

    def __init__(self, recorder: Recorder, announcer: Announcer, send: Send) -> None:
        self._history = history = recorder.history
        self._announcer, self._commit, self._send = announcer, recorder.commit, send
        self.online = False
        self.needs_confirmation = history.header.confirm
        # A command has this long to arrive, and its confirmation to come back.
        delays = history.delays
        self._allowance = history.tolerance + max(delays.command) + max(delays.news) * history.header.confirm
        self._in_flight: set[int] = set()
        self._doubted = set(history.orders.undelivered)
        self._resend_from: int | None = None
        self._last_copy = -math.inf

    @property
    def outstanding(self) -> Mapping[int, Order]:
        """The commands that keep the run from ending.

        After its end, only those that clean up still matter.
        """
        orders = self._history.orders
        waiting = orders.unconfirmed if self.needs_confirmation else orders.undelivered
        return (
            {seq: order for seq, order in waiting.items() if order.cleanup}
            if self._history.ended
            else waiting
        )

    def wind_up(self) -> None:
        """There are no more commands to come."""
        self.needs_confirmation |= len(self._history.orders.unconfirmed) < len(self._history.orders)

    def set_online(self, online: bool) -> None:
        """Nobody knows whether the commands without a receipt have arrived."""
        self.online = online
        self._in_flight.clear()
        self._doubted.update(self._history.orders.undelivered)
        if online:
            self._repeat(self._history.now())

    def is_blocked(self, now: int) -> bool:
        """While commands do not get through, no more are issued: they would all arrive at once."""
        return not self.online or any(
            order.missed or now - order.issued > self._allowance
            for order in self._history.orders.undelivered.values()
        )

    def send_new(self, orders: list[Order], now: int) -> None:
        """Send commands that have just been issued."""
        for order in orders if self.online else ():
            self._send_order(order, now)
        self._last_copy = now
        self._announcer.news += orders

    def step(self, now: int) -> float:
        """Note what is missed and repeat what needs it. Returns when to be called again."""
        if not self.online or not (self.outstanding or self._resend_from):
            return math.inf
        wake = math.inf
        for order in () if self._history.ended else self._history.orders.undelivered.values():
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
            for order in history.orders.all[first - 1 :] if first > history.orders.received_through else ():
                self._doubted.discard(order.seq)
                self._miss(order)
            self._resend_from = min(first, self._resend_from or first)

    def confirm(self, seq: int, time: int) -> None:
        """The plant acted on this command then."""
        order = self._history.orders.unconfirmed.get(seq)
        if order and (order.cleanup or not self._history.ended):
            time = max(time, order.issued)
            self._deliver(order, Delivered(at=self._history.now(), seq=seq, time=time, witness="plant"))

    def _miss(self, order: Order) -> None:
        if not (order.missed and order.seq in self._history.orders.undelivered):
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
        if wanted := {*(() if history.ended else asked), *self.outstanding}:
            self._last_copy = now
            for seq in sorted(wanted - self._in_flight):
                self._send_order(history.orders.all[seq - 1], now)

    def _send_order(self, order: Order, now: int) -> None:
        late = self._is_late(order, now)
        if late and order.seq in self._history.orders.undelivered:
            self._report_late(order, now)
        self._in_flight.add(order.seq)
        command = command_for(self._history, order, now, late)
        self._send(command, partial(self._take_receipt, order))

    def _take_receipt(self, order: Order, arrived: bool) -> None:
        history, doubted = self._history, order.seq in self._doubted
        self._in_flight.discard(order.seq)
        if order.seq not in history.orders.undelivered or history.header.confirm:
            return
        if history.ended and not (order.cleanup and arrived):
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
            self._announcer.complain("no-plant", f"No plant heard the command for {subject}. It is repeated.")
        self._resend_from = min(order.seq, self._resend_from or order.seq)

    def _deliver(self, order: Order, record: Delivered) -> None:
        self._commit(record)
        self._doubted.discard(order.seq)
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
            self._announcer.alarm("late", message, action.event)


def command_for(history: History, order: Order, now: int, late: bool) -> messages.Command:
    """Its id names the event or choice, so that it is the same even if a power cut lost the record."""
    action, instance = order.action, history.header.instance
    common: dict[str, Any] = {"seq": order.seq, "time": action.time, "sent": from_ticks(now), "late": late}
    common |= history.signature()
    if isinstance(action, Execute):
        return messages.ExecuteCommand(
            id=f"{instance}-e{history.ids['e', action.event]}",
            kind="execute",
            event=action.event,
            latest=action.latest if action.latest < math.inf else None,
            payload=payload_of(history.plan, action.event),
            units=action.units,
            cleanup=order.cleanup,
            **common,
        )
    return messages.ChooseCommand(
        id=f"{instance}-c{history.ids['c', action.choice]}",
        kind="choose",
        choice=action.choice,
        option=action.option,
        reason=action.reason,
        **common,
    )
