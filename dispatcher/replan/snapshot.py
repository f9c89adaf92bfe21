"""A run at one moment, and the strategies that can be made for its rest."""

from __future__ import annotations

import base64
from dataclasses import dataclass
from typing import NamedTuple

from dispatcher.core.running import RunningLinks
from dispatcher.journal.history import History
from dispatcher.journal.records import Replanned
from dispatcher.journal.takeover import Successor
from dispatcher.replan.freezing import Windows, freeze
from strategies.basics.budget import Budget
from strategies.compiling.strategy import Strategy
from strategies.networks.latency import Delays
from strategies.networks.network import Network

BUDGET_SECONDS = 10.0


@dataclass(frozen=True)
class Proposal:
    """A strategy that is ready to take over, with its record, or else the `obstacle` in words."""

    successor: Successor | None = None
    record: Replanned | None = None
    obstacle: str = ""
    sacrifice: str = ""  # What the strategy gives up, in words.


class Running(NamedTuple):
    """A contingent link under way. It cannot take less than `least`, or its news would be here."""

    least: int
    high: int  # The longest that the strategy in charge expects.
    overdue: bool


class Snapshot:
    """Nothing of this changes once it is made, so a search can read it off the loop.

    No new strategy executes anything before the `floor`, which is `lead` ticks after `now`.
    """

    def __init__(self, history: History, now: int, lead: int = 0) -> None:
        self.budget = Budget(BUDGET_SECONDS)
        self.surprises, self.tolerance = history.surprises, history.tolerance
        self.level, self.reaction = history.strategy.level, history.strategy.reaction
        self.names, self.delays = history.progress, history.delays  # Only what names things is read of it.
        self.past, self.real = dict(history.assumed), dict(history.real)
        self.picks = history.progress.choices | history.progress.outcomes
        self._commanded = set(history.orders.of_event)
        # What was due a moment ago is still on time.
        heard_until = max(now - history.tolerance // 2, 0)
        self.now, self.floor = now, now + lead if lead else heard_until
        if history.plan.resources:  # A task that slipped in before the last command could take its unit.
            self.floor = max([self.floor, *self.past.values()])
        self.running = {
            event: Running(
                heard_until - history.news_latency(event) - self.past[history.progress.start_of(event)],
                history.window(event)[1],
                now > history.deadline(event, link.high),
            )
            for event, link in history.progress.running.items()
        }
        self.links = dict(history.progress.running)

    def rest(self, names: RunningLinks, delays: Delays, windows: Windows) -> tuple[Network, Delays]:
        """The rest of the run in the plan that `names` follows, and the delays that it still has."""
        past = {names.numbers[event]: time for event, time in self.past.items()}
        made = {
            (number := names.choice_numbers[name]): names.branchings[number][1].options.index(option)
            for name, option in self.picks.items()
        }
        known = delays.without_commands(names.numbers[e] for e in self.past.keys() - self._commanded)
        return freeze(names.network, delays, past, made, windows, self.floor), known

    def proposal(
        self, strategy: Strategy, names: RunningLinks, windows: Windows, sacrifice: str = ""
    ) -> Proposal:
        """The strategy, with the frozen past played through."""
        successor = Successor(strategy)
        # News that comes meanwhile may be dated back to the start of a running link, and has to be in order.
        begun = (self.past[self.names.names[link.start]] + link.low for link in self.links.values())
        successor.advance_through(min([self.floor, self.now, *begun]) - self.tolerance - 1, self.past.keys())
        record = Replanned(
            at=self.now,
            frozen=len(self.past),
            floor=self.floor,
            windows={names.names[names.network.links[i].end]: window for i, window in windows.items()},
            strategy=base64.b64encode(strategy.to_bytes()).decode(),
        )
        return Proposal(successor, record, sacrifice=sacrifice)
