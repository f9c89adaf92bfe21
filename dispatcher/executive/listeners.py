"""Tell a program's listeners what happens. One that raises is logged, and cannot break the run."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress

from dispatcher import logs
from dispatcher.core.actions import Choose, Execute
from dispatcher.executive.status import status_of
from dispatcher.executive.timeline import Entry, News, Sighting, entry_of
from dispatcher.journal.history import History
from dispatcher.journal.orders import Order
from dispatcher.protocol.messages import Alarm, Connection, Observation, Status
from strategies.plan.ticks import from_ticks

Happening = Execute | Choose | Observation | Alarm | Status | Connection | Entry
Listener = Callable[[Happening], object]


class Listeners:
    """`on_entry` is the listener that gets only the timeline."""

    def __init__(self, on_entry: Callable[[Entry], object] | None) -> None:
        self._on_entry, self._all = on_entry, list[Listener]()
        self._failed: set[int] = set()
        self._revision = -1
        self._answers: list[tuple[str, Future[Alarm]]] = []
        self._last: History | None = None  # This is set once the run is over.

    def add(self, listener: Listener) -> None:
        """From now on it hears of everything, beginning with the status."""
        self._all.append(listener)
        self._revision = -1

    def await_answer(self, amendment: str, answer: Future[Alarm]) -> None:
        """The future gets the alarm that answers the amendment with this id."""
        self._answers.append((amendment, answer))
        if self._last:
            self.close(self._last)

    def close(self, history: History) -> None:
        """The run is over, so whoever still waits for an answer is refused."""
        self._last, message = history, "The amendment is refused: the run has ended."
        for name, _ in list(self._answers):
            self._answer(
                Alarm(
                    kind="refused",
                    message=message,
                    id=name,
                    time=from_ticks(history.last),
                    **history.signature(),
                )
            )

    def _answer(self, alarm: Alarm) -> None:
        for waiting in [waiting for waiting in self._answers if waiting[0] == alarm.id]:
            self._answers.remove(waiting)
            with suppress(InvalidStateError):  # Its owner may have cancelled it.
                waiting[1].set_result(alarm)

    def are_behind(self, history: History) -> bool:
        """Whether the status has changed since they last heard it."""
        return bool(self._all) and self._revision != history.revision

    def tell(self, history: History, news: Iterable[News], status: Status | None = None) -> None:
        """Pass on the news, and then the status if it has changed. `status` is one that was just made."""
        logging_on = logs.LOGGER.isEnabledFor(logging.INFO)
        for each in news if self._on_entry or self._all or self._answers or logging_on else ():
            if isinstance(each, Alarm) and each.id:
                self._answer(each)
            if not isinstance(each, Entry):
                self._tell_all(_typed(each))
            if (entry := entry_of(history, each)) is None:
                continue
            if logging_on:
                instance = history.header.instance
                logs.logger().info(entry.kind, time=entry.time, detail=entry.message, instance=instance)
            if self._on_entry:
                self._call(self._on_entry, entry)
            self._tell_all(entry)
        if self._all and (status or self.are_behind(history)):
            self._revision = history.revision
            self._tell_all(status or status_of(history))

    def _tell_all(self, happening: Happening) -> None:
        for listener in self._all:
            self._call(listener, happening)

    def _call(self, listener: Callable[..., object], happening: Happening) -> None:
        try:
            listener(happening)
        except Exception:
            if id(listener) not in self._failed:
                self._failed.add(id(listener))
                logs.LOGGER.exception("a listener raised; the run goes on, and this is said only once")


def _typed(news: Order | Sighting | Alarm | Connection) -> Happening:
    if isinstance(news, Sighting):
        return Observation(event=news.link.end, time=from_ticks(news.time), outcome=news.outcome)
    return news.action if isinstance(news, Order) else news
