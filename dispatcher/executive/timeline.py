"""A run in sentences: the entries of its timeline."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from dispatcher.core.actions import Choose
from dispatcher.journal.history import History
from dispatcher.journal.orders import Order
from dispatcher.protocol import messages
from dispatcher.protocol.traces import Trace
from strategies.basics.text import listed, number, quoted
from strategies.plan.links import Link
from strategies.plan.ticks import from_ticks, to_ticks

NOTICEABLE_SECONDS = 0.005


@dataclass(frozen=True)
class Entry:
    """One line of a timeline. `kind` is `execute`, `choose`, `observe`, a state, or the kind of an alarm."""

    time: float
    kind: str
    message: str


class Sighting(NamedTuple):
    """The link ended at `time`, after so many ticks."""

    link: Link
    time: int
    took: int
    outcome: str | None


# Putting news into words takes time, so that waits until no command is due.
News = Entry | Order | Sighting | messages.Alarm | messages.Connection


def amount(history: History, ticks: int) -> str:
    """A measured time, with the plan's unit."""
    return f"{_short(from_ticks(ticks))} {history.plan.unit}"


def _short(value: float) -> str:
    """Measured times have more digits than a person wants."""
    return number(round(value, 3) if abs(value) >= 0.1 else value)


def seconds(value: float) -> str:
    """A stretch of real time, in words."""
    return f"{value * 1000:.3g} ms" if abs(value) < 0.9995 else f"{_short(round(value, 2))} s"


def entry_of(history: History, news: News) -> Entry | None:
    """The news as a line of the timeline. The connection's state is for the log instead."""
    if isinstance(news, messages.Alarm):
        return Entry(news.time, news.kind, news.message)
    if isinstance(news, Order):
        return _of_order(history, news)
    if isinstance(news, Sighting):
        return _of_sighting(history, news)
    return news if isinstance(news, Entry) else None


def _of_order(history: History, order: Order) -> Entry:
    action, time = order.action, from_ticks(order.issued)
    if isinstance(action, Choose):
        return Entry(time, "choose", _choice_in_words(action.choice, action.option, action.reason))
    notes = ["to clean up"] if order.cleanup else []
    notes += [f"takes {resource} {listed(units)}" for resource, units in action.units.items()]
    if action.time < action.latest < math.inf:
        notes.append(f"due by {_short(action.latest)}")
    lateness = history.time.seconds(order.issued - to_ticks(action.time))
    if lateness >= NOTICEABLE_SECONDS:
        notes.append(f"planned for {_short(action.time)}, {seconds(lateness)} late")
    return Entry(time, "execute", action.event + (f" ({'; '.join(notes)})" if notes else ""))


def _choice_in_words(choice: str, option: str, reason: str, **_: object) -> str:
    return f"{choice}: {option} ({reason})"


def _of_sighting(history: History, sighting: Sighting) -> Entry:
    link, time, took, outcome = sighting
    what = f"{quoted(link.name)} took" if link.name else "took"
    notes = f"{what} {amount(history, took)}; expected {number(link.min)} to {number(link.max)}"
    return Entry(from_ticks(time), "observe", f"{link.end}{f': {outcome}' if outcome else ''} ({notes})")


def line_of(entry: Entry, unit: str) -> str:
    """The entry as a terminal shows it."""
    return f"{entry.time:10.3f} {unit}  {entry.kind:<12}  {entry.message}"


def entries_of(trace: Trace) -> Iterator[Entry]:
    """The timeline of a run that is over, in short."""
    executed = {action.get("event") for action in trace["actions"]}
    choices = [action for action in trace["actions"] if "choice" in action]
    entries = [
        *(Entry(time, "observe", e) for e, time in trace["times"].items() if e not in executed),
        *(Entry(trace["decided"][c["choice"]], "choose", _choice_in_words(**c)) for c in choices),
        *(Entry(time, "execute", e) for e, time in trace["times"].items() if e in executed),
        *(Entry(alarm["time"], alarm["kind"], alarm["event"]) for alarm in trace["alarms"]),
    ]
    yield from sorted(entries, key=lambda entry: entry.time)
    yield Entry(max((entry.time for entry in entries), default=0.0), trace["state"], trace["message"])
