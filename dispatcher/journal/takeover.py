"""Bring a new strategy up to date. The run went on while it was compiled, so it may no longer fit."""

from __future__ import annotations

from collections.abc import Mapping, Set
from typing import NamedTuple

from dispatcher.core.actions import Action, Choose, Execute
from dispatcher.core.dispatcher import Dispatcher
from dispatcher.journal.records import Replanned
from strategies.plan.ticks import from_ticks, to_ticks


class Past(NamedTuple):
    believed: Mapping[str, int]  # in the order in which they became known
    real: Mapping[str, int]
    commanded: Set[str]
    choices: Mapping[str, str]


class Successor(NamedTuple):
    owed: list[Action]  # handed out by it, and not yet commanded
    planned: dict[str, int]  # the events that it has handed out
    advanced: int


def catch_up(dispatcher: Dispatcher, record: Replanned, past: Past, tolerance: int) -> Successor | None:
    """None unless the strategy has done all that was done, at the same times, and owes nothing overdue."""
    actions: list[Action] = []

    def advance_through(time: int) -> None:
        while (due := dispatcher.due()) is not None and to_ticks(due) <= time:
            actions.extend(dispatcher.advance(max(due, actions[-1].time if actions else due)))

    since = dict(list(past.believed.items())[record.frozen :])
    observed = since.keys() - past.commanded
    for event in sorted(observed, key=lambda e: (since[e], e)):
        advance_through(since[event] - (event in dispatcher.awaiting))
        if event not in dispatcher.awaiting:
            return None
        dispatcher.observe(event, from_ticks(since[event]))
    advance_through(max([record.at, *past.believed.values()]))
    planned = {action.event: to_ticks(action.time) for action in actions if isinstance(action, Execute)}
    chosen = {action.choice: action.option for action in actions if isinstance(action, Choose)}
    earliest = max(record.floor, record.at - tolerance)
    # What the strategy has not yet handed out of the past, it would command a second time.
    fits = (
        past.believed.keys() - observed <= planned.keys()
        and past.choices.items() <= chosen.items()
        and all(abs(planned[event] - past.real[event]) <= tolerance for event in since.keys() - observed)
        and all(time >= earliest for event, time in planned.items() if event not in past.real)
    )
    if not fits:
        return None
    owed = [
        action
        for action in actions
        if (
            action.event not in past.real
            if isinstance(action, Execute)
            else action.choice not in past.choices
        )
    ]
    return Successor(owed, planned, max(record.at, to_ticks(actions[-1].time) if actions else 0))
