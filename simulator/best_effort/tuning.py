"""Best effort: the strategy that succeeds most often, for a plan that has no guarantee.

A local search moves the bounds that the strategy assumes. It climbs from several starts, and after
each round only the better half goes on. It counts work and not time, so that every machine finds
the same strategy; only a time budget that ends first cuts it shorter.

Each climber keeps one order of the holds of a contested resource. Only bounds give way, never a capacity.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from itertools import islice

from simulator.best_effort.candidates import Candidate, Trials
from simulator.best_effort.narrowing import ever_looser
from strategies.basics.budget import Budget, OutOfBudget, Progress
from strategies.checking.options.assignments import AssignmentSearch, completed
from strategies.checking.verdict import Level, Undecided
from strategies.compiling.strategy import Strategy
from strategies.networks.contention import contested
from strategies.networks.network import Assignment, Label, Network, TickLink, holds
from strategies.plan.model import Plan
from strategies.resources.holds import extended
from strategies.solving.check import undecided
from strategies.solving.compile import compile, compile_network  # noqa: A004

WORK = 2_500_000_000  # All candidates after the first may take this together, in rough nanoseconds.
PROVING_WORK = 10_000_000_000  # The search for a guarantee with shared resources may take this.
STEPS_PER_ROUND = 40  # The climbers share so many steps for each contingent link and choice.
MOST_STEPS_PER_ROUND = 300
STEP_SIZES = (0.04, 0.1, 0.3)  # These are shares of a link's width.
# How readily a contingent `min` and `max` move. Where neither does, requirements give way.
LEANINGS = ((1, 1), (0, 1), (1, 0), (0, 0), (0.2, 1), (1, 0.2))
CENTRES = (0.0, 0.5, 1.0)  # All contingent links shrink together towards each of these quantiles.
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

    Raises Undecided if `budget` seconds end before there is any strategy, and NotControllable if no bounds
    have one, as when a task needs more units than there are.
    """
    network, allowed = Network.of(plan), Budget(budget, progress)
    # The check of shared resources may never end, while an order for them is soon found.
    proving = allowed.share(0.5).limited(PROVING_WORK) if contested(network) else allowed
    try:
        with suppress(OutOfBudget) if contested(network) else nullcontext():
            if guaranteed := compile_network(plan, network, level, proving, reaction):
                return guaranteed
        found = _Search(Trials(plan, network, level, reaction), allowed).run()
    except OutOfBudget as error:
        raise Undecided(undecided(network, level, error)) from None
    return found or compile(plan, level, allowed.left, reaction=reaction, progress=progress)


def _best(candidates: list[Candidate], count: int) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: candidate.score, reverse=True)[:count]


class _Search:
    def __init__(self, trials: Trials, budget: Budget) -> None:
        self._trials, self._widest, self._random = trials, trials.widest, random.Random(0)
        named = {choice for link in self._widest.links for choice, _ in link.label}
        self._named = {choice for choice in named if not self._widest.choices[choice].by_world}
        # Choosing during the run may keep bounds that no one assignment can.
        self._choosing = trials.level == "dynamic" and bool(self._named)
        self._shared = bool(contested(self._widest))
        self._budget = budget
        self._base = self._widest  # This is what starts are made from: with resources, it has an order too.

    def run(self) -> Strategy | None:
        """None if no bounds were found that have a strategy."""
        firsts = self._firsts()
        if not firsts:
            return None
        best = _best(firsts, 1)[0]
        self._budget = self._budget.limited(WORK)
        with suppress(OutOfBudget):
            for candidate in self._candidates(firsts):
                if candidate.score > best.score:
                    best = candidate
                rate = best.score.successes / self._trials.runs
                if rate == 1 and not self._named:  # With choices, the reward may still rise.
                    break
                self._budget.poll(f"tuning a best-effort strategy: {rate:.1%} succeed")
        return best.strategy

    def _firsts(self) -> list[Candidate]:
        """The starts that no limit on the work cuts short."""
        preferred, found = completed(self._widest, {}), list[Candidate]()
        try:
            for base in dict.fromkeys(self._trials.ordered(self._budget)) if self._shared else [self._widest]:
                found += filter(None, [self._start(preferred, LEANINGS[0], base)])
            if self._shared and found:
                self._base = extended(
                    self._widest, _best(found, 1)[0].network.links[len(self._widest.links) :]
                )
            if self._shared or not found:
                # Without an order, compiling may share the resources first come, first served.
                found += islice(self._loosened(preferred), 1)
        except OutOfBudget:
            if not found:
                raise
        return found

    def _loosened(self, assignment: Assignment) -> Iterator[Candidate]:
        for network in ever_looser(self._widest):
            try:
                share = self._budget.limited(WORK / 5) if self._shared else self._budget
                yield from filter(None, [self._trials.as_it_is(network, assignment, share)])
            except OutOfBudget:
                self._budget.poll()

    def _candidates(self, firsts: list[Candidate]) -> Iterator[Candidate]:
        climbers: list[Candidate] = []
        for start in filter(None, self._starts(firsts)):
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
                if (found := self._neighbour(climbers[place])) is None:
                    continue
                yield found
                # A step that gains nothing may still lead to one that does.
                if found.score >= climbers[place].score:
                    climbers[place] = found
            if all(climber.score <= unclimbed for climber in climbers):
                return  # Most likely the best start cannot be beaten.
            climbers = _best(climbers, len(climbers) - max(len(climbers) // 2, 1))

    def _starts(self, firsts: list[Candidate]) -> Iterator[Candidate | None]:
        """One for each of some assignments, and then more for the best of those."""
        yield from firsts
        tried = _best(firsts, 1)
        assignment: Assignment
        for centre in CENTRES if self._named else ():
            if (picks := self._options_at(centre)) is not None:
                yield (start := self._start(assignment := completed(self._widest, picks), LEANINGS[0]))
                tried += filter(None, [start])
                if self._choosing:
                    yield from self._shrunk(centre, assignment)
        for _ in range(OTHER_ASSIGNMENTS if self._named else 0):
            near = self._random.choice(_best(tried, 3)).assignment
            if (assignment := self._other_option(near)) not in [other.assignment for other in tried]:
                yield (start := self._start(assignment, LEANINGS[0]))
                tried += filter(None, [start])
        for leaning in LEANINGS[1:]:
            for candidate in _best(tried, 2):
                yield self._start(candidate.assignment, leaning)

    def _options_at(self, quantile: float) -> dict[int, int] | None:
        """The best options if each duration were at this quantile, unless they are hard to find."""
        known = self._trials.between(quantile, quantile).given(self._trials.likeliest)
        with suppress(OutOfBudget):
            return AssignmentSearch(known, "fixed", self._budget.limited(WORK / 10)).run()
        return None

    def _start(
        self, assignment: Assignment, leaning: tuple[float, float], base: Network | None = None
    ) -> Candidate | None:
        return self._trials.repaired(
            base or self._base, assignment, lambda _, side: leaning[side == "max"], self._budget
        )

    def _shrunk(self, centre: float, assignment: Assignment) -> Iterator[Candidate]:
        """Ever wider controllable networks, in which each duration keeps the same share of its law."""
        kept, lost = 0.0, 1.0
        for _ in range(BISECTIONS):
            share = (kept + lost) / 2
            network = self._trials.between(centre * (1 - share), centre + (1 - centre) * share)
            network = extended(network, self._base.links[len(network.links) :])
            if candidate := self._trials.as_it_is(network, assignment, self._budget):
                kept = share
                yield candidate
            else:
                lost = share

    def _neighbour(self, current: Candidate) -> Candidate | None:
        """Move a bound or two, or take another option, and repair what that breaks."""
        links, assignment, chance = list(current.network.links), current.assignment, self._random.random
        own = [*self._widest.links, *links[len(self._widest.links) :]]
        movable = [
            i for i in self._trials.contingent if self._choosing or self._allows(assignment, own[i].label)
        ]
        moved: set[int] = set()
        if self._named and (not movable or chance() < 0.25):
            assignment = self._other_option(assignment)
            if chance() < 0.5:
                links = list(own)
        elif movable:
            moved = {self._random.choice(movable) for _ in range(self._random.choice([1, 1, 2]))}
        if chance() < 0.5:  # Requirements that gave way are firm again.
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
        if not (made := [choice for choice in assignment if choice in self._named]):
            return assignment
        changed = self._random.choice(made)
        picks = {**assignment, changed: self._random.randrange(len(choices[changed].rewards))}
        return completed(
            self._widest, {c: pick for c, pick in picks.items() if self._allows(picks, choices[c].guard)}
        )

    def _allows(self, assignment: Assignment, label: Label) -> bool:
        """Does the label hold with these options, for some outcomes?"""
        return holds(tuple(pick for pick in label if not self._widest.choices[pick[0]].by_world), assignment)

    def _nudged(self, link: TickLink, widest: TickLink) -> TickLink:
        step = round(self._random.gauss() * self._random.choice(STEP_SIZES) * (widest.high - widest.low))
        side = self._random.choice(["min", "max", "both"])
        low, high = link.low + step * (side != "max"), link.high + step * (side != "min")
        low, high = (min(max(end, widest.low), widest.high) for end in (low, high))
        if low > high:
            low = high = low if side == "min" else high
        return link._replace(low=low, high=high)
