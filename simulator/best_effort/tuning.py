"""Best effort: the strategy that succeeds most often, for a plan that has no guarantee.

A local search moves the bounds that the strategy assumes. It climbs from several starts, and after
each round only the better half goes on. It counts work and not time, so that every machine finds
the same strategy; only a time budget that ends first cuts it shorter.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from simulator.best_effort.candidates import Candidate, Trials
from strategies.basics.budget import Budget, OutOfBudget, Progress
from strategies.checking.options.assignments import AssignmentSearch, completed
from strategies.checking.verdict import Level, Undecided
from strategies.compiling.strategy import Strategy
from strategies.networks.network import Assignment, Network, TickLink, holds
from strategies.plan.model import Plan
from strategies.solving.check import undecided
from strategies.solving.compile import compile_network

WORK = 2_500_000_000  # for all but the first candidate, in rough nanoseconds
STEPS_PER_ROUND = 40  # for each contingent link and choice, shared among the climbers
MOST_STEPS_PER_ROUND = 300
STEP_SIZES = (0.04, 0.1, 0.3)  # as shares of a link's width
# How readily a contingent `min` and `max` move. Where neither does, requirements give way.
LEANINGS = ((1, 1), (0, 1), (1, 0), (0, 0), (0.2, 1), (1, 0.2))
CENTRES = (0.0, 0.5, 1.0)  # the quantiles towards which all contingent links shrink together
BISECTIONS = 6
OTHER_ASSIGNMENTS = 16
CLIMBERS = 6


def best_effort(
    plan: Plan,
    level: Level = "dynamic",
    budget: float | None = 60.0,
    *,
    reaction: float = 0.0,
    progress: Progress | None = None,
) -> Strategy:
    """As `compile`, but a plan that is not controllable gets a strategy too, with `guaranteed` False.

    Raises Undecided if `budget` seconds end before there is any strategy.
    """
    network, allowed = Network.of(plan), Budget(budget, progress)
    try:
        guaranteed = compile_network(plan, network, level, allowed, reaction)
        return guaranteed or _Search(Trials(plan, network, level, reaction), allowed).run()
    except OutOfBudget as error:
        raise Undecided(undecided(network, level, error)) from None


def _best(candidates: list[Candidate], count: int) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: candidate.score, reverse=True)[:count]


class _Search:
    def __init__(self, trials: Trials, budget: Budget) -> None:
        self._trials, self._widest, self._random = trials, trials.widest, random.Random(0)
        self._named = {choice for link in self._widest.links for choice, _ in link.label}
        # Choosing during the run may keep bounds that no one assignment can.
        self._choosing = trials.level == "dynamic" and bool(self._named)
        self._budget = budget
        self._first = self._start(completed(self._widest, {}), LEANINGS[0])
        self._budget = budget.limited(WORK)

    def run(self) -> Strategy:
        best = self._first
        with suppress(OutOfBudget):
            for candidate in self._candidates():
                if candidate.score > best.score:
                    best = candidate
                rate = best.score.successes / self._trials.runs
                if rate == 1 and not self._named:  # with choices, the reward may still rise
                    break
                self._budget.poll(f"tuning a best-effort strategy: {rate:.1%} succeed")
        return best.strategy

    def _candidates(self) -> Iterator[Candidate]:
        climbers: list[Candidate] = []
        for start in self._starts():
            yield start
            if all(start.network != other.network for other in climbers):
                climbers.append(start)
        size = len(self._trials.contingent) + len(self._named)
        steps = min(STEPS_PER_ROUND * size, MOST_STEPS_PER_ROUND)
        climbers = _best(climbers, CLIMBERS)
        unclimbed = climbers[0].score
        while climbers:
            for step in range(steps):
                place = step % len(climbers)
                found = self._neighbour(climbers[place])
                yield found
                if found.score >= climbers[place].score:  # level ground leads somewhere too
                    climbers[place] = found
            if all(climber.score <= unclimbed for climber in climbers):
                return  # most likely the best start cannot be beaten
            climbers = _best(climbers, len(climbers) - max(len(climbers) // 2, 1))

    def _starts(self) -> Iterator[Candidate]:
        """One for each of some assignments, and then more for the best of those."""
        yield self._first
        tried = [self._first]
        for centre in CENTRES if self._named else ():
            if (picks := self._options_at(centre)) is not None:
                tried.append(self._start(completed(self._widest, picks), LEANINGS[0]))
                yield tried[-1]
                if self._choosing:
                    yield from self._shrunk(centre, tried[-1].assignment)
        for _ in range(OTHER_ASSIGNMENTS if self._named else 0):
            near = self._random.choice(_best(tried, 3)).assignment
            if (assignment := self._other_option(near)) not in [other.assignment for other in tried]:
                tried.append(self._start(assignment, LEANINGS[0]))
                yield tried[-1]
        for leaning in LEANINGS[1:]:
            for candidate in _best(tried, 2):
                yield self._start(candidate.assignment, leaning)

    def _options_at(self, quantile: float) -> dict[int, int] | None:
        """The best options if each duration were at this quantile, unless they are hard to find."""
        known = self._trials.between(quantile, quantile)
        with suppress(OutOfBudget):
            return AssignmentSearch(known, "fixed", self._budget.limited(WORK / 10)).run()
        return None

    def _start(self, assignment: Assignment, leaning: tuple[float, float]) -> Candidate:
        return self._trials.repaired(
            self._widest, assignment, lambda _, side: leaning[side == "max"], self._budget
        )

    def _shrunk(self, centre: float, assignment: Assignment) -> Iterator[Candidate]:
        """Ever wider controllable networks, in which each duration keeps the same share of its law."""
        kept, lost = 0.0, 1.0
        for _ in range(BISECTIONS):
            share = (kept + lost) / 2
            network = self._trials.between(centre * (1 - share), centre + (1 - centre) * share)
            if candidate := self._trials.as_it_is(network, assignment, self._budget):
                kept = share
                yield candidate
            else:
                lost = share

    def _neighbour(self, current: Candidate) -> Candidate:
        """Move a bound or two, or take another option, and repair what that breaks."""
        links, assignment, chance = list(current.network.links), current.assignment, self._random.random
        own = self._widest.links
        movable = [i for i in self._trials.contingent if self._choosing or holds(own[i].label, assignment)]
        moved: set[int] = set()
        if self._named and (not movable or chance() < 0.25):
            assignment = self._other_option(assignment)
            if chance() < 0.5:
                links = list(own)
        elif movable:
            moved = {self._random.choice(movable) for _ in range(self._random.choice([1, 1, 2]))}
        if chance() < 0.5:  # requirements that gave way are firm again
            links = [link if link.contingent else firm for link, firm in zip(links, own, strict=True)]
        for i in sorted(moved):
            links[i] = self._nudged(links[i], own[i])
        network = current.network.with_links(links)
        if moved and self._choosing and (found := self._trials.as_it_is(network, assignment, self._budget)):
            return found
        staying = set(self._trials.contingent) if chance() < 0.5 else moved
        weights: dict[tuple[int, str], float] = defaultdict(lambda: chance() ** 2)
        return self._trials.repaired(
            network, assignment, lambda i, side: 0 if i in staying else weights[i, side], self._budget
        )

    def _other_option(self, assignment: Assignment) -> Assignment:
        choices = self._widest.choices
        changed = self._random.choice([choice for choice in assignment if choice in self._named])
        picks = {**assignment, changed: self._random.randrange(len(choices[changed].rewards))}
        return completed(
            self._widest, {c: pick for c, pick in picks.items() if holds(choices[c].guard, picks)}
        )

    def _nudged(self, link: TickLink, widest: TickLink) -> TickLink:
        step = round(self._random.gauss() * self._random.choice(STEP_SIZES) * (widest.high - widest.low))
        side = self._random.choice(["min", "max", "both"])
        low, high = link.low + step * (side != "max"), link.high + step * (side != "min")
        low, high = (min(max(end, widest.low), widest.high) for end in (low, high))
        if low > high:
            low = high = low if side == "min" else high
        return link._replace(low=low, high=high)
