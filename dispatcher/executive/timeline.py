"""A run in sentences: the entries of its timeline."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from dispatcher.core.actions import Choose
from dispatcher.journal.history import History, Order
from dispatcher.journal.trace import Trace
from strategies.basics.text import counted, number, quoted
from strategies.networks.network import TickLink
from strategies.plan.ticks import from_ticks, to_ticks

NOTICEABLE_SECONDS = 0.005


@dataclass(frozen=True)
class Entry:
    """One line of a timeline. `kind` is `execute`, `choose`, `observe`, a state, or the kind of an alarm."""

    time: float
    kind: str
    message: str


class Sighting(NamedTuple):
    event: str
    link: TickLink
    time: int
    took: int


News = Entry | Order | Sighting


def amount(history: History, ticks: int) -> str:
    return f"{_short(from_ticks(ticks))} {history.strategy.plan.unit}"


def _short(value: float) -> str:
    """Measured times have more digits than a person wants."""
    return number(round(value, 3) if abs(value) >= 0.1 else value)


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if abs(value) < 0.9995 else f"{_short(round(value, 2))} s"


def entry_of(history: History, news: News) -> Entry:
    if isinstance(news, Entry):
        return news
    return _of_order(history, news) if isinstance(news, Order) else _of_sighting(history, news)


def _of_order(history: History, order: Order) -> Entry:
    action, time = order.action, from_ticks(order.issued)
    if isinstance(action, Choose):
        return Entry(time, "choose", _choice_in_words(action.choice, action.option, action.reason))
    notes = []
    if action.time < action.latest < math.inf:
        notes.append(f"due by {_short(action.latest)}")
    lateness = history.time.seconds(order.issued - to_ticks(action.time))
    if lateness >= NOTICEABLE_SECONDS:
        notes.append(f"planned for {_short(action.time)}, {seconds(lateness)} late")
    return Entry(time, "execute", action.event + (f" ({'; '.join(notes)})" if notes else ""))


def _choice_in_words(choice: str, option: str, reason: str, **_: object) -> str:
    return f"{choice}: {option} ({reason})"


def _of_sighting(history: History, sighting: Sighting) -> Entry:
    event, link, time, took = sighting
    name = history.strategy.plan.all_links[link.source].name
    bounds = f"{number(from_ticks(link.low))} to {number(from_ticks(link.high))}"
    what = f"{quoted(name)} took" if name else "took"
    return Entry(from_ticks(time), "observe", f"{event} ({what} {amount(history, took)}; expected {bounds})")


def line_of(entry: Entry, unit: str) -> str:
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


def lateness_of(trace: Trace) -> str:
    lateness = [action["lateness"] for action in trace["actions"]] or [0.0]
    count = counted(len(trace["actions"]), "command")
    return f"{count}, late by {seconds(median(lateness))} (median) and {seconds(max(lateness))} at most."
