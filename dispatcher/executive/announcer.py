"""What the executive makes known, apart from commands: its status, its alarms, and news for its listeners."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from dispatcher.executive.recorder import Recorder
from dispatcher.executive.status import status_of
from dispatcher.executive.timeline import News
from dispatcher.journal.records import Announced
from dispatcher.protocol import messages
from strategies.plan.ticks import from_ticks

KEPT_ALARMS = 100  # So many wait for a receipt. After that the oldest give way.
NOISE_SECONDS = 1.0  # This is the least time between two complaints of one kind.

Send = Callable[[messages.Outgoing, Callable[[bool], object]], None]  # The second takes the receipt.


class Announcer:
    """Alarms go out at once. The status and the `news` wait until they are in no command's way.

    The status is out of date when the history has changed since it was sent, or somebody has missed it.
    """

    def __init__(self, recorder: Recorder, send: Send) -> None:
        self._history, self._recorder, self._send = recorder.history, recorder, send
        self.news: list[News] = []
        self._sent_revision = -1
        self._online = self._status_in_flight = False
        self._asked_about: dict[str, None] = {}
        self._alarms: dict[int, messages.Alarm] = {}
        self._alarm_count = 0
        self._noise: dict[str, tuple[float, int]] = {}  # For each kind: its last alarm, and those held back.

    def set_online(self, online: bool) -> None:
        """What had no receipt is sent again once the connection is back."""
        self._online, self._status_in_flight = online, False
        self.repeat_status()
        for number in list(self._alarms):
            self._send_alarm(number)

    def alarm(self, kind: str, message: str, event: str | None = None, answers: str | None = None) -> None:
        """Raise an alarm about an event, or one that `answers` the amendment with that id."""
        time, signature = from_ticks(self._history.now()), self._history.signature()
        alarm = messages.Alarm(kind=kind, message=message, event=event, id=answers, time=time, **signature)
        self._alarm_count += 1
        self._alarms[self._alarm_count] = alarm
        self.news.append(alarm)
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

    def repeat_status(self, showing: str | None = None) -> None:
        """Send the status again. It will show this event even if it has to be shortened."""
        self._sent_revision = -1
        if showing is not None:
            self._asked_about[showing] = None

    @property
    def status_wanted(self) -> bool:
        """Whether the status is out of date, and can be sent."""
        return self._sent_revision != self._history.revision and self._online and not self._status_in_flight

    def send_status(self) -> messages.Status:
        """Send the status of this moment, and return it."""
        status = status_of(self._history)
        for event in self._asked_about:
            status.done[event] = status.done.pop(event)
        self._asked_about.clear()
        self._sent_revision, self._status_in_flight = self._history.revision, True
        self._send(status, partial(self._status_delivered, self._history.ended is not None))
        return status

    def _status_delivered(self, final: bool, _arrived: bool) -> None:
        self._status_in_flight = False
        if final and not self._history.announced:
            self._recorder.commit(Announced(at=self._history.now()))

    def _send_alarm(self, number: int) -> None:
        if self._online:
            self._send(self._alarms[number], lambda _: self._alarms.pop(number, None))
