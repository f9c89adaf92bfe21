"""Conflict-directed search for options that can be fixed in advance (thesis §3.2.5).

Choices are tried in order, best option first. Each full assignment is checked; its conflict becomes a
nogood, and the search jumps back to the last choice that the nogood names.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from strategies.basics.budget import Budget
from strategies.checking.levels.finders import find_cycle
from strategies.checking.options.nogoods import Nogood, ParallelOptions
from strategies.checking.verdict import Level
from strategies.networks.network import Assignment, Network, holds

WORK_PER_NOGOOD = 1_500
WORK_PER_LINK = 3_000


class AssignmentSearch:
    """The network has no outcomes. `suspects` gathers the positions of the links in the conflicts met."""

    def __init__(self, network: Network, level: Level, budget: Budget) -> None:
        self._network, self._level, self._budget = network, level, budget
        self._parallel = ParallelOptions(network)
        named = {choice for link in network.links for choice, _ in link.label}
        self._order = guards_first(network, named)
        self._preferred = [network.choices[choice].by_preference() for choice in self._order]
        self._nogoods: dict[int, list[Nogood]] = defaultdict(list)
        self._assignment: dict[int, int] = {}
        # For each choice made: its place in the order, the options left, and whose fault the failures were.
        self._trail: list[tuple[int, Iterator[int], set[int]]] = []
        self._checks = self._unpaid = 0
        self._to_beat = -math.inf
        self._exhausted = False
        self.suspects: set[int] = set()

    def run(self) -> dict[int, int] | None:
        """The most preferred assignment that is controllable, or None if there is none.

        A second call gives the next that earns more in total. After OutOfShare, a call goes on from there.
        """
        trail = self._trail
        while not self._exhausted:
            unpaid, self._unpaid = self._unpaid, 0
            self._budget.spend(unpaid)
            if self._to_beat > -math.inf and self._most_reward() <= self._to_beat:
                culprits = set(self._assignment)
            elif (place := self._next_place(trail[-1][0] + 1 if trail else 0)) is not None:
                choice = self._network.choices[self._order[place]]
                trail.append((place, iter(self._preferred[place]), {guard for guard, _ in choice.guard}))
                culprits = {self._order[place]}
            elif (nogood := self._check()) is not None:
                culprits = set(nogood.options)
            else:
                self._to_beat = self._most_reward()
                return dict(self._assignment)
            self._exhausted = not self._jump_back(trail, culprits)
        return None

    def _most_reward(self) -> float:
        """No way to complete the assignment earns more than this."""
        choices, first_open = self._network.choices, self._trail[-1][0] + 1 if self._trail else 0
        self._unpaid += WORK_PER_NOGOOD * len(self._order) // 4
        earned = sum(choices[choice].rewards[option] for choice, option in self._assignment.items())
        if self._next_place(first_open) is None:
            return earned
        return earned + sum(
            max(0.0 if choices[choice].guard else -math.inf, *choices[choice].rewards)
            for choice in self._order[first_open:]
            if all(self._assignment.get(guard, option) == option for guard, option in choices[choice].guard)
        )

    def _next_place(self, first: int) -> int | None:
        for place in range(first, len(self._order)):
            if holds(self._network.choices[self._order[place]].guard, self._assignment):
                return place
        return None

    def _jump_back(self, trail: list[tuple[int, Iterator[int], set[int]]], culprits: set[int]) -> bool:
        """Change the last choice among the culprits to an option that no nogood rules out."""
        while trail:
            place, options, blamed = trail[-1]
            choice = self._order[place]
            if choice in culprits:
                blamed |= culprits
                for option in options:
                    self._unpaid += WORK_PER_NOGOOD * (1 + len(self._nogoods[choice]))
                    self._assignment[choice] = option
                    for nogood in self._nogoods[choice]:
                        if nogood.rules_out(self._assignment):
                            blamed.update(nogood.options)
                            break
                    else:
                        return True
                culprits = blamed
            self._assignment.pop(choice, None)
            trail.pop()
        return False

    def _check(self) -> Nogood | None:
        links = self._network.links
        self._checks += 1
        self._budget.spend(
            WORK_PER_LINK * len(links), f"searching for fixed options: {self._checks:,} conflicts"
        )
        active = [position for position, link in enumerate(links) if holds(link.label, self._assignment)]
        cycle = find_cycle(self._network.with_links(links[p] for p in active), self._level, self._budget)
        if cycle is None:
            return None
        pinned = self._observability([active[i] for i in cycle.positions]) if self._level == "strong" else []
        nogood = self._parallel.learn(cycle, active, pinned)
        self.suspects |= nogood.positions
        for choice in nogood.options:
            self._nogoods[choice].append(nogood)
        return nogood

    def _observability(self, positions: list[int]) -> list[tuple[int, int]]:
        """The picks that make the agent execute the conflict's events.

        A timetable fixes those, but an observed event may drift with the start of its link. So under
        strong controllability, and only there, one more contingent link can end a conflict.
        """
        links = self._network.links
        events = {event for position in positions for event in links[position].ends}
        ending = defaultdict(list)
        for position, link in enumerate(links):
            if link.contingent:
                ending[link.end].append(position)
        picks = []
        unseen = list(events)
        while unseen:
            candidates = ending[unseen.pop()]
            active = [p for p in candidates if holds(links[p].label, self._assignment)]
            if active and active[0] in positions:
                continue
            self.suspects.update(candidates)
            unseen += [links[p].start for p in active]
            named = {choice for p in candidates for choice, _ in links[p].label}
            picks += [(choice, self._assignment[choice]) for choice in named if choice in self._assignment]
        return picks


def guards_first(network: Network, choices: set[int]) -> list[int]:
    """The choices in the plan's order, except that each comes after those that guard it."""
    chains = ([*(guard for guard, _ in network.choices[choice].guard), choice] for choice in sorted(choices))
    return [choice for choice in dict.fromkeys(c for chain in chains for c in chain) if choice in choices]


def completed(network: Network, assignment: Assignment) -> dict[int, int]:
    """The assignment, with the best option of every other choice of the agent's that may exist under it."""
    whole, choices = dict(assignment), network.choices
    order = guards_first(network, {choice for choice, offered in enumerate(choices) if not offered.by_world})
    for choice in order:
        guard = tuple(pick for pick in choices[choice].guard if not choices[pick[0]].by_world)
        if choice not in whole and holds(guard, whole):
            whole[choice] = choices[choice].by_preference()[0]
    return {choice: whole[choice] for choice in order if choice in whole}
