"""The moves of the game, without their timing: what can happen next, and which choices that forces.

A state forgets all that no longer matters, which is what makes a chain of choices linear instead of
exponential. A link is *binding* once the agent has made every choice that it names. It must then be kept
even if it also names an outcome that is still unknown, because the world can make that outcome come true.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from strategies.basics.budget import Budget
from strategies.envelopes.labels import NO_PICKS, Labels, Picking, bits
from strategies.envelopes.ordering import Ordering
from strategies.networks.network import ORIGIN, Assignment, Label, Network, TickLink

# A link at the event that is about to happen: its bit, its other event, and the least and the most by
# which this event comes after that one.
Reach = tuple[int, int, int, int]


class State(NamedTuple):
    """All that the rest of a run depends on, apart from the times of the `live` events."""

    left: int  # The links that are still possible, and whose events have not both happened.
    live: tuple[int, ...]  # The events that have happened, and that such a link touches.
    made: int  # The choices that are made, and that a link of this state names.
    unsettled: int = 0  # The links that are over, but name a choice that the agent has yet to make.
    broken: int = 0  # Those of them that were not kept, and so must be ruled out.


class Decision(NamedTuple):
    """One way to make the choices that an event forces, and what then holds at that event."""

    picking: Picking
    binding: tuple[Reach, ...] = ()
    loose: tuple[Reach, ...] = ()  # These links may still be broken, and ruled out later.
    after: frozenset[int] = frozenset()  # These events must have happened first.
    better_after: frozenset[int] = frozenset()  # These should have, unless the order matters for winning.
    begun: tuple[TickLink, ...] = ()  # The links with `uses` that start here.
    observed: bool = False


class Occurrence(NamedTuple):
    """An event that happens next. The links whose choices are all made hold `in_any_case`.

    The `decisions` cover only the other links, so that states which differ in their past can share them.
    """

    event: int
    in_any_case: Decision
    decisions: list[Decision]


class Rules:
    """The rules of a run, for one network. No label of its links may contradict itself."""

    def __init__(self, network: Network, budget: Budget, pinned: Assignment) -> None:
        self.links, self._prefers_total = network.links, network.prefers_total
        self.labels = labels = Labels(network, budget, pinned)
        self._ordering = Ordering(network)
        self._touching: dict[int, int] = defaultdict(int)
        self._named_at: dict[int, int] = defaultdict(int)
        self._unlabelled = self._deferred = self._postponed = 0
        after_outcome = sum(
            1 << choice
            for choice in labels.naming
            if any(labels.worlds >> guard & 1 for guard, _ in network.choices[choice].guard)
        )
        for position, link in enumerate(self.links):
            bit, named = 1 << position, labels.named[position]
            for event in link.ends:
                self._touching[event] |= bit
                self._named_at[event] |= named
            if not named:
                self._unlabelled |= bit
            elif link.defer:
                self._deferred |= bit
            elif named & after_outcome & ~labels.worlds:
                self._postponed |= bit  # It forces a choice, but not before the outcome that guards it.
        self._loose = self._deferred | self._postponed
        self._decisions: dict[tuple[object, ...], list[Decision]] = {}
        self._in_any_case: dict[tuple[int, int], Decision] = {}
        self.start = State((1 << len(self.links)) - 1, (), 0)

    def pending(self, state: State) -> tuple[list[TickLink], list[TickLink]]:
        """The links of which one event has happened: those that are binding, and the others."""
        begun = [p for event in state.live for p in bits(self._touching[event] & state.left)]
        if not self._loose:
            return [self.links[position] for position in begun], []
        binding, loose = list[TickLink](), list[TickLink]()
        for position in begun:
            (loose if self._unmade(position, state.made) else binding).append(self.links[position])
        return binding, loose

    def executable(self, state: State, pending: list[TickLink]) -> Iterator[Occurrence]:
        """The events that the agent may execute next, each with every way to make its choices."""
        live = set(state.live)
        candidates = {e for link in pending if ORIGIN not in link.ends for e in link.ends}
        # An event that has happened and is no longer live has no link left, so none is executed twice.
        candidates.update(event for event in self._ordering.roots if self._touching[event] & state.left)
        for event in sorted(candidates - live):
            _, shared, decisions = self.occurrence(state, event)
            if not shared.observed and shared.after <= live:
                yield Occurrence(
                    event, shared, [way for way in decisions if not way.observed and way.after <= live]
                )

    def outcomes(self, state: State, link: TickLink) -> list[Picking]:
        """What the world can pick as this contingent link ends, if it still matters to any link."""
        if not self.labels.naming.get(link.reveals, 0) & (state.left | state.unsettled):
            return [NO_PICKS]
        return [self.labels.pick(NO_PICKS, link.reveals, o) for o in self.labels.options(link.reveals)]

    def occurrence(self, state: State, event: int, news: Picking = NO_PICKS) -> Occurrence:
        """The ways in which the event can happen in this state, once the world has picked the `news`."""
        touching, waiting = self._touching[event] & state.left, self._waiting(state)
        made = state.made if waiting else state.made & self._named_at[event]
        certain = touching
        for choice in bits(self._named_at[event] & ~made):
            certain &= ~self.labels.naming[choice]
        if (shared := self._in_any_case.get((event, certain))) is None:
            shared = self._in_any_case[event, certain] = self._decision(event, certain, made, NO_PICKS)
        rest = touching ^ certain
        if certain and not (rest or waiting):
            return Occurrence(event, shared, [Decision(news)])
        key = event, rest, made, waiting, news.picks, bool(certain)
        if key not in self._decisions:
            ways = self._ready(event, touching, rest & ~self._deferred | waiting, made, news)
            self._decisions[key] = [self._decision(event, rest, made, way) for way in ways]
        return Occurrence(event, shared, self._decisions[key])

    def commits(self, state: State, picks: Label) -> Iterator[Picking]:
        """The ways to make these picks ahead of any event, with all that they force."""
        picking = NO_PICKS
        for pick in picks:
            picking = self.labels.pick(picking, *pick)
        return self.labels.settle(self._waiting(state), state.made, picking)

    def finish(self, state: State) -> Picking | None:
        """The best picks that leave nothing to do, if there are any."""
        if state.left & self._unlabelled:
            return None
        return self._best(state.left | state.unsettled, state.made, NO_PICKS, state.left | state.broken)

    def after(
        self, state: State, picking: Picking, closed: int = 0, broken: int = 0, event: int | None = None
    ) -> tuple[State, Label] | None:
        """The next state and all the picks on the way there, or None if a broken link is sure to count."""
        left = state.left & ~(picking.ruled_out | closed)
        unsettled = (state.unsettled | closed & self._loose) & ~picking.ruled_out
        broken = (broken | state.broken) & unsettled
        if unsettled:
            if (settled := self._settle_what_is_free(left, state.made, unsettled, broken, picking)) is None:
                return None
            picking, unsettled = settled
        made, remembered = state.made | picking.picked, left | unsettled
        for choice in bits(made):
            if not self.labels.naming[choice] & remembered:
                made ^= 1 << choice
        finished = state.live if event is None else sorted((*state.live, event))
        live = tuple([e for e in finished if self._touching[e] & left])
        return State(left, live, made, unsettled, broken & unsettled), picking.picks

    def _unmade(self, position: int, made: int) -> int:
        """The agent's choices that the link still waits for."""
        return self.labels.named[position] & ~(made | self.labels.worlds)

    def _waiting(self, state: State) -> int:
        """The links that have begun, and force a choice as soon as an outcome lets the agent make it."""
        if not self._postponed:
            return 0
        begun = state.unsettled
        for event in state.live:
            begun |= self._touching[event] & state.left
        return begun & self._postponed

    def _ready(self, event: int, touching: int, forcing: int, made: int, news: Picking) -> list[Picking]:
        """The forced picks, and then as few others as it takes for the event to be allowed to happen."""
        ready, seen = [], set()
        ways = list(self.labels.settle(forcing, made, news))
        for way in ways:  # The list grows while it is read.
            if (key := frozenset(way.picks)) in seen:
                continue
            seen.add(key)
            links, known = touching & ~way.ruled_out, made | way.picked
            if self._may_happen(event, links, known):
                ready.append(way)
                continue
            for choice in dict.fromkeys(c for p in bits(links) for c in self.labels.available(p, known)):
                for option in self.labels.options(choice):
                    ways += self.labels.settle(forcing, made, self.labels.pick(way, choice, option))
        return ready

    def _may_happen(self, event: int, links: int, made: int) -> bool:
        """The event must be sure not to be skipped, and what it sets going must have a known label."""
        if not (self._loose or self.labels.worlds):
            return bool(links) or event == ORIGIN
        for position in bits(links):
            link = self.links[position]
            if (
                link.start == event
                and (link.contingent or link.holding)
                and self.labels.named[position] & ~made
            ):
                return False
        return event == ORIGIN or self.labels.one_is_sure(links, made)

    def _decision(self, event: int, touching: int, made: int, picking: Picking) -> Decision:
        binding, loose, begun = list[Reach](), list[Reach](), list[TickLink]()
        after, better_after, observed = set[int](), set[int](), False
        steps, habits = self._ordering.steps, self._ordering.habits
        for position in bits(touching & ~picking.ruled_out):
            start, end, low, high, contingent, *_ = link = self.links[position]
            reach = (1 << position, start, low, high) if end == event else (1 << position, end, -high, -low)
            if self._loose and self._unmade(position, made | picking.picked):
                loose.append(reach)
            else:
                binding.append(reach)
                if position in steps and steps[position].later == event:
                    after.add(steps[position].earlier)
                elif position in habits and habits[position].later == event:
                    better_after.add(habits[position].earlier)
            observed |= contingent and end == event
            if link.uses and start == event != end:
                begun.append(link)
        firsts = frozenset(after), frozenset(better_after)
        return Decision(picking, tuple(binding), tuple(loose), *firsts, tuple(begun), observed)

    def _settle_what_is_free(
        self, left: int, made: int, unsettled: int, broken: int, picking: Picking
    ) -> tuple[Picking, int] | None:
        """Make the choices that nothing still to come has a bearing on.

        Gives the links that stay unsettled.
        """
        known = made | picking.picked
        open_in: dict[int, int] = {}
        for position in bits(unsettled):
            if self._unmade(position, known):
                open_in[position] = self.labels.named[position] & ~known
            elif broken >> position & 1:
                return None
        tied = self.labels.worlds
        for choices in open_in.values():
            tied |= sum(1 << choice for choice in bits(choices) if self.labels.naming[choice] & left)
        staying = 0
        while caught := [position for position, choices in open_in.items() if choices & tied]:
            for position in caught:
                tied, staying = tied | open_in.pop(position), staying | 1 << position
        free = sum(1 << position for position in open_in)
        best = self._best(free, made, picking, broken) if free else picking
        return None if best is None else (best, staying)

    def _best(self, links: int, made: int, so_far: Picking, doomed: int) -> Picking | None:
        ways = self.labels.settle(links, made, so_far, doomed)
        if self._prefers_total:
            return max(ways, key=lambda way: self.labels.reward(way.picks), default=None)
        return next(ways, None)
