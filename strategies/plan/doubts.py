"""What is valid in a plan, but more often a slip than meant."""

from __future__ import annotations

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

from strategies.basics.text import counted, quoted, suggestion
from strategies.plan.contents import DEFAULT_ORIGIN, Place, branchings, place_of
from strategies.plan.model import Plan
from strategies.plan.rules import MOST_SUGGESTIONS, Remark, _Guards, labels
from strategies.plan.tasks import end_of, start_of
from strategies.plan.ticks import to_ticks


def find_doubts(plan: Plan) -> Iterator[Remark]:
    """What deserves a warning in a valid plan, each with its place."""
    places = _event_places(plan)
    yield from _lookalikes("tasks", ((name, ("tasks", name)) for name in plan.tasks))
    yield from _lookalikes("resources", ((name, ("resources", name)) for name in plan.resources))
    yield from _lookalikes("events", ((e, place) for e, place in places.items() if place[0] != "tasks"))
    yield from _lookalikes("choices", ((name, ("choices", name)) for name in plan.choices))
    for name, choice in plan.choices.items():
        yield from _lookalikes("options", ((o, ("choices", name, "options", o)) for o in choice.options))
    yield from _misspelt_tasks(plan, places)
    yield from _loose_events(plan, places)
    yield from _early_clean_up(plan)
    yield from _impossible_labels(plan)
    yield from _idle_values(plan)


def _event_places(plan: Plan) -> dict[str, Place]:
    """Where each event is first named."""
    places: dict[str, Place] = {plan.origin: ("origin",)}
    for name in plan.events:
        places.setdefault(name, ("events", name))
    for i, link in enumerate(plan.links):
        places.setdefault(link.start, ("links", i, "from"))
        places.setdefault(link.end, ("links", i, "to"))
    for name in plan.tasks:
        places.setdefault(start_of(name), ("tasks", name))
        places.setdefault(end_of(name), ("tasks", name))
    return places


def _look(name: str) -> str:
    """What is left of a name without case, spaces, invisible characters and a closing stop."""
    name = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;:")
    return name if name.isprintable() else "".join(filter(str.isprintable, name))


def _lookalikes(kind: str, names: Iterable[tuple[str, Place]]) -> Iterator[Remark]:
    seen: dict[str, str] = {}
    for name, place in names:
        if (first := seen.setdefault(_look(name), name)) != name:
            yield (
                place,
                f"{quoted(first)} and {quoted(name)} are two {kind}, though they differ only in case, "
                "spaces, a closing stop or the encoding of accents. If they are one, spell them alike.",
            )


def _misspelt_tasks(plan: Plan, places: dict[str, Place]) -> Iterator[Remark]:
    """Naming an event creates it, so a slip in `unload.end` would leave the task without its link."""
    if not plan.tasks:
        return
    own = {event for name in plan.tasks for event in (start_of(name), end_of(name))}
    made = {event for link in plan.links if link.contingent or link.name for event in (link.start, link.end)}
    strangers = (event for event in places if "." in event and event not in own)
    for event in islice(strangers, MOST_SUGGESTIONS):
        task, _, side = event.rpartition(".")
        pair = {start_of(task), end_of(task)}
        if (task in plan.tasks or side.lower() in ("start", "end")) and not pair <= made - own:
            hint = suggestion(event, own) or " Check the spelling."
            yield (
                places[event],
                f"{quoted(event)} is not the start or end of a task, so it is a new event.{hint}",
            )


def _early_clean_up(plan: Plan) -> Iterator[Remark]:
    if clean_up := [name for name, event in plan.events.items() if event.on_abort]:
        linked = {event for link in plan.all_links for event in (link.start, link.end)}
        for name in clean_up:
            if name not in linked:
                cause = f"no link names {quoted(name)}, so it is commanded at time 0 and never on an abort."
                yield ("events", name), f"{cause} Link it to the end of the plan."


def _groups(plan: Plan, events: Iterable[str]) -> list[list[str]]:
    """The sets of events that links tie together, each starting with its first in the plan's order."""
    neighbours = defaultdict(list)
    for link in plan.all_links:
        neighbours[link.start].append(link.end)
        neighbours[link.end].append(link.start)
    groups, seen = [], set()
    for event in events:
        if event not in seen:
            seen.add(event)
            groups.append(group := [event])
            for member in group:
                for other in neighbours[member]:
                    if other not in seen:
                        seen.add(other)
                        group.append(other)
    return groups


def _loose_events(plan: Plan, places: dict[str, Place]) -> Iterator[Remark]:
    groups = _groups(plan, places)
    if not plan.all_links:
        return
    if len(groups[0]) == 1 and plan.origin == DEFAULT_ORIGIN:
        del groups[0]  # The author never spoke of an origin.
    if plan.tasks:
        starts = set(map(start_of, plan.tasks))
        # A task may stand alone, and it starts with the origin.
        groups = [g for g in groups if g[0] != plan.origin and not any(e in starts for e in g)]
        groups.insert(0, [plan.origin, plan.origin])
    if len(groups) > 1:
        groups.remove(groups[0] if len(groups[0]) > 1 else max(groups, key=len))
        for first, *others in groups:
            if others and all(name in plan.events for name in (first, *others)):
                continue  # declared, and so not misspelt: a part that stands alone
            if not others and first in plan.events and plan.events[first].on_abort:
                continue  # It gets a warning of its own.
            who = quoted(first) + (f" and {counted(len(others), 'other event')}" if others else "")
            yield (
                places[first],
                f"no link ties {who} to the rest of the plan. Check the spelling, or add one.",
            )


def _impossible_labels(plan: Plan) -> Iterator[Remark]:
    guards = _Guards(branchings(plan))
    for place, when in labels(plan):
        if guards.implied_by(when) is None:
            yield place, "this `when` contradicts the guards of its own choices, so it never holds."


def _idle_values(plan: Plan) -> Iterator[Remark]:
    for i, link in enumerate(plan.all_links):
        if link.contingent and link.relax and (link.relax.lowest, link.relax.highest) != (None, None):
            yield (
                (*place_of(plan, i), "relax"),
                "a contingent link narrows, so `lowest` and `highest` do nothing.",
            )
        if 0 < abs(link.max) < 1 and not to_ticks(link.max):
            yield (*place_of(plan, i), "max"), f"{link.max:g} is rounded to 0 ticks. Use a smaller `unit`."
