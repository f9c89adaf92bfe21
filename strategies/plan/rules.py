"""What must hold of a plan as a whole, once each of its parts is valid."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from strategies.basics.text import listed, quoted, suggestion
from strategies.plan import limits
from strategies.plan.contents import Branching, Place, PlanContents, branchings, place_of
from strategies.plan.tasks import end_of, start_of
from strategies.plan.ticks import LARGEST_SUM, LONGEST_RUN, TICKS_PER_UNIT

Remark = tuple[Place, str]
MOST_SUGGESTIONS = 50  # Each is a search through all names.


def find_faults(plan: PlanContents) -> list[Remark]:
    """Every rule of a whole plan that this one breaks, with the place to mend."""
    if faults := list(_long_names(plan)) or list(_too_many(plan)):
        return faults  # Tasks can be turned into links only once these are mended.
    named = branchings(plan)
    faults = [*_unknown_options(plan, named), *_guard_faults(plan, named)]
    if not faults:  # Labels can be followed only if their guards are sound.
        faults += _shared_ends(plan, _Guards(named))
    return [
        *faults,
        *_task_faults(plan),
        *_name_faults(plan, named),
        *_event_faults(plan),
        *_contingent_order(plan),
        *_overflow(plan),
    ]


class _Guards:
    """Follows a `when` through the guards of the choices that it names."""

    def __init__(self, named: Mapping[str, Branching]) -> None:
        self._named = named
        self._known: dict[str, dict[str, str] | None] = {}

    def implied_by(self, when: Mapping[str, str]) -> dict[str, str] | None:
        """Every option that must be chosen for `when` to hold, or None if it never can."""
        implied = dict(when)
        for name in when:
            if name not in self._known:
                self._known[name] = self.implied_by(self._named[name].when)
            guard = self._known[name]
            if guard is None or any(implied.setdefault(c, option) != option for c, option in guard.items()):
                return None
        return implied


def labels(plan: PlanContents) -> Iterator[tuple[Place, dict[str, str]]]:
    """Every `when` that names something, and where it stands."""
    yield from ((("choices", name, "when"), c.when) for name, c in plan.choices.items() if c.when)
    yield from ((("links", i, "when"), link.when) for i, link in enumerate(plan.links) if link.when)
    yield from ((("tasks", name, "when"), task.when) for name, task in plan.tasks.items() if task.when)


def _long_names(plan: PlanContents) -> Iterator[Remark]:
    for name in plan.tasks:
        if len(start_of(name)) > limits.NAME_LENGTH:
            yield (
                ("tasks", name),
                "the name is too long for the task's events to be named after it. Shorten it.",
            )


def _task_faults(plan: PlanContents) -> Iterator[Remark]:
    unknown = 0
    for name, task in plan.tasks.items():
        if task.payload is not None and getattr(plan.events.get(start_of(name)), "payload", None) is not None:
            yield ("tasks", name, "payload"), f"{quoted(start_of(name))} has a payload too. Keep one."
        for earlier in task.after:
            if earlier == name:
                yield ("tasks", name, "after", earlier), "a task cannot come after itself. Name another."
            elif earlier not in plan.tasks:
                unknown += 1
                hint = unknown <= MOST_SUGGESTIONS and suggestion(earlier, plan.tasks.keys() - {name})
                cause = f"there is no task {quoted(earlier)}."
                yield ("tasks", name, "after", earlier), cause + (hint or " Add it to `tasks`.")
    for i, link in enumerate(plan.links if plan.tasks else ()):
        if link.name in plan.tasks:
            yield ("links", i, "name"), f"a task is called {quoted(str(link.name))} too. Rename one."
        for key, event in ("from", link.start), ("to", link.end):
            if event in plan.tasks and event not in plan.events and event != plan.origin:
                ends = f"{quoted(start_of(event))} or {quoted(end_of(event))}"
                yield ("links", i, key), f"{quoted(event)} is a task, and a link joins events. Write {ends}."


def _name_faults(plan: PlanContents, named: Mapping[str, Branching]) -> Iterator[Remark]:
    unknown = 0
    for i, link in enumerate(plan.all_links):
        if link.outcomes and named[str(link.name)].link != i:
            cause = f"a choice or another link with outcomes is called {quoted(str(link.name))} too."
            yield place_of(plan, i), f"{cause} Rename one, so that a `when` can tell them apart."
        for resource in link.uses:
            if resource not in plan.resources:
                unknown += 1
                hint = unknown <= MOST_SUGGESTIONS and suggestion(resource, plan.resources)
                cause = f"there is no resource {quoted(resource)}."
                yield (*place_of(plan, i), "uses", resource), cause + (hint or " Add it to `resources`.")


def _event_faults(plan: PlanContents) -> Iterator[Remark]:
    if origin := plan.events.get(plan.origin):
        for key in ("latency", "on_abort"):
            if getattr(origin, key):
                cause = f"the origin is time 0 itself, so it has no `{key}`."
                yield ("events", plan.origin, key), f"{cause} Give that to an event that is linked to it."
    if clean_up := [name for name, event in plan.events.items() if event.on_abort]:
        # An event that ends a contingent link only under some options is the agent's under the others.
        observed = {link.end for link in plan.all_links if link.contingent and not link.when}
        observed |= {end_of(name) for name, task in plan.tasks.items() if task.contingent}
        for name in filter(observed.__contains__, clean_up):
            cause = "the world decides when this event happens, so an abort cannot command it."
            yield (
                ("events", name, "on_abort"),
                f"{cause} Mark one that the agent executes, such as a task's start.",
            )


def _too_many(plan: PlanContents) -> Iterator[Remark]:
    if len(plan.links) + sum(1 + len(task.after) for task in plan.tasks.values()) > limits.LINKS:
        yield (), f"with those of its tasks, the plan passes the limit of {limits.LINKS:,} links. Split it."
    elif (
        len(plan.events) + 2 * len(plan.all_links) >= limits.EVENTS
        and len(plan.event_names()) > limits.EVENTS
    ):
        yield (), f"the plan passes the limit of {limits.EVENTS:,} events. Split it."


def _unknown_options(plan: PlanContents, named: Mapping[str, Branching]) -> Iterator[Remark]:
    options = {name: set(branching.options) for name, branching in named.items()}
    unknown = (
        (place, name, option)
        for place, when in labels(plan)
        for name, option in when.items()
        if option not in options.get(name, ())
    )
    for count, (place, name, option) in enumerate(unknown):
        search = count < MOST_SUGGESTIONS
        if name in named:
            hint = search and suggestion(option, named[name].options)
            if named[name].link is None:
                cause = f"the choice {quoted(name)} has no option {quoted(option)}."
                yield (*place, name), cause + (hint or " Add it to the choice's `options`.")
            else:
                cause = f"{quoted(name)} has no outcome {quoted(option)}."
                yield (*place, name), cause + (hint or " Add it to its `outcomes`.")
        elif name in plan.tasks:
            yield (*place, name), f"the task {quoted(name)} has no `outcomes`. Add them, or name a choice."
        else:
            hint = search and suggestion(name, named)
            yield (*place, name), f"there is no choice {quoted(name)}." + (hint or " Add it to `choices`.")


def _guard_faults(plan: PlanContents, named: Mapping[str, Branching]) -> Iterator[Remark]:
    def place(name: str) -> Place:
        link = named[name].link
        return (*(("choices", name) if link is None else place_of(plan, link)), "when")

    guards = {name: [g for g in branching.when if g in named] for name, branching in named.items()}
    depth: dict[str, int] = {}
    try:
        for name in TopologicalSorter(guards).static_order():
            depth[name] = max((depth[guard] + 1 for guard in guards[name]), default=0)
            if depth[name] > limits.GUARD_DEPTH:
                cause = f"guards pass the limit of {limits.GUARD_DEPTH} levels. Flatten the choices."
                yield place(name), cause
                return
    except CycleError as error:
        cycle = error.args[1]
        yield place(cycle[0]), f"guards form a cycle: {_chain(cycle)}. Remove one `when`."


def _chain(names: list[str]) -> str:
    return " -> ".join(map(quoted, names[:8])) + (" -> ..." if len(names) > 8 else "")


def _shared_ends(plan: PlanContents, guards: _Guards) -> Iterator[Remark]:
    ending: dict[str, list[int]] = defaultdict(list)
    for i, link in enumerate(plan.all_links):
        if link.contingent:
            ending[link.end].append(i)
    for end, indices in ending.items():
        if len(indices) == 1:
            continue
        implied = {
            i: label for i in indices if (label := guards.implied_by(plan.all_links[i].when)) is not None
        }
        possible = list(implied)
        for earlier, later in _compatible_pairs(implied.values()):
            starts = listed(quoted(plan.all_links[possible[k]].start) for k in (earlier, later))
            yield (
                place_of(plan, possible[later]),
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


def _contingent_order(plan: PlanContents) -> Iterator[Remark]:
    starts: dict[str, dict[str, int]] = defaultdict(dict)
    for i, link in enumerate(plan.all_links):
        if link.contingent and link.end == plan.origin:
            cause = f"a contingent link cannot end at the origin {quoted(plan.origin)}, which is at time 0."
            yield place_of(plan, i), f"{cause} Turn the link round, or name another origin."
        elif link.contingent:
            starts[link.end][link.start] = i
    try:
        TopologicalSorter(starts).prepare()
    except CycleError as error:
        cycle = error.args[1]
        cause = f"contingent links form a cycle, so none can start: {_chain(cycle)}."
        yield place_of(plan, starts[cycle[1]][cycle[0]]), f"{cause} Make one of them a requirement."


def _overflow(plan: PlanContents) -> Iterator[Remark]:
    bounds = sum(
        abs(bound) for link in plan.all_links for bound in (link.min, link.max) if math.isfinite(bound)
    )
    forced = sum(link.max if link.contingent else max(link.min, -link.max, 0.0) for link in plan.all_links)
    # Latency moves each end of each link by at most the longest delay.
    delay = max(plan.latency.command, plan.latency.news, *(e.latency or 0.0 for e in plan.events.values()))
    bounds, forced = bounds + 4 * delay * len(plan.all_links), forced + 2 * delay * len(plan.all_links)
    for what, total, ticks in (("bounds", bounds, LARGEST_SUM), ("delays", forced, LONGEST_RUN)):
        if total * TICKS_PER_UNIT > ticks:
            yield (
                ("links" if plan.links else "tasks",),
                f"the {what} add up to {total:,.0f}, past the limit of {ticks // TICKS_PER_UNIT:,} "
                "beyond which time is not exact. Use a larger `unit`, or inf for no bound.",
            )
