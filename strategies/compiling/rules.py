"""A program in its plan's own names and unit."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

from strategies.basics.budget import Budget, OutOfBudget
from strategies.compiling.arrays import rows
from strategies.compiling.program import MOVE_WIDTH, STATE_WIDTH, ZONE_WIDTH, Program
from strategies.envelopes.moves import NOW, MoveKind
from strategies.envelopes.zones import Zones
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY, from_ticks

MERGING_WORK = 100_000_000


@dataclass(frozen=True)
class Span:
    """`event` is `min` to `max` after the event `after`. An `event` of None is the moment of deciding."""

    event: str | None
    after: str
    min: float
    max: float


@dataclass(frozen=True)
class Wait:
    """Until `until` is observed, or it is `delay` after the event `after`, whichever is first."""

    until: str
    after: str
    delay: float


@dataclass(frozen=True)
class Rule:
    """An event happens between `earliest` and `latest`; an observed one, when the world decides.

    Any other is executed as soon as it is so long `after` each of those events and its `waits` are
    over, which is never more than so long after those that it is `within`.
    """

    event: str
    observed: bool
    after: dict[str, float]
    waits: list[Wait]
    within: dict[str, float]
    earliest: float
    latest: float


@dataclass(frozen=True)
class Envelope:
    """An option is safe if all spans of any one of its `zones` hold."""

    option: str
    reward: float
    zones: list[list[Span]]


@dataclass(frozen=True)
class DecisionPoint:
    """A choice is made at the first of these `events`. Its `options` are in order of preference."""

    choice: str
    events: list[str]
    options: list[Envelope]


def rules(plan: Plan, program: Program) -> list[Rule]:
    names, circuit = plan.event_names(), program.circuit
    observed = set(circuit.contingents[1::3])
    found = {
        event: Rule(names[event], event in observed, {}, [], {}, from_ticks(earliest), from_ticks(latest))
        for event, earliest, latest in rows(circuit.windows, 3)
    }
    for event, earlier, lag in rows(circuit.lower, 3):
        if event in found:
            found[event].after[names[earlier]] = from_ticks(lag)
    for event, start, end, ticks in rows(circuit.waits, 4):
        if event in found:
            found[event].waits.append(Wait(names[end], names[start], from_ticks(ticks)))
    for event, other, ticks in rows(circuit.upper, 3):
        if event in found:
            found[event].within[names[other]] = from_ticks(ticks)
    # An event that also waits for a part with choices has no rule of its own.
    in_tables = set(program.tables.members[::2])
    shared = {
        event
        for event, earlier, _ in rows(program.order, 3)
        if earlier in in_tables and earlier >= len(names)
    }
    return [rule for event, rule in found.items() if event not in shared]


def decision_points(plan: Plan, program: Program) -> list[DecisionPoint]:
    names = _event_names(plan, program)
    # For each choice and option, the states that taking it leads to, and by which event.
    landings: dict[int, dict[int, set[tuple[int, int]]]] = defaultdict(lambda: defaultdict(set))
    picks = list(rows(program.tables.picks, 2))
    for kind, event, target, first, end, _, _ in rows(program.tables.moves, MOVE_WIDTH):
        for choice, option in picks[first:end] if kind != MoveKind.COMMIT else ():
            landings[choice][option].add((event, target))
    defaults = dict(zip(program.defaults[::2], program.defaults[1::2], strict=True))
    points = []
    for choice, (name, offered) in enumerate(plan.choices.items()):
        envelopes = [
            Envelope(
                option,
                reward,
                [[]] if defaults.get(choice) == i else _zones(program, landings[choice][i], names),
            )
            for i, (option, reward) in enumerate(offered.options.items())
        ]
        events = sorted({event for landed in landings[choice].values() for event, _ in landed} - {NOW})
        at = [plan.origin] if choice in defaults else [names[event] for event in events]
        points.append(DecisionPoint(name, at, sorted(envelopes, key=lambda envelope: -envelope.reward)))
    return points


def _event_names(plan: Plan, program: Program) -> dict[int, str]:
    """A copy of a final event goes by that event's name."""
    names = dict(enumerate(plan.event_names()))
    copies = {copy: names[event] for event, copy, _ in rows(program.order, 3) if event in names}
    return dict.fromkeys(range(program.size), plan.origin) | copies | names


def _zones(program: Program, landings: set[tuple[int, int]], names: dict[int, str]) -> list[list[Span]]:
    tables, budget = program.tables, Budget().limited(MERGING_WORK)
    by_events: dict[tuple[int, ...], Zones] = {}
    for event, state in sorted(landings):
        zones = []
        for zone in range(*tables.states[STATE_WIDTH * state + 2 : STATE_WIDTH * state + 4]):
            first, _, end = tables.zones[ZONE_WIDTH * zone : ZONE_WIDTH * (zone + 1)]
            bounds = rows(tables.bounds[3 * first : 3 * end], 3)
            zones.append([(event if a == NOW else a, event if b == NOW else b, w) for a, b, w in bounds])
        events = (*sorted({e for zone in zones for a, b, _ in zone for e in (a, b)} - {event}), event)
        place = {e: i for i, e in enumerate(events)}
        union = by_events.setdefault(events, Zones(len(events), budget))
        for bounded in zones:
            union.add(
                Zones.everything(len(events), budget).within([(place[a], place[b], w) for a, b, w in bounded])
            )
    described = []
    for events, union in by_events.items():
        with suppress(OutOfBudget):  # zones that are not merged are just as true
            union.merge()
        described += [_spans(zone, events, names) for zone in union.bounds()]
    return [zone for i, zone in enumerate(described) if zone not in described[:i]]


def _spans(zone: list[tuple[int, int, int]], events: tuple[int, ...], names: dict[int, str]) -> list[Span]:
    most = {(a, b): ticks for a, b, ticks in zone}
    spans = []
    for a, b in sorted({(min(pair), max(pair)) for pair in most}):
        low, high = -most.get((b, a), INFINITY), most.get((a, b), INFINITY)
        if high <= 0 and low < 0 and events[b] != NOW:
            a, b, low, high = b, a, -high, -low
        if (low, high) != (0, INFINITY) or b != len(events) - 1:  # that the past is past goes without saying
            spans.append(Span(names.get(events[b]), names[events[a]], from_ticks(low), from_ticks(high)))
    return spans
