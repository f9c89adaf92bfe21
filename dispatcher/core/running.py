"""What is under way in a run: the contingent links that the world owes, and the units that are taken."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property

from strategies.networks.network import NO_OUTCOMES, Network, TickLink, holds
from strategies.plan.contents import branchings, units_of
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY

Units = dict[str, list[str]]  # For each resource, the names of some of its units.


class RunningLinks:
    """Follows events and picks by name, in time proportional to the links that they start.

    `running` has the contingent links by the event that ends them, and `held` the units of each link with
    `uses`, by its index. The dispatcher, the executive and a plant each keep one.
    """

    def __init__(self, plan: Plan, network: Network | None = None) -> None:
        self.plan, self.network = plan, network or Network.of(plan)
        self.names = plan.event_names()
        self.numbers = {name: i for i, name in enumerate(self.names)}
        self.branchings = list(branchings(plan).items()) if self.network.choices else []
        self.choice_numbers = {name: i for i, (name, _) in enumerate(self.branchings)}
        self.assignment: dict[int, int] = {}
        self.choices: dict[str, str] = {}
        self.outcomes: dict[str, str] = {}
        self.running: dict[str, TickLink] = {}
        self.held: dict[int, Units] = {}
        self.observable: set[str] = set()
        self._done: set[int] = set()
        self._starting: defaultdict[str, list[TickLink]] = defaultdict(list)
        self._giving: defaultdict[str, list[TickLink]] = defaultdict(list)
        self._undecided: list[TickLink] = []
        self._units = [(name, units_of(plan, name)) for name in plan.resources]
        self._users = {name: dict.fromkeys(units, 0) for name, units in self._units}
        for link in self.network.links:
            if link.contingent or link.uses:
                self._starting[self.names[link.start]].append(link)
            if link.contingent:
                self.observable.add(self.names[link.end])
            if link.uses:
                self._giving[self.names[link.end]].append(link)

    def happened(self, event: str, units: Units | None = None) -> list[str]:
        """Returns the events that are awaited from now on. `units` are those that the event is to take."""
        self.running.pop(event, None)
        self._done.add(self.numbers[event])
        self.give_back(event)
        return self._start(self._starting[event], units) if event in self._starting else []

    def chose(self, choice: str, option: str) -> list[str]:
        """Note an option or an outcome. Returns the events that are awaited from now on."""
        number = self.choice_numbers[choice]
        branching = self.branchings[number][1]
        (self.choices if branching.link is None else self.outcomes)[choice] = option
        self.assignment[number] = branching.options.index(option)
        links, self._undecided = self._undecided, []
        return self._start(links, None)

    def catch_up(self, done: Collection[str], picks: Mapping[str, str], units: Mapping[str, Units]) -> None:
        """Join a run that is under way. `units` has those in use, by the event that took them."""
        for choice, option in picks.items():
            self.chose(choice, option)
        self._done.update(self.numbers[event] for event in done)
        for event in done:
            self.happened(event, units.get(event))

    @cached_property
    def limits(self) -> dict[str, list[tuple[TickLink, str, int]]]:
        """For each event: the requirements that keep it within so many ticks after another event."""
        limits = defaultdict(list)
        for link in self.network.links:
            start, end = self.names[link.start], self.names[link.end]
            if not link.contingent and link.high < INFINITY:
                limits[end].append((link, start, link.high))
            if not link.contingent and link.low > -INFINITY:
                limits[start].append((link, end, -link.low))
        return limits

    def start_of(self, event: str) -> str:
        """The start of the running link that ends at this event."""
        return self.names[self.running[event].start]

    def outcomes_of(self, event: str) -> tuple[str, list[str]]:
        """The name and the outcomes of the running link that ends here. Both are empty if it has none."""
        if (choice := self.running[event].reveals) == NO_OUTCOMES:
            return "", []
        name, branching = self.branchings[choice]
        return name, branching.options

    def taken_at(self, event: str) -> Units:
        """The units of the holds that this event has started."""
        units: Units = {}
        for link in self._starting.get(event, ()) if self.held else ():
            for resource, names in self.held.get(link.source, {}).items():
                units.setdefault(resource, []).extend(names)
        return units

    def give_back(self, event: str) -> None:
        """Free the units of the holds that end at this event, which happens in this instant."""
        for link in self._giving.get(event, ()):
            for resource, names in self.held.pop(link.source, {}).items():
                for name in names:
                    self._users[resource][name] -= 1

    def _start(self, links: list[TickLink], units: Units | None) -> list[str]:
        awaited = []
        wishes = {resource: list(names) for resource, names in units.items()} if units else {}
        for link in links:
            if link.end in self._done:
                continue
            if not link.label or holds(link.label, self.assignment):
                if link.uses:
                    self._take(link, wishes)
                if link.contingent:
                    awaited.append(self.names[link.end])
                    self.running[awaited[-1]] = link
            elif all(self.assignment.get(choice, option) == option for choice, option in link.label):
                self._undecided.append(link)
        return awaited

    def _take(self, link: TickLink, wishes: Units) -> None:
        """The first free units. A hold that takes no time may find none, and then shares some."""
        held = self.held[link.source] = {}
        for number, count in link.uses:
            resource, users = self._units[number][0], self._users[self._units[number][0]]
            wished = [name for name in wishes.get(resource, ()) if name in users][:count]
            wishes[resource] = [name for name in wishes.get(resource, ()) if name not in wished]
            held[resource] = list(dict.fromkeys([*wished, *sorted(users, key=users.__getitem__)]))[:count]
            for name in held[resource]:
                users[name] += 1
