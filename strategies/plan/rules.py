"""What must hold of a plan as a whole, once each of its parts is valid."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

from strategies.plan import limits
from strategies.plan.ticks import LARGEST_SUM, LONGEST_RUN, TICKS_PER_UNIT
from strategies.text import listed, quoted, suggestion

if TYPE_CHECKING:
    from strategies.plan.model import Plan

Place = tuple[str | int, ...]  # the keys that lead to a value, such as ("links", 3, "max")
Remark = tuple[Place, str]
MOST_SUGGESTIONS = 50  # each is a search through all names


def find_faults(plan: Plan) -> list[Remark]:
    if faults := list(_too_many(plan)):
        return faults
    faults = [*_unknown_options(plan), *_guard_faults(plan)]
    if not faults:  # labels can be followed only if their guards are sound
        faults += _shared_ends(plan)
    return [*faults, *_contingent_order(plan), *_overflow(plan)]


class Guards:
    """Follows a `when` through the guards of the choices that it names."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._known: dict[str, dict[str, str] | None] = {}

    def implied_by(self, when: Mapping[str, str]) -> dict[str, str] | None:
        """Every option that must be chosen for `when` to hold, or None if it never can."""
        implied = dict(when)
        for name in when:
            if name not in self._known:
                self._known[name] = self.implied_by(self._plan.choices[name].when)
            guard = self._known[name]
            if guard is None or any(implied.setdefault(c, option) != option for c, option in guard.items()):
                return None
        return implied


def labels(plan: Plan) -> Iterator[tuple[Place, dict[str, str]]]:
    """Every `when` that names something, and where it stands."""
    yield from ((("choices", name, "when"), c.when) for name, c in plan.choices.items() if c.when)
    yield from ((("links", i, "when"), link.when) for i, link in enumerate(plan.links) if link.when)


def _too_many(plan: Plan) -> Iterator[Remark]:
    if len(plan.events) + 2 * len(plan.links) >= limits.EVENTS and len(plan.event_names()) > limits.EVENTS:
        yield (), f"the plan passes the limit of {limits.EVENTS:,} events. Split it."


def _unknown_options(plan: Plan) -> Iterator[Remark]:
    unknown = (
        (place, name, option)
        for place, when in labels(plan)
        for name, option in when.items()
        if name not in plan.choices or option not in plan.choices[name].options
    )
    for count, (place, name, option) in enumerate(unknown):
        search = count < MOST_SUGGESTIONS
        if name in plan.choices:
            hint = search and suggestion(option, plan.choices[name].options)
            cause = f"the choice {quoted(name)} has no option {quoted(option)}."
            yield (*place, name), cause + (hint or " Add it to the choice's `options`.")
        else:
            hint = search and suggestion(name, plan.choices)
            yield (*place, name), f"there is no choice {quoted(name)}." + (hint or " Add it to `choices`.")


def _guard_faults(plan: Plan) -> Iterator[Remark]:
    guards = {name: [g for g in choice.when if g in plan.choices] for name, choice in plan.choices.items()}
    depth: dict[str, int] = {}
    try:
        for name in TopologicalSorter(guards).static_order():
            depth[name] = max((depth[guard] + 1 for guard in guards[name]), default=0)
            if depth[name] > limits.GUARD_DEPTH:
                cause = f"guards pass the limit of {limits.GUARD_DEPTH} levels. Flatten the choices."
                yield ("choices", name, "when"), cause
                return
    except CycleError as error:
        cycle = error.args[1]
        yield ("choices", cycle[0], "when"), f"guards form a cycle: {_chain(cycle)}. Remove one `when`."


def _chain(names: list[str]) -> str:
    return " -> ".join(map(quoted, names[:8])) + (" -> ..." if len(names) > 8 else "")


def _shared_ends(plan: Plan) -> Iterator[Remark]:
    ending: dict[str, list[int]] = defaultdict(list)
    for i, link in enumerate(plan.links):
        if link.contingent:
            ending[link.end].append(i)
    guards = Guards(plan)
    for end, indices in ending.items():
        if len(indices) == 1:
            continue
        implied = {i: label for i in indices if (label := guards.implied_by(plan.links[i].when)) is not None}
        possible = list(implied)
        for earlier, later in _compatible_pairs(implied.values()):
            starts = listed(quoted(plan.links[possible[k]].start) for k in (earlier, later))
            yield (
                ("links", possible[later]),
                f"two contingent links end at {quoted(end)}, from {starts}. "
                "Give each an end of its own, or a `when` that excludes the other's.",
            )


def _compatible_pairs(implied: Iterable[Mapping[str, str]]) -> Iterator[tuple[int, int]]:
    """For each label, an earlier one that can hold with it. Sets of labels are bit masks."""
    naming: dict[str, int] = defaultdict(int)
    choosing: dict[tuple[str, str], int] = defaultdict(int)
    for i, label in enumerate(implied):
        compatible = (1 << i) - 1
        for choice, option in label.items():
            compatible &= ~naming[choice] | choosing[choice, option]
            naming[choice] |= 1 << i
            choosing[choice, option] |= 1 << i
        if compatible:
            yield compatible.bit_length() - 1, i


def _contingent_order(plan: Plan) -> Iterator[Remark]:
    starts: dict[str, dict[str, int]] = defaultdict(dict)
    for i, link in enumerate(plan.links):
        if link.contingent and link.end == plan.origin:
            cause = f"a contingent link cannot end at the origin {quoted(plan.origin)}, which is at time 0."
            yield ("links", i), f"{cause} Turn the link round, or name another origin."
        elif link.contingent:
            starts[link.end][link.start] = i
    try:
        TopologicalSorter(starts).prepare()
    except CycleError as error:
        cycle = error.args[1]
        cause = f"contingent links form a cycle, so none can start: {_chain(cycle)}."
        yield ("links", starts[cycle[1]][cycle[0]]), f"{cause} Make one of them a requirement."


def _overflow(plan: Plan) -> Iterator[Remark]:
    bounds = sum(abs(bound) for link in plan.links for bound in (link.min, link.max) if math.isfinite(bound))
    forced = sum(link.max if link.contingent else max(link.min, -link.max, 0.0) for link in plan.links)
    for what, total, ticks in (("bounds", bounds, LARGEST_SUM), ("delays", forced, LONGEST_RUN)):
        if total * TICKS_PER_UNIT > ticks:
            yield (
                ("links",),
                f"the {what} add up to {total:,.0f}, past the limit of {ticks // TICKS_PER_UNIT:,} "
                "beyond which time is not exact. Use a larger `unit`, or inf for no bound.",
            )
