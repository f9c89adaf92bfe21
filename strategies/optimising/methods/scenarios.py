"""Rows that every controllable network meets, for a search to start from and prune with.

Whatever the strategy, a timetable must exist for the run in which every duration is longest, and
for that in which it is shortest. That is linear in the gives. It matters most with choices, since
conflicts speak of one assignment at a time, and there are exponentially many.
Each option gets its own copy of the events that it touches, scaled by how far it is chosen, and the
copies add up to the event: the convex hull of the options, which needs no big constant.
"""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

from strategies.basics.budget import Budget, OutOfBudget
from strategies.checking.cycle import Side
from strategies.networks.network import ORIGIN, Assignment, Label
from strategies.optimising.formulation import Formulation, Gives
from strategies.optimising.linear import TICK, TOLERANCE, Disjunction, Linear, Model, Point
from strategies.optimising.methods.tree import Tree

SCHEDULING_WORK = 600_000_000  # A timetable that shares resources may take this, in rough nanoseconds.

Times = dict[tuple[int, Label], Linear]  # The column of each event's copy for an option, or for none.


class Foreseen(NamedTuple):
    """No gives that cost less than `bound` survive the run. These `gives` do, with these `times`."""

    bound: float
    gives: Gives | None
    times: dict[int, int]


def with_timetables(problem: Formulation, *extremes: Side) -> Model:
    """The problem's model, and for each extreme a timetable that has every duration at that bound."""
    return _timetabled(problem, extremes, problem.branches[0])[0]


def foresee(problem: Formulation, extreme: Side, outcomes: Assignment, budget: Budget) -> Foreseen:
    """What it costs to survive one run that is known in advance. It never raises OutOfBudget."""
    model, [times] = _timetabled(problem, (extreme,), outcomes)
    tree = Tree(model, budget.limited(SCHEDULING_WORK) if problem.contested else budget)
    holds = [p for p in problem.active(outcomes) if problem.seen[p].uses] if problem.contested else []
    best = Foreseen(-math.inf, None, {})

    def examine(point: Point) -> list[Disjunction]:
        nonlocal best
        if not (cuts := problem.cuts(point) or list(_overloads(problem, holds, times, point))):
            tree.cutoff = problem.model.cost(point) - TOLERANCE * bool(holds)
            ticks = {event: round(time.at(point) / TICK) for (event, _), time in times.items()}
            best = Foreseen(-math.inf, problem.rounded(point), ticks)
        return cuts

    with contextlib.suppress(OutOfBudget):
        tree.search(examine, lambda: "bounding the cost")
    return best._replace(bound=min(tree.bound, tree.cutoff))


def _overloads(problem: Formulation, holds: list[int], times: Times, point: Point) -> Iterator[Disjunction]:
    """For each resource's first overload: one hold must end before another starts, or take no time."""
    starts, ends = ({p: times[problem.seen[p].ends[side], ()] for p in holds} for side in (0, 1))
    spans = {p: (starts[p].at(point), ends[p].at(point) - 2 * TOLERANCE) for p in holds}
    for resource, capacity in enumerate(problem.network.capacities):
        units = {p: need for p in holds for used, need in problem.seen[p].uses if used == resource}
        for now in sorted(spans[p][0] for p in units):
            crowd = sorted((p for p in units if spans[p][0] <= now < spans[p][1]), key=units.__getitem__)
            if (load := sum(units[p] for p in crowd)) > capacity:
                while load - units[crowd[0]] > capacity:
                    load -= units[crowd.pop(0)]
                brief = [(p, p) for p in crowd if problem.model.range(problem.seen_bound(p, "min"))[0] <= 0]
                yield tuple(starts[b] - ends[a] for a, b in [*permutations(crowd, 2), *brief])
                break


def _timetabled(
    problem: Formulation, extremes: tuple[Side, ...], outcomes: Assignment
) -> tuple[Model, list[Times]]:
    model = problem.with_free_gives_spent()
    shares = _share_the_give(problem, model) if problem.one_number else {}
    tables = [_add_timetable(problem, model, extreme, outcomes, shares) for extreme in extremes]
    _hold_idle_gives(problem, model)
    return model, tables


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


def _add_timetable(
    problem: Formulation, model: Model, extreme: Side, outcomes: Assignment, shares: dict[Label, Linear]
) -> Times:
    times: Times = {}

    def time(event: int, label: Label) -> Linear:
        if (event, label) not in times:
            times[event, label] = Linear() if event == ORIGIN else model.add_column(0.0, math.inf)
        return times[event, label]

    for position, link in enumerate(problem.seen):
        if any(outcomes.get(choice, option) != option for choice, option in link.label):
            continue
        own = problem.own(link.label)
        label = own[-1:]
        if label and len(own) > len(problem.own(problem.network.choices[label[0][0]].guard)) + 1:
            continue  # No one option switches it on.
        gap = time(link.end, label) - time(link.start, label)
        for side, sign in (("min", -1.0), ("max", 1.0)):
            bound = problem.seen_bound(position, extreme if link.contingent else side)  # type: ignore[arg-type]
            if math.isfinite(bound.constant):
                if label:
                    given = shares[label] * sum(bound.terms.values()) if shares else Linear(bound.terms)
                    bound = given + Linear.of(problem.options[label[0]]) * bound.constant
                model.rows.append((bound - gap) * sign)
    _add_up_copies(problem, model, times)
    return times


def _add_up_copies(problem: Formulation, model: Model, times: Times) -> None:
    copies: dict[int, dict[int, list[Linear]]] = defaultdict(lambda: defaultdict(list))
    for (event, label), time in times.items():
        if label and event != ORIGIN:
            copies[event][label[0][0]].append(time)
    for event, by_choice in copies.items():
        if len(by_choice) == 1 and (event, ()) not in times:
            continue  # Nothing else speaks of it.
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
        if (label := problem.own(problem.seen[position].label)) and column not in needed:
            chosen = Linear.of(problem.options[label[-1]])
            model.rows.append(chosen * model.columns[column].high - Linear.of(column))
