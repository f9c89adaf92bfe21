"""Bring a new strategy up to date. The run went on while it was compiled, so it may no longer fit.

A new strategy executes the frozen past again, at the same times. That part of the work needs no news, so it
is done off the loop, and only what has happened since is left for the moment of taking over.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from itertools import islice
from typing import NamedTuple

from dispatcher.core.actions import Action, Choose, Execute
from dispatcher.core.dispatcher import Dispatcher, DispatchError
from dispatcher.journal.records import Replanned
from strategies.compiling.strategy import Strategy
from strategies.plan.ticks import from_ticks, to_ticks


class Past(NamedTuple):
    """What a new strategy has to agree with. `assumed` is in the order in which the events became known."""

    assumed: Mapping[str, int]
    real: Mapping[str, int]
    commanded: Set[str]
    choices: Mapping[str, str]
    outcomes: Mapping[str, str]  # These go by the event that told them.
    counted: Callable[[str], int]  # This gives the time from which a commanded event counts.


class Successor:
    """A new strategy's Dispatcher, with the events that it has `planned` so far.

    Once it fits, `owed` has the actions that it has handed out and that are not commanded yet.
    """

    def __init__(self, strategy: Strategy) -> None:
        self.strategy, self.dispatcher = strategy, Dispatcher(strategy)
        self.planned: dict[str, int] = {}
        self.owed: list[Action] = []
        self.advanced = 0
        self._chosen: dict[str, str] = {}

    def advance_through(self, time: int, done: Set[str] = frozenset()) -> None:
        """Hand out all that is due by then. The events that are `done` will not be owed."""
        while (due := self.dispatcher.due()) is not None and to_ticks(due) <= time:
            self.advanced = max(self.advanced, to_ticks(due))
            for action in self.dispatcher.advance(from_ticks(self.advanced)):
                if isinstance(action, Choose):
                    self._chosen[action.choice] = action.option
                else:
                    self.planned[action.event] = to_ticks(action.time)
                if isinstance(action, Choose) or action.event not in done:
                    self.owed.append(action)

    def fits(self, record: Replanned, past: Past, tolerance: int, paused: bool) -> bool:
        """Whether it has done all that was done, at the same times, and owes nothing that is overdue."""
        since = dict(islice(past.assumed.items(), record.frozen, None))
        observed = since.keys() - past.commanded
        for event in sorted(observed, key=lambda e: (since[e], e)):
            self.advance_through(since[event] - (event in self.dispatcher.awaiting))
            try:
                self.dispatcher.observe(event, from_ticks(since[event]), past.outcomes.get(event))
            except DispatchError:
                return False
        self.advance_through(
            max([0 if paused else record.at, *past.assumed.values()]) if past.assumed else -1
        )
        self.advanced = max(self.advanced, 0 if paused else record.at)
        self.owed = [
            action
            for action in self.owed
            if (
                action.event not in past.real
                if isinstance(action, Execute)
                else action.choice not in past.choices
            )
        ]
        earliest = max(record.floor, record.at - tolerance)
        # What the strategy has not yet handed out of the past, it would command a second time.
        return (
            past.assumed.keys() - observed <= self.planned.keys()
            and past.choices.items() <= self._chosen.items()
            and all(abs(self.planned[e] - past.counted(e)) <= tolerance for e in since.keys() - observed)
            and all(self.planned[a.event] >= earliest for a in self.owed if isinstance(a, Execute))
        )
