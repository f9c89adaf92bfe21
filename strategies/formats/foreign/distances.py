"""Distance graphs, which GraphML and plain STNU hold: an edge `u -> v` of weight w says `v - u <= w`."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import NamedTuple

from strategies.basics.text import counted, listed, quoted
from strategies.formats.common.draft import Draft, UniqueNames, refuse
from strategies.formats.common.losses import lost_details
from strategies.plan import limits
from strategies.plan.links import Link
from strategies.plan.model import Plan
from strategies.plan.ticks import TICKS_PER_UNIT, to_ticks
from strategies.plan.values.fields import LARGEST_DURATION

ORIGIN = "Z"
LONGEST_NAME = limits.NAME_LENGTH - 20  # This leaves room for a number, and for `_twin`.


Condition = frozenset[tuple[str, str]]  # The pairs of a `when`.
ALWAYS: Condition = frozenset()


def when_of(condition: Condition) -> dict[str, dict[str, str]]:
    """The key that gives a link this condition, if it needs one."""
    return {"when": dict(sorted(condition))} if condition else {}


class EdgeReader:
    """Collects a file's events and edges, and turns each two opposite edges into one link."""

    def __init__(self, draft: Draft, origin: str = ORIGIN) -> None:
        self._draft = draft
        self._events: dict[str, int] = {}
        self._edges: dict[tuple[str, str, Condition], tuple[float, int]] = {}
        self._origin = draft.mapping["origin"] = origin

    def add_event(self, name: str, line: int) -> None:
        if name in self._events:
            cause = f"the event {quoted(name)} is given twice, first on line {self._events[name]}."
            self._draft.fault(f"{cause} Remove or rename one.", line)
        self._events.setdefault(name, line)
        self._draft.add_event(name, line)

    def knows(self, start: str, end: str, line: int) -> bool:
        """Are both events declared? If not, that is a fault."""
        if start in self._events and end in self._events:
            return True
        unknown = [name for name in (start, end) if name not in self._events and name != self._origin]
        for name in unknown:
            self._draft.unknown("event", name, self._events, line)
        return not unknown

    def add_edge(self, start: str, end: str, weight: float, line: int, when: Condition = ALWAYS) -> None:
        if weight < self._edges.get((start, end, when), (math.inf, 0))[0]:
            self._edges[start, end, when] = weight, line

    def add_contingent(
        self, start: str, end: str, low: float, high: float, line: int, when: Condition = ALWAYS
    ) -> None:
        link = {"from": start, "to": end, "min": low, "max": high, "contingent": True}
        self._draft.add_link(link | when_of(when), line)

    def finish(self) -> Draft:
        """The draft, with a link for each edge or pair of edges."""
        merged = set()
        for (start, end, when), (high, line) in self._edges.items():
            if (start, end, when) in merged:
                continue
            low = -self._edges.get((end, start, when), (math.inf, 0))[0]
            if low <= high and start != end:
                merged.add((end, start, when))
            else:
                low = -math.inf  # Edges that contradict each other stay two links, for the conflict to name.
            if low < -high and (high <= 0 or low > -math.inf):
                start, end, low, high = end, start, -high, -low  # A link reads best forward in time.
            self._draft.add_link({"from": start, "to": end, "min": low, "max": high} | when_of(when), line)
        return self._draft


class DistanceGraph(NamedTuple):
    """A plan as the CSTNU Tool wants it: plain names, whole weights, one edge from an event to another,
    and for each contingent link a start of its own and `min < max`.
    """

    events: list[str]
    edges: list[tuple[str, str, str]]  # start, weight, end
    contingents: list[tuple[str, str, str, str]]  # start, min, max, end
    losses: list[str]

    @classmethod
    def of(cls, plan: Plan) -> DistanceGraph:
        """The graph with the plan's `dynamic` verdict. Raises PlanError where there is none."""
        if keys := _deciding_keys(plan):
            cause = f"this format has no {listed(keys, 'or')}, and the verdict depends on that."
            refuse(f"{cause} Write YAML, JSON or a table.")
        kinds = ("tasks (they become links)", "payloads", "link names", "distributions", "relax costs")
        losses = lost_details(plan, *kinds, "`on_abort`", "`prefer`")
        if plan.resources:
            losses.append("resources that nothing uses")
        if plan.unit != "s":
            losses.append(f"the unit ({plan.unit})")
        unique = UniqueNames("{}_{}")
        names = _plain_names(plan, unique, losses)
        edges = _tightest_edges(plan, names)
        contingents, twins = _separate_contingents(plan, names, edges, unique)
        if twins:
            losses.append(
                "contingent links that share a start, or lie beside a requirement (they start at a "
                f"simultaneous twin such as {quoted(twins[0])}, which may cost the level `strong`)"
            )
        if len(contingents) < sum(link.contingent for link in plan.all_links):
            losses.append(
                "contingent links of one duration (as requirements, they may cost the level `strong`)"
            )
        step = _step([*edges.values(), *(bound for pair in contingents.values() for bound in pair)], losses)
        return cls(
            [*names.values(), *twins],
            [(start, _weight(ticks, step), end) for (start, end), ticks in edges.items()],
            [(a, _weight(low, step), _weight(high, step), c) for (a, c), (low, high) in contingents.items()],
            losses,
        )


def _deciding_keys(plan: Plan) -> list[str]:
    delays = [plan.latency.command, plan.latency.news, *(event.latency for event in plan.events.values())]
    has = {
        "choices": bool(plan.choices),
        "outcomes": any(link.outcomes for link in plan.all_links),
        "resources": any(link.uses for link in plan.all_links),
        "latency": any(delays),
    }
    return [key for key, given in has.items() if given]


def _ascii(name: str) -> str:
    """The CSTNU Tool rejects other letters in names. An accented letter keeps its base letter."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"\W", "_", "".join(letters), flags=re.ASCII)[:LONGEST_NAME] or "_"


def _plain_names(plan: Plan, unique: UniqueNames, losses: list[str]) -> dict[str, str]:
    names = {plan.origin: unique.claim(ORIGIN)}
    events = plan.event_names()
    # Names that are plain already come first, and so stay as they are.
    for name in sorted(events[1:], key=lambda name: _ascii(name) != name or name == ORIGIN):
        names[name] = unique.claim(_ascii(name))
    if changed := [name for name in events if names[name] != name]:
        example = f"{quoted(changed[0])} becomes {quoted(names[changed[0]])}"
        losses.append(f"{counted(len(changed), 'event name')} ({example})")
    return {name: names[name] for name in events}


def _is_uncertain(link: Link) -> bool:
    return link.contingent and to_ticks(link.min) < to_ticks(link.max)


def _tightest_edges(plan: Plan, names: dict[str, str]) -> dict[tuple[str, str], int]:
    edges: dict[tuple[str, str], int] = {}
    for link in plan.all_links:
        start, end = names[link.start], names[link.end]
        for ends, weight in (((start, end), link.max), ((end, start), -link.min)):
            if not _is_uncertain(link) and weight < math.inf:
                edges[ends] = min(to_ticks(weight), edges.get(ends, to_ticks(weight)))
    return edges


def _separate_contingents(
    plan: Plan, names: dict[str, str], edges: dict[tuple[str, str], int], unique: UniqueNames
) -> tuple[dict[tuple[str, str], tuple[int, int]], list[str]]:
    """The contingent links' bounds by their ends, and the new events that some start at, tied in `edges`."""
    contingents, twins, taken = {}, [], set()
    for link in filter(_is_uncertain, plan.all_links):
        start, end = names[link.start], names[link.end]
        if start in taken or (start, end) in edges or (end, start) in edges:
            twins.append(twin := unique.claim(f"{start}_twin"))
            edges[start, twin] = edges[twin, start] = 0
            start = twin
        taken.add(start)
        contingents[start, end] = to_ticks(link.min), to_ticks(link.max)
    return contingents, twins


def _step(weights: list[int], losses: list[str]) -> int:
    """The ticks in one written unit: the largest power of ten that makes every weight whole."""
    step, common = TICKS_PER_UNIT, math.gcd(*weights)
    while common % step:
        step //= 10
    if step == TICKS_PER_UNIT:
        return step
    if sum(map(abs, weights)) // step > LARGEST_DURATION:  # The CSTNU Tool adds in 32 bits.
        losses.append("fractions (they are written, but the CSTNU Tool reads whole numbers only)")
        return TICKS_PER_UNIT
    losses.append(f"fractions (all times are multiplied by {TICKS_PER_UNIT // step:,})")
    return step


def _weight(ticks: int, step: int) -> str:
    return str(ticks // step) if ticks % step == 0 else f"{ticks / step:.6f}".rstrip("0")
