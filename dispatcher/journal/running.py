"""Which contingent links are running, as both the executive and a plant need to know."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

from strategies.networks.network import Network, TickLink, holds
from strategies.plan.model import Plan
from strategies.plan.ticks import INFINITY


class RunningLinks:
    """Follows events and choices by name, in time proportional to the links that they start."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.network = Network.of(plan)
        self.names = plan.event_names()
        self.numbers = {name: i for i, name in enumerate(self.names)}
        self.assignment: dict[int, int] = {}
        self.choices: dict[str, str] = {}
        self.running: dict[str, TickLink] = {}  # by the event that ends it
        self.observable: set[str] = set()
        self.choice_numbers = {name: i for i, name in enumerate(plan.choices)}
        self._starting: defaultdict[str, list[TickLink]] = defaultdict(list)
        self._undecided: list[TickLink] = []
        for link in self.network.links:
            if link.contingent:
                self._starting[self.names[link.start]].append(link)
                self.observable.add(self.names[link.end])

    def happened(self, event: str) -> list[str]:
        """Returns the events that are awaited from now on."""
        self.running.pop(event, None)
        return self._start(self._starting.pop(event, []))

    def chose(self, choice: str, option: str) -> list[str]:
        """Returns the events that are awaited from now on."""
        self.choices[choice] = option
        self.assignment[self.choice_numbers[choice]] = list(self.plan.choices[choice].options).index(option)
        links, self._undecided = self._undecided, []
        return self._start(links)

    def catch_up(self, done: dict[str, float], choices: dict[str, str]) -> None:
        """Join a run that is under way."""
        for choice, option in choices.items():
            self.chose(choice, option)
        for event in done:
            self.happened(event)
        for event in done:
            self.running.pop(event, None)

    def start_of(self, event: str) -> str:
        return self.names[self.running[event].start]

    def latest(self, event: str, times: Mapping[str, int]) -> int:
        """The last moment at which the event keeps its links to those that have a time."""
        limits = [
            times[other] + most
            for link, other, most in self._limits[event]
            if other in times and holds(link.label, self.assignment)
        ]
        return min(limits, default=INFINITY)

    @cached_property
    def _limits(self) -> defaultdict[str, list[tuple[TickLink, str, int]]]:
        limits = defaultdict(list)
        for link in self.network.links:
            start, end = self.names[link.start], self.names[link.end]
            if not link.contingent and link.high < INFINITY:
                limits[end].append((link, start, link.high))
            if not link.contingent and link.low > -INFINITY:
                limits[start].append((link, end, -link.low))
        return limits

    def _is_possible(self, link: TickLink) -> bool:
        return all(self.assignment.get(choice, option) == option for choice, option in link.label)

    def _start(self, links: list[TickLink]) -> list[str]:
        awaited = []
        for link in links:
            if holds(link.label, self.assignment):
                awaited.append(self.names[link.end])
                self.running[awaited[-1]] = link
            elif self._is_possible(link):
                self._undecided.append(link)
        return awaited
