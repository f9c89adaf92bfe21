"""The plan in integers: names become indices and floats become ticks, once, here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

from strategies.networks.numbering import numbered
from strategies.plan.contents import Branching, branchings, units_of
from strategies.plan.model import Plan

ORIGIN = 0
ADDED = -1  # This is the `source` of a link that an algorithm added.
NO_OUTCOMES = -1
MOST_CASES = 5_000

Label = tuple[tuple[int, int], ...]  # (choice, option) pairs, each guard before what it guards
Assignment = Mapping[int, int]  # choice: option


class TickLink(NamedTuple):
    """`low <= end - start <= high` in ticks. `source` is the link's index in the plan.

    `uses` has (resource, units) pairs. A link with outcomes `reveals` the choice that stands for them.
    A link is `holding` if the plan gives it `uses`, even after a queue or an order has taken their place.
    """

    start: int
    end: int
    low: int
    high: int
    contingent: bool = False
    label: Label = ()
    source: int = ADDED
    defer: bool = False
    uses: tuple[tuple[int, int], ...] = ()
    reveals: int = NO_OUTCOMES
    holding: bool = False

    @property
    def ends(self) -> tuple[int, int]:
        return self.start, self.end


class TickChoice(NamedTuple):
    """A choice of the agent's or, if `by_world`, the outcomes of a link, which have no rewards."""

    rewards: tuple[float, ...]
    guard: Label
    by_world: bool = False

    def by_preference(self) -> list[int]:
        """The options, highest reward first, then as listed."""
        return sorted(range(len(self.rewards)), key=lambda option: -self.rewards[option])


class Queued(NamedTuple):
    """The event `start` waits for a unit of the resource from the hidden event `request` on.

    In the network that wait is a contingent link. In a run the dispatcher ends it, first come, first served.
    The link allows `grace` ticks more than the longest wait, for commands that take effect late.
    """

    request: int
    start: int
    resource: int
    grace: int = 0


@dataclass(frozen=True)
class Network:
    """Links between `size` events, numbered as in `Plan.event_names`, with any hidden events after them.

    A network made from part of another keeps the numbers of all events and choices.
    """

    size: int
    links: tuple[TickLink, ...]
    choices: tuple[TickChoice, ...] = ()  # They are numbered as in `branchings`: the agent's come first.
    capacities: tuple[int, ...] = ()  # By resource, in the plan's order.
    queues: tuple[Queued, ...] = ()
    prefers_total: bool = False
    # A network for the rest of a run has the picks `made` so far, which no label names any more, and
    # the events that those picks have `skipped`.
    made: Label = ()
    skipped: frozenset[int] = frozenset()

    @classmethod
    def of(cls, plan: Plan) -> Network:
        """The whole plan; link i of the network is link i of the plan."""
        named = branchings(plan)
        labels = _Labels(named)
        event = {name: i for i, name in enumerate(dict.fromkeys([plan.origin, *plan.events]))}
        links = numbered(plan.all_links, event, labels.of, TickLink, (False, (), NO_OUTCOMES, False))
        if plan.resources or named:
            links = _with_rare_keys(plan, named, links)
        choices = [TickChoice(tuple(c.options.values()), labels.of(c.when)) for c in plan.choices.values()]
        choices += [
            TickChoice((0.0,) * len(b.options), labels.of(b.when), by_world=True)
            for b in named.values()
            if b.link is not None
        ]
        capacities = tuple(len(units_of(plan, resource)) for resource in plan.resources)
        return cls(len(event), links, tuple(choices), capacities, prefers_total=plan.prefer == "total")

    def with_links(self, links: Iterable[TickLink]) -> Network:
        """The same events, choices and resources, with other links."""
        return replace(self, links=tuple(links))

    def under(self, assignment: Assignment) -> Network:
        """The links that the assignment makes active, without their labels."""
        return self.with_links(
            link._replace(label=(), defer=False) if link.label else link
            for link in self.links
            if holds(link.label, assignment)
        )

    def given(self, picks: Assignment) -> Network:
        """The network once these picks are known: without the links that they rule out, and named by no
        label.
        """

        def rest(label: Label) -> Label:
            return tuple(pick for pick in label if pick[0] not in picks)

        def possible(label: Label) -> bool:
            return all(picks.get(choice, option) == option for choice, option in label)

        if not picks:
            return self
        links = tuple(
            link._replace(label=(label := rest(link.label)), defer=link.defer and bool(label))
            if link.label
            else link
            for link in self.links
            if possible(link.label)
        )
        choices = tuple(c._replace(guard=rest(c.guard)) if possible(c.guard) else c for c in self.choices)
        return replace(self, links=links, choices=choices)

    @property
    def has_labels(self) -> bool:
        """Whether some link counts only under an option or an outcome."""
        return bool(self.choices) and any(map(attrgetter("label"), self.links))

    @property
    def has_outcomes(self) -> bool:
        """Whether some link counts only under an outcome."""
        worlds = {choice for choice, offered in enumerate(self.choices) if offered.by_world}
        return bool(worlds) and any(choice in worlds for link in self.links for choice, _ in link.label)

    def unlinked_events(self) -> list[int]:
        """These happen with the origin."""
        return sorted(set(range(self.size)).difference(self.skipped, *(link.ends for link in self.links)))

    def covers(self, labels: Iterable[Label], given: Label) -> bool:
        """Must one of the labels hold in each run in which `given` does? If that is hard to tell, no."""
        known = dict(given)
        pending = [
            [tuple(p for p in label if p[0] not in known) for label in labels if compatible(given, label)]
        ]
        for _ in range(MOST_CASES):
            if not pending:
                return True
            rest = pending.pop()
            if not rest:
                return False
            if all(rest):
                choice = rest[0][0][0]
                cases: list[list[Label]] = [[] for _ in self.choices[choice].rewards]
                for label in rest:
                    option = dict(label).get(choice)
                    for case in cases if option is None else [cases[option]]:
                        case.append(tuple(pair for pair in label if pair[0] != choice))
                pending += cases
        return False


def holds(label: Label, assignment: Assignment) -> bool:
    """Does the assignment have every pick of the label?"""
    for choice, option in label:  # noqa: SIM110 (a generator would take three times as long)
        if assignment.get(choice) != option:
            return False
    return True


def compatible(*labels: Label) -> bool:
    """Can all these labels hold in one run?"""
    if len(labels) == 1 and len(labels[0]) < 2:
        return True
    chosen: dict[int, int] = {}
    return all(chosen.setdefault(choice, option) == option for label in labels for choice, option in label)


def _with_rare_keys(
    plan: Plan, named: Mapping[str, Branching], links: tuple[TickLink, ...]
) -> tuple[TickLink, ...]:
    """The links with their `defer`, `uses` and `outcomes`, which most plans never have."""
    resources = {name: i for i, name in enumerate(plan.resources)}
    reveals = {branching.link: i for i, branching in enumerate(named.values())}
    return tuple(
        link._replace(
            defer=written.defer and bool(link.label),
            uses=tuple((resources[name], units) for name, units in written.uses.items() if units),
            reveals=reveals.get(link.source, NO_OUTCOMES),
            holding=any(written.uses.values()),
        )
        if written.defer or written.uses or written.outcomes
        else link
        for link, written in zip(links, plan.all_links, strict=True)
    )


class _Labels:
    """Turns a `when` into a label that includes the guards of the choices it names."""

    def __init__(self, named: Mapping[str, Branching]) -> None:
        self._named = named
        self._choices = {name: i for i, name in enumerate(named)}
        self._known: dict[tuple[str, str], Label] = {}

    def of(self, when: Mapping[str, str]) -> Label:
        if len(when) == 1:
            return self._option(*when.items())
        return tuple(dict.fromkeys(pair for named in when.items() for pair in self._option(named)))

    def _option(self, named: tuple[str, str]) -> Label:
        if named not in self._known:
            name, option = named
            choice = self._named[name]
            pair = (self._choices[name], choice.options.index(option))
            self._known[named] = (*self.of(choice.when), pair)
        return self._known[named]
