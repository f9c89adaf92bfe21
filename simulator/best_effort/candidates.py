"""Candidates for best effort: the plan's network under other bounds, compiled and scored."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from simulator.best_effort.narrowing import Readiness, made_controllable
from simulator.montecarlo.judging import FAILED, Judge
from simulator.montecarlo.rollout import Rollout
from simulator.sampling.durations import World
from strategies.basics.budget import Budget, OutOfBudget
from strategies.checking.verdict import Level
from strategies.compiling.strategy import Strategy
from strategies.networks.latency import Delays
from strategies.networks.network import ADDED, Assignment, Network
from strategies.optimising.assignments import likeliest_outcomes
from strategies.plan.model import Plan
from strategies.resources.chains import chained
from strategies.resources.holds import extended
from strategies.resources.listing import list_schedule
from strategies.resources.orders import OrderSearch, find_order
from strategies.solving.compile import compile_network

RUNS = 4000
MOST_CELLS = 1 << 21
FIRST_RUN = 1 << 100  # No simulation gets this far, so none meets the runs that tuned its strategy.
TAIL = 0.0001  # No candidate allows for this chance at each end of a distribution.

# What a candidate costs beyond what checking counts itself, in rough nanoseconds.
WORK_PER_LINK = 20_000
WORK_PER_PAIR = 50  # This is spent on each pair of events.
WORK_PER_CELL = 3
WORK_PER_CELL_WITH_CHOICES = 60
ORDERING_WORK = 300_000_000  # The search for one order of the holds may take this.


class Score(NamedTuple):
    """Greater is better. Fewer broken links show the way while no run succeeds."""

    successes: int
    unbroken: int
    reward: float


class Candidate(NamedTuple):
    """The `network` has the plan's links with other bounds, and after them any that put holds in order."""

    score: Score
    strategy: Strategy
    network: Network
    assignment: Assignment  # Its conflicts are repaired for these options.


class Trials:
    """Makes candidates, and scores all of them on the same runs."""

    def __init__(self, plan: Plan, network: Network, level: Level, reaction: float) -> None:
        self._plan, self.level, self._reaction = plan, level, reaction
        self._delays = Delays.of(plan, network, reaction)
        self._world = World(plan, 0)
        self.contingent = self._world.contingent
        cells = network.size + len(self.contingent) + len(network.choices)
        self.runs = max(min(RUNS, MOST_CELLS // cells), 1)
        self._durations = self._world.draw(FIRST_RUN, self.runs)
        self._judge = Judge(network)
        self._required = np.array([not link.contingent for link in network.links], bool)
        # The last is for a choice that was not made, whose pick is -1.
        self._rewards = [np.array([*choice.rewards, 0.0]) for choice in network.choices]
        self._cell_work = cells * (WORK_PER_CELL_WITH_CHOICES if network.has_labels else WORK_PER_CELL)
        self._pair_work = WORK_PER_PAIR * network.size**2
        self._own = network
        self.likeliest = likeliest_outcomes(plan)
        self._known: dict[Network, tuple[Score, Strategy] | None] = {}
        self.widest = self.between(TAIL, 1 - TAIL)

    def between(self, low: float, high: float) -> Network:
        """The network with each contingent link cut to these quantiles of its duration."""
        links = list(self._own.links)
        for i, ends in zip(self.contingent, self._world.quantiles(np.array([low, high])), strict=True):
            least, most = (min(max(int(end), links[i].low), links[i].high) for end in ends)
            links[i] = links[i]._replace(low=least, high=most)
        return self._own.with_links(links)

    def ordered(self, budget: Budget) -> Iterator[Network]:
        """The widest network with the holds in orders that suit middling, long and short durations."""
        search = OrderSearch(self.widest, self.level, budget)
        for quantile in (0.5, 0.9, 0.1):
            known = self.between(quantile, quantile)
            if (times := list_schedule(known, budget)) is not None:
                yield extended(self.widest, search.links(chained(search.overlaps, times, times)))
            with suppress(OutOfBudget):
                if order := find_order(known, "dynamic", budget.limited(ORDERING_WORK)):
                    yield extended(self.widest, (link for link in order if link.source == ADDED))

    def as_it_is(self, network: Network, assignment: Assignment, budget: Budget) -> Candidate | None:
        """None if the network is not controllable."""
        if network not in self._known:
            budget.spend(WORK_PER_LINK * len(network.links) + self._pair_work)
            strategy = compile_network(self._plan, network, self.level, budget, self._reaction)
            self._known[network] = (self._score(strategy), strategy) if strategy else None
            budget.spend(self._cell_work * self.runs if strategy else 0)
        found = self._known[network]
        return found and Candidate(*found, network, assignment)

    def repaired(
        self, network: Network, assignment: Assignment, readiness: Readiness, budget: Budget
    ) -> Candidate | None:
        """The network with its conflicts repaired. Only outcomes and resources can make this None."""
        changed = made_controllable(network, assignment, self.level, self._delays, readiness, budget)
        return None if changed is None else self.as_it_is(changed, assignment, budget)

    def _score(self, strategy: Strategy) -> Score:
        times, picks, _ = Rollout(strategy).run(self._durations)
        faults, makespans = np.zeros(self.runs, np.uint8), np.zeros(self.runs)
        self._judge.reset()
        self._judge.judge(times, picks, faults, makespans)
        broken = self._judge.record()[2][self._required]
        reward = sum(float(rewards[taken].sum()) for rewards, taken in zip(self._rewards, picks, strict=True))
        return Score(self.runs - int(np.count_nonzero(faults & FAILED)), -int(broken.sum()), reward)
