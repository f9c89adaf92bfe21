"""The moves of the game, without their timing: what can happen next, and which choices that forces.

Sets of links and of choices are bit masks. A state forgets all that no longer matters, which is what
makes a chain of choices linear instead of exponential.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from strategies.basics.budget import Budget
from strategies.networks.network import ORIGIN, Label, Network, TickLink
from strategies.networks.precedence import precedences

WORK_PER_PICK = 2_000


class State(NamedTuple):
    left: int  # links that are still possible, and whose events have not both happened
    live: tuple[int, ...]  # finished events that such a link touches
    made: int  # choices that are made, and that such a link names


class Decision(NamedTuple):
    """One way to make the choices that an event forces."""

    picks: Label
    ruled_out: int
    picked: int
    links: tuple[tuple[int, int, int, int], ...]  # those active at the event: bit, other end, and its lead
    after: frozenset[int]  # events that must have happened first
    observed: bool


def bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Rules:
    """Rules 2 to 4 of the semantics, for one network. No label of its links may contradict itself."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self.links, self._choices, self._budget = network.links, network.choices, budget
        self._touching: dict[int, int] = defaultdict(int)
        self._naming: dict[int, int] = defaultdict(int)
        self._choosing: dict[tuple[int, int], int] = defaultdict(int)
        self._named_at: dict[int, int] = defaultdict(int)
        for position, link in enumerate(self.links):
            for event in link.ends:
                self._touching[event] |= 1 << position
            for pick in link.label:
                self._naming[pick[0]] |= 1 << position
                self._choosing[pick] |= 1 << position
                for event in link.ends:
                    self._named_at[event] |= 1 << pick[0]
        self._steps = {step.position: step for step in precedences(self.links)}
        self._roots = self._find_roots(network)
        self._decisions: dict[tuple[int, int, int], list[Decision]] = {}
        self.start = State((1 << len(self.links)) - 1, (), 0)

    def _find_roots(self, network: Network) -> set[int]:
        """The events that may happen with no event but the origin before them."""
        before = defaultdict(list)
        for step in self._steps.values():
            if step.earlier != ORIGIN or self.links[step.position].contingent:
                before[step.later].append(self.links[step.position].label)
        roots = set()
        for event, touching in self._touching.items():
            labels = {self.links[position].label for position in bits(touching)}.difference(before[event])
            if labels and not network.covers(before[event], ()):
                roots.update([] if all(network.covers(before[event], label) for label in labels) else [event])
        return roots - {ORIGIN}

    def pending(self, state: State) -> list[TickLink]:
        """The links with one event finished. All are active, since that event forced their choices."""
        return [self.links[p] for event in state.live for p in bits(self._touching[event] & state.left)]

    def executable(self, state: State, pending: list[TickLink]) -> Iterator[tuple[int, Decision]]:
        live = set(state.live)
        candidates = {e for link in pending if ORIGIN not in link.ends for e in link.ends}
        # A finished event that is no longer live has no link left, so none is executed twice.
        candidates.update(event for event in self._roots if self._touching[event] & state.left)
        for event in sorted(candidates - live):
            for decision in self.decisions(state, event):
                if decision.links and not decision.observed and decision.after <= live:
                    yield event, decision

    def decisions(self, state: State, event: int) -> list[Decision]:
        key = event, self._touching[event] & state.left, self._named_at[event] & state.made
        if key not in self._decisions:
            distinct = {frozenset(picks): picks for picks in self._settle(key[1], key[2], ())}
            self._decisions[key] = [self._decision(event, key[1], picks) for picks in distinct.values()]
        return self._decisions[key]

    def finish(self, state: State) -> Label | None:
        """The best picks that leave no link, if there are any."""
        return None if state.live else next(self._settle(state.left, state.made, (), to_nothing=True), None)

    def after(self, state: State, decision: Decision, closed: int = 0, event: int | None = None) -> State:
        left = state.left & ~(decision.ruled_out | closed)
        finished = state.live if event is None else sorted((*state.live, event))
        made = state.made | decision.picked
        for choice in bits(made):
            if not self._naming[choice] & left:
                made ^= 1 << choice
        return State(left, tuple([e for e in finished if self._touching[e] & left]), made)

    def _settle(self, links: int, made: int, picks: Label, to_nothing: bool = False) -> Iterator[Label]:
        """Ways to decide all these links. Choices come in any order, guards first: one may spare another."""
        unsettled = [(links, made, picks)]
        while unsettled:
            links, made, picks = unsettled.pop()
            self._budget.spend(WORK_PER_PICK)
            for position in bits(links):
                choices = [choice for choice, _ in self.links[position].label if not made >> choice & 1]
                if choices or to_nothing:
                    unsettled += reversed(list(self._branches(links, made, picks, choices)))
                    break
                links ^= 1 << position
            else:
                yield picks

    def _branches(
        self, links: int, made: int, picks: Label, choices: list[int]
    ) -> Iterator[tuple[int, int, Label]]:
        for choice in choices:
            if all(made >> guard & 1 for guard, _ in self._choices[choice].guard):
                for option in self._choices[choice].by_preference():
                    pick = choice, option
                    yield links & ~self._ruled_out(pick), made | 1 << choice, (*picks, pick)

    def _ruled_out(self, pick: tuple[int, int]) -> int:
        return self._naming[pick[0]] ^ self._choosing[pick]

    def _decision(self, event: int, touching: int, picks: Label) -> Decision:
        ruled_out = picked = 0
        for pick in picks:
            ruled_out, picked = ruled_out | self._ruled_out(pick), picked | 1 << pick[0]
        links, after, observed = [], set(), False
        for position in bits(touching & ~ruled_out):
            start, end, low, high, contingent, *_ = self.links[position]
            links.append(
                (1 << position, start, low, high) if end == event else (1 << position, end, -high, -low)
            )
            observed |= contingent and end == event
            if position in self._steps and self._steps[position].later == event:
                after.add(self._steps[position].earlier)
        return Decision(picks, ruled_out, picked, tuple(links), frozenset(after), observed)
