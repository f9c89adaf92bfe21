"""The tables of a program as decision points and envelopes, in the plan's own names and in real times."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from strategies.basics.budget import Budget, OutOfBudget
from strategies.compiling.arrays import rows
from strategies.compiling.program import MOVE_WIDTH, STATE_WIDTH, ZONE_WIDTH, Program
from strategies.envelopes.moves import NOW, MoveKind
from strategies.envelopes.zones import Bounds, Zones
from strategies.networks.network import Network
from strategies.plan.contents import branchings
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY, from_ticks

MERGING_WORK = 100_000_000

Landing = tuple[int, int]  # The event at which an option is taken, and the state that this leads to.
# The options and outcomes that a run may have had so far: a bit for each, as `_Reader` numbers them.
_Past = int


@dataclass(frozen=True)
class Span:
    """`event` is `min` to `max` after the event `after`. An `event` of None is the moment of deciding."""

    event: str | None
    after: str
    min: float
    max: float


@dataclass(frozen=True)
class Envelope:
    """An option is safe if all spans of any one of its `zones` hold.

    `given` has an entry for each zone: the earlier choices and outcomes that it depends on, each with
    the options under which it counts.
    """

    option: str
    reward: float
    zones: list[list[Span]]
    given: list[dict[str, list[str]]] = field(default_factory=list)


@dataclass(frozen=True)
class DecisionPoint:
    """A choice is made at the first of these `events`. Its `options` are in order of preference."""

    choice: str
    events: list[str]
    options: list[Envelope]


def decision_points(plan: Plan, program: Program, heard: Mapping[int, int]) -> list[DecisionPoint]:
    """One for each of the plan's choices. `heard` is from `hearing_delays`."""
    if not plan.choices:
        return []
    reader, points = _Reader(plan, program, heard), []
    defaults = dict(zip(program.defaults[::2], program.defaults[1::2], strict=True))
    for choice, (name, offered) in enumerate(plan.choices.items()):
        envelopes = []
        for i, (option, reward) in enumerate(offered.options.items()):
            cases = [([], {})] if defaults.get(choice) == i else reader.cases(choice, i)
            envelopes.append(Envelope(option, reward, [z for z, _ in cases], [given for _, given in cases]))
        at = [plan.origin] if choice in defaults else reader.events_of(choice)
        points.append(DecisionPoint(name, at, sorted(envelopes, key=lambda envelope: -envelope.reward)))
    return points


class _Reader:
    def __init__(self, plan: Plan, program: Program, heard: Mapping[int, int]) -> None:
        self._tables, self._heard = program.tables, heard
        own = dict(enumerate(plan.event_names()))
        # A copy of a final event goes by that event's name, and a request by that of its start.
        aliases = {copy: own[event] for event, copy, _ in rows(program.order, 3) if event in own}
        aliases |= {request: own[start] for request, start, *_ in rows(program.queues, 4)}
        self._names = dict.fromkeys(range(program.size), plan.origin) | aliases | own
        self._hidden = set(range(len(own), program.size)) - set(aliases)
        self._branchings = [(name, each.options) for name, each in branchings(plan).items()]
        self._first_bit = [0]
        for _, options in self._branchings:
            self._first_bit.append(self._first_bit[-1] + len(options))
        self._landings: dict[int, dict[_Past, dict[int, set[Landing]]]] = defaultdict(dict)
        self._read_moves(Network.of(plan))

    def _read_moves(self, network: Network) -> None:
        tables, picks, choices = self._tables, list(rows(self._tables.picks, 2)), network.choices
        moves = list(rows(tables.moves, MOVE_WIDTH))
        pasts: dict[int, _Past] = defaultdict(int)
        # A state comes after all that lead to it.
        for state, (first_move, end_move, *_) in enumerate(rows(tables.states, STATE_WIDTH)):
            for move in range(first_move, end_move):
                kind, event, target, first, end, _, _ = moves[move]
                past = pasts[state]
                for choice, option in sorted(
                    picks[first:end], key=lambda p: (not choices[p[0]].by_world, len(choices[p[0]].guard), p)
                ):
                    if kind != MoveKind.COMMIT:
                        by_option = self._landings[choice].setdefault(past, defaultdict(set))
                        by_option[option].add((event, target))
                        past |= 1 << self._first_bit[choice] + option
                pasts[target] |= past

    def events_of(self, choice: int) -> list[str]:
        """The events at which some run makes the choice."""
        landed = (each for by_option in self._landings[choice].values() for each in by_option.values())
        events = {event for each in landed for event, _ in each} - {NOW} - self._hidden
        return list(dict.fromkeys(self._names[event] for event in sorted(events)))

    def cases(self, choice: int, option: int) -> list[tuple[list[Span], dict[str, list[str]]]]:
        """The option's zones, each with what must have been picked before. Pasts that agree are one case."""
        alike: dict[frozenset[object], list[_Past]] = defaultdict(list)
        for past, by_option in self._landings[choice].items():
            demands = (zone for landing in by_option[option] for zone in self._bounds(landing, given=False))
            alike[frozenset(map(frozenset, demands))].append(past)
        found = []
        for pasts in alike.values():
            others = [past for past in self._landings[choice] if past not in pasts]
            for group, given in self._distinguished(pasts, others):
                landings = {one for each in group for one in self._landings[choice][each][option]}
                found += [(zone, given) for zone in self._zones(landings)]
        return found

    def _distinguished(
        self, pasts: list[_Past], others: list[_Past]
    ) -> Iterable[tuple[list[_Past], dict[str, list[str]]]]:
        """The pasts in groups, each with few picks that tell it from the `others`."""
        union = 0
        for past in pasts:
            union |= past
        given, confused = self._telling(union, others)
        if not confused or len(pasts) == 1:
            return [(pasts, given)]
        groups: dict[str, tuple[list[_Past], dict[str, list[str]]]] = {}
        for past in pasts:
            given = self._telling(past, others)[0]
            groups.setdefault(repr(given), ([], given))[0].append(past)
        return groups.values()

    def _telling(self, past: _Past, others: list[_Past]) -> tuple[dict[str, list[str]], bool]:
        """The latest picks that set the past apart from the others, and whether some are still alike."""
        given = {}
        for choice in reversed(range(len(self._branchings)) if others else ()):
            (name, options), first = self._branchings[choice], self._first_bit[choice]
            own = past & (1 << self._first_bit[choice + 1]) - (1 << first)
            if own and len(left := [other for other in others if other & own]) < len(others):
                given[name], others = [o for i, o in enumerate(options) if own >> first + i & 1], left
        return dict(reversed(given.items())), bool(others)

    def _bounds(self, landing: Landing, given: bool = True) -> Iterable[Bounds]:
        tables, (event, state) = self._tables, landing
        for zone in range(*tables.states[STATE_WIDTH * state + 2 : STATE_WIDTH * state + 4]):
            first, first_given, end = tables.zones[ZONE_WIDTH * zone : ZONE_WIDTH * (zone + 1)]
            bounds = rows(tables.bounds[3 * first : 3 * (end if given else first_given)], 3)
            yield [(event if a == NOW else a, event if b == NOW else b, w) for a, b, w in bounds]

    def _zones(self, landings: set[Landing]) -> list[list[Span]]:
        budget = Budget().limited(MERGING_WORK)
        by_events: dict[tuple[int, ...], Zones] = {}
        for event, state in sorted(landings):
            zones = list(self._bounds((event, state)))
            events = (*sorted({e for zone in zones for a, b, _ in zone for e in (a, b)} - {event}), event)
            place = {e: i for i, e in enumerate(events)}
            union = by_events.setdefault(events, Zones(len(events), budget))
            for zone in zones:
                everything = Zones.everything(len(events), budget)
                union.add(everything.within([(place[a], place[b], w) for a, b, w in zone]))
        described = []
        for events, union in by_events.items():
            with suppress(OutOfBudget):  # Zones that are not merged are just as true.
                union.merge()
            described += [self._spans(zone, events) for zone in union.bounds()]
        return [zone for i, zone in enumerate(described) if zone not in described[:i]]

    def _spans(self, zone: Bounds, events: tuple[int, ...]) -> list[Span]:
        most = {(a, b): ticks for a, b, ticks in zone}
        spans = []
        for a, b in sorted({(min(pair), max(pair)) for pair in most}):
            low, high = -most.get((b, a), INFINITY), most.get((a, b), INFINITY)
            if high <= 0 and low < 0 and events[b] != NOW:
                a, b, low, high = b, a, -high, -low
            if (low, high) == (0, INFINITY) and b == len(events) - 1:
                continue  # That the past is past goes without saying.
            shift = self._heard.get(events[a], 0) - self._heard.get(events[b], 0)
            least, greatest = (from_ticks(t + shift * (abs(t) < INFINITY)) for t in (low, high))
            spans.append(Span(self._name(events[b]), self._name(events[a]) or "", least, greatest))
        return spans

    def _name(self, event: int) -> str | None:
        return "the return of a unit" if event in self._hidden else self._names.get(event)
