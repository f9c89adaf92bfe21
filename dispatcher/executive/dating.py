"""When a report really happened, given what it says and that the plant's clock may be wrong."""

from __future__ import annotations

import math

from dispatcher.executive.announcer import Announcer
from dispatcher.executive.timeline import amount, seconds
from dispatcher.journal.history import History
from dispatcher.protocol import messages
from strategies.basics.text import quoted
from strategies.plan.ticks import to_ticks


class Dating:
    """Turns the `time` or `timestamp` of a report into ticks.

    One that cannot be true counts from its arrival.

    A command takes effect between its issue and the arrival of its confirmation. So each confirmation with
    a timestamp bounds how far the plant's clock is ahead, and later timestamps are corrected by that.
    """

    def __init__(self, history: History, announcer: Announcer) -> None:
        self._history, self._announcer = history, announcer
        self._least, self._most = -math.inf, math.inf  # The plant's clock is ahead by between these ticks.
        self._offset = 0

    def claimed(self, report: messages.Report) -> int | None:
        """The time that the report gives, if any."""
        if report.time is not None:
            return to_ticks(report.time)
        return self._history.time.at(report.timestamp) - self._offset if report.timestamp else None

    def of_observation(self, report: messages.Observation) -> int:
        """The time of an event whose link is running."""
        history, event, now = self._history, report.event, self._history.now()
        (first, last), time = history.began(event), self.claimed(report)
        if order := history.orders.of_event.get(history.progress.start_of(event)):
            first = min(first, order.issued)  # The plant may have obeyed the first copy.
        if time is not None and time < first - history.tolerance:
            before = amount(history, first - time)
            self._distrust(f"The report of {quoted(event)} is dated {before} before its link began", event)
        elif time is not None:
            return self.not_ahead(time)
        # Without a date, a delay within the latency must not pass for an overrun.
        return max(min(now, last + history.window(event)[1]), now - history.news_latency(event))

    def of_confirmation(self, report: messages.Confirm) -> int:
        """The time at which a command took effect."""
        history, now = self._history, self._history.now()
        issued = history.orders.all[report.seq - 1].issued
        if report.time is None and report.timestamp and report.seq in history.orders.unconfirmed:
            self._bound_offset(history.time.at(report.timestamp), issued, now)
        time = self.claimed(report)
        return max(now - max(history.delays.news), issued) if time is None else self.not_ahead(time)

    def not_ahead(self, time: int) -> int:
        """The time, or now if it lies in the future."""
        history, now = self._history, self._history.now()
        if time > now + history.tolerance and history.started:
            self._distrust(f"A message is dated {amount(history, time - now)} ahead")
        return max(min(time, now), 0)

    def _distrust(self, fact: str, event: str | None = None) -> None:
        self._announcer.complain("clock", f"{fact}, so its arrival counts. Check the plant's clock.", event)

    def _bound_offset(self, stamp: int, issued: int, now: int) -> None:
        tolerance = self._history.tolerance
        least, most = max(self._least, stamp - now), min(self._most, stamp - issued)
        # Bounds that contradict each other mean that one of the clocks has been set meanwhile.
        self._least, self._most = (least, most) if least <= most else (stamp - now, stamp - issued)
        if self._least - tolerance <= 0 <= self._most + tolerance:
            self._offset = 0
        elif not self._least - tolerance <= self._offset <= self._most + tolerance:
            self._offset = round((self._least + self._most) / 2)
            size = seconds(abs(self._history.time.seconds(self._offset)))
            way = "ahead" if self._offset > 0 else "behind"
            message = (
                f"The plant's clock is about {size} {way}. Its timestamps are corrected, but set it right."
            )
            self._announcer.complain("clock", message)
        elif self._offset:
            self._offset = round((self._least + self._most) / 2)
