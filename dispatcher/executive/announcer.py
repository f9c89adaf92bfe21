"""What the executive makes known, apart from commands: its status, its alarms and its timeline."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from dispatcher.executive.timeline import Entry, News
from dispatcher.journal.history import History
from dispatcher.journal.records import Announced, Record
from dispatcher.protocol import messages
from dispatcher.protocol.transport import Send
from strategies.plan.ticks import from_ticks

KEPT_ALARMS = 100  # without a receipt; the oldest give way
NOISE_SECONDS = 1.0  # between two complaints of one kind


class Bulletin:
    """Alarms go out at once. The status and the timeline wait until they are in no command's way."""

    def __init__(self, history: History, commit: Callable[[Record], None], send: Send) -> None:
        self._history, self._commit, self._send = history, commit, send
        self.news: list[News] = []
        self.status_stale = True
        self._online = self._status_in_flight = False
        self._alarms: dict[int, bytes] = {}
        self._alarm_count = 0
        self._noise: dict[str, tuple[float, int]] = {}  # kind: (last alarm, held back since)

    def set_online(self, online: bool) -> None:
        self._online, self._status_in_flight, self.status_stale = online, False, True
        for number in list(self._alarms):
            self._send_alarm(number)

    def alarm(self, kind: str, message: str, event: str | None = None) -> None:
        time = from_ticks(self._history.now())
        alarm = messages.Alarm(
            kind=kind, message=message, event=event, time=time, **self._history.signature()
        )
        self._alarm_count += 1
        self._alarms[self._alarm_count] = alarm.encode()
        self.news.append(Entry(time, kind, message))
        if len(self._alarms) > KEPT_ALARMS:
            del self._alarms[next(iter(self._alarms))]
        self._send_alarm(self._alarm_count)

    def complain(self, kind: str, message: str, event: str | None = None) -> None:
        """An alarm that others can cause at will. A flood of those gives one alarm a second."""
        now = self._history.time.clock.now()
        last, held_back = self._noise.get(kind, (-math.inf, 0))
        if now - last < NOISE_SECONDS:
            self._noise[kind] = (last, held_back + 1)
        else:
            self._noise[kind] = (now, 0)
            self.alarm(kind, message + (f" ({held_back:,} more before this.)" if held_back else ""), event)

    def status(self) -> messages.Status:
        history = self._history
        doing = "Waiting for the start." if history.state == "waiting" else "Following the strategy."
        return messages.Status(
            state=history.state,
            message=history.ended.message if history.ended else doing,
            time=from_ticks(history.ended.at if history.ended else history.now()),
            unit=history.strategy.plan.unit,
            speed=history.header.speed,
            seq=len(history.orders),
            done=history.times,
            choices=history.progress.choices,
            awaiting=list(history.progress.running),
            guaranteed=history.guaranteed,
            **history.signature(),
        )

    @property
    def status_wanted(self) -> bool:
        return self.status_stale and self._online and not self._status_in_flight

    def send_status(self) -> int:
        """Returns its size."""
        payload = self.status().encode()
        self.status_stale, self._status_in_flight = False, True
        self._send("status", payload, partial(self._status_delivered, self._history.ended is not None))
        return len(payload)

    def _status_delivered(self, final: bool, _arrived: bool) -> None:
        self._status_in_flight = False
        if final and not self._history.announced:
            self._commit(Announced(at=self._history.now()))

    def _send_alarm(self, number: int) -> None:
        if self._online:
            self._send("alarm", self._alarms[number], lambda _: self._alarms.pop(number, None))
