"""After a surprise, freeze the past and compile what is left of the plan.

A link that is still overrunning has no `max` any more, so no strategy can be safe against it. The
new one is compiled for the longest of a few extensions that the plan can absorb.
"""

from __future__ import annotations

import base64
from collections.abc import Iterator
from dataclasses import dataclass

from dispatcher.core.dispatcher import Dispatcher
from dispatcher.journal.history import History
from dispatcher.journal.records import Replanned
from strategies.basics.budget import Budget
from strategies.compiling.strategy import Strategy
from strategies.networks.network import ORIGIN, Assignment, Network, TickLink
from strategies.plan.ticks import INFINITY
from strategies.solving.compile import compile_network

BUDGET_SECONDS = 10.0
EXTENSIONS = (1, 2, 4, 8, 16)  # an overrunning link is given its own width, divided by one of these

Windows = dict[int, tuple[int, int]]  # link: the durations still to be expected


@dataclass(frozen=True)
class Outcome:
    """A new strategy's Dispatcher and record, or else why there is none."""

    found: tuple[Dispatcher, Replanned] | None = None
    obstacle: str = ""


class Snapshot:
    """The run at one moment. `search` reads nothing that changes, so it can work off the loop."""

    def __init__(self, history: History, now: int) -> None:
        self.surprises = history.surprises
        self.budget = Budget(BUDGET_SECONDS)
        self._strategy, progress = history.strategy, history.progress
        self._network, self._names, self._numbers = progress.network, progress.names, progress.numbers
        self._past, self._assignment = dict(history.believed), dict(progress.assignment)
        # What was due a moment ago is still on time.
        self._floor = max(now - history.tolerance // 2, 0)
        self._running = [
            (link, self._past[progress.start_of(event)], now > history.deadline(event, link.high))
            for event, link in progress.running.items()
        ]
        self._reaction, self._tolerance = history.reaction, history.tolerance

    def search(self) -> Outcome:
        overrunning = any(overrun for _, _, overrun in self._running)
        past = {self._numbers[event]: time for event, time in self._past.items()}
        strategy = self._strategy
        try:
            for divisor in EXTENSIONS if overrunning else EXTENSIONS[:1]:
                windows = dict(self._windows(divisor))
                network = freeze(self._network, past, self._assignment, windows, self._floor)
                found = compile_network(
                    strategy.plan, network, strategy.level, self.budget, strategy.reaction
                )
                if found is not None:
                    return Outcome((Dispatcher(found), self._record(found, windows)))
        except Exception as error:  # mostly OutOfBudget; whatever it is, the run must go on
            return Outcome(obstacle=f"replanning did not finish ({error})")
        return Outcome(obstacle="no strategy is safe from here")

    def _windows(self, divisor: int) -> Iterator[tuple[int, tuple[int, int]]]:
        for link, started, overrun in self._running:
            # It cannot have ended earlier than this, or the news would be here.
            low = max(link.low, self._floor - self._reaction - started)
            if overrun:
                width = max(link.high - link.low, link.high // 10, low - link.high, len(EXTENSIONS) ** 2)
                yield link.source, (low, low + self._tolerance + width // divisor)
            else:
                yield link.source, (min(low, link.high), link.high)

    def _record(self, strategy: Strategy, windows: Windows) -> Replanned:
        return Replanned(
            at=self._floor,
            frozen=len(self._past),
            floor=self._floor,
            windows={self._names[self._network.links[i].end]: window for i, window in windows.items()},
            strategy=base64.b64encode(strategy.to_bytes()).decode(),
        )


def freeze(
    network: Network, past: dict[int, int], chosen: Assignment, windows: Windows, floor: int
) -> Network:
    """The network with past events and choices fixed, and the other events no earlier than `floor`."""
    links = [TickLink(ORIGIN, event, time, time) for event, time in past.items() if event != ORIGIN]
    for choice, taken in chosen.items():
        guard, options = network.choices[choice].guard, range(len(network.choices[choice].rewards))
        links += [TickLink(ORIGIN, ORIGIN, 1, 1, label=(*guard, (choice, o))) for o in options if o != taken]
    possible = [link for link in network.links if all(chosen.get(c, o) == o for c, o in link.label)]
    # A labelled link at the origin forces its choices at once, so only choices that are due may be named.
    due = {c for link in possible if link.start in past or link.end in past for c, _ in link.label}
    due.update(chosen)
    observed = {link.end for link in possible if link.contingent}
    floors = {
        TickLink(ORIGIN, event, floor, INFINITY, label=link.label): None
        for link in possible
        if all(choice in due for choice, _ in link.label)
        for event in (link.start, link.end)
        if event not in past and event not in observed
    }
    kept = {link.source for link in possible if not _is_over(link, past, chosen)}
    ruled_out = {link.source for link in network.links} - {link.source for link in possible}
    for link in network.links:
        if link.source in windows:
            low, high = windows[link.source]
            links.append(_with_origin_at(past.get(ORIGIN, 0), link._replace(low=low, high=high)))
        elif link.source in kept:
            links.append(_with_origin_at(past.get(ORIGIN, 0), link))
        elif link.source in ruled_out and not (link.contingent and link.end in past):
            links.append(link)  # so that its events are still skipped
    return network.with_links([*links, *floors])


def _with_origin_at(time: int, link: TickLink) -> TickLink:
    """A network's origin is at 0 even if its command came late, so its links take up the difference."""
    shift = time * ((link.start == ORIGIN) - (link.end == ORIGIN))
    low, high = (bound + shift if abs(bound) < INFINITY else bound for bound in (link.low, link.high))
    return link._replace(low=low, high=high)


def _is_over(link: TickLink, past: dict[int, int], chosen: Assignment) -> bool:
    """Such a link held or broke; either way nothing can be done about it."""
    settled = link.contingent or all(choice in chosen for choice, _ in link.label)
    return link.start in past and link.end in past and settled
