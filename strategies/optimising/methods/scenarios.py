"""Rows that every controllable network meets, for a search to start from and prune with.

Whatever the strategy, a timetable must exist for the outcome in which every duration is longest, and
for that in which it is shortest. That is linear in the gives. It matters most with choices, since
conflicts speak of one assignment at a time, and there are exponentially many.
Each option gets its own copy of the events that it touches, scaled by how far it is chosen, and the
copies add up to the event: the convex hull of the options, which needs no big constant.
"""

from __future__ import annotations

import math
from collections import defaultdict

from strategies.checking.cycle import Side
from strategies.networks.network import ORIGIN, Label
from strategies.optimising.formulation import Formulation
from strategies.optimising.linear import Linear, Model


def with_timetables(problem: Formulation, *outcomes: Side) -> Model:
    """The problem's model, and a timetable for each outcome that has every duration at that bound."""
    model = problem.with_free_gives_spent()
    shares = _share_the_give(problem, model) if problem.one_number else {}
    for outcome in outcomes:
        _add_timetable(problem, model, outcome, shares)
    _hold_idle_gives(problem, model)
    return model


def _share_the_give(problem: Formulation, model: Model) -> dict[Label, Linear]:
    """A give that moves the links of several options needs a copy for each, like an event."""
    shares: dict[Label, Linear] = {}
    for column in problem.moves:
        least = model.columns[column].low
        for index in problem.choices:
            rest, unchosen = Linear.of(column), Linear(constant=1.0)
            for option in range(len(problem.network.choices[index].rewards)):
                share = shares[(index, option),] = model.add_column(least, 0.0)
                chosen = Linear.of(problem.options[index, option])
                model.rows.append(share - chosen * least)
                rest, unchosen = rest - share, unchosen - chosen
            model.rows += [-rest, rest - unchosen * least]
    return shares


def _add_timetable(problem: Formulation, model: Model, outcome: Side, shares: dict[Label, Linear]) -> None:
    times: dict[tuple[int, Label], Linear] = {}

    def time(event: int, label: Label) -> Linear:
        if (event, label) not in times:
            times[event, label] = Linear() if event == ORIGIN else model.add_column(0.0, math.inf)
        return times[event, label]

    for position, link in enumerate(problem.links):
        label = link.label[-1:]
        if label and len(link.label) > len(problem.network.choices[label[0][0]].guard) + 1:
            continue  # no one option switches it on
        gap = time(link.end, label) - time(link.start, label)
        for side, sign in (("min", -1.0), ("max", 1.0)):
            bound = problem.bound(position, outcome if link.contingent else side)  # type: ignore[arg-type]
            if math.isfinite(bound.constant):
                if label:
                    given = shares[label] * sum(bound.terms.values()) if shares else Linear(bound.terms)
                    bound = given + Linear.of(problem.options[label[0]]) * bound.constant
                model.rows.append((bound - gap) * sign)
    _add_up_copies(problem, model, times)


def _add_up_copies(problem: Formulation, model: Model, times: dict[tuple[int, Label], Linear]) -> None:
    copies: dict[int, dict[int, list[Linear]]] = defaultdict(lambda: defaultdict(list))
    for (event, label), time in times.items():
        if label and event != ORIGIN:
            copies[event][label[0][0]].append(time)
    for event, by_choice in copies.items():
        if len(by_choice) == 1 and (event, ()) not in times:
            continue  # nothing else speaks of it
        whole = times.get((event, ())) or model.add_column(0.0, math.inf)
        for index, parts in by_choice.items():
            choice = problem.network.choices[index]
            rest = whole - Linear.total(parts)
            covered = not choice.guard and len(parts) == len(choice.rewards)
            model.rows += [rest, -rest] if covered else [rest]


def _hold_idle_gives(problem: Formulation, model: Model) -> None:
    """An option that is not chosen must not lend its gives to one that is."""
    needed = {column for row in problem.model.rows for column, factor in row.terms.items() if factor > 0}
    needed |= {column for column in problem.moves if model.columns[column].low}
    for column, [(position, _), *_] in problem.moves.items():
        if (label := problem.links[position].label) and column not in needed:
            chosen = Linear.of(problem.options[label[-1]])
            model.rows.append(chosen * model.columns[column].high - Linear.of(column))
