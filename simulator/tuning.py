"""Best effort: the strategy that succeeds most often, for a plan that has no guarantee.

A candidate is the plan's network with other bounds, under which it is controllable. Its strategy is
scored on simulated runs, and a local search moves the bounds. The search counts work and not time,
and has a stream of draws to itself: every machine finds the same strategy, and no seed of
`simulate` meets the runs that it was tuned on.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from simulator.durations import World
from simulator.judging import FAILED, Judge
from simulator.narrowing import Readiness, made_controllable
from simulator.rollout import Rollout
from strategies.budget import Budget, OutOfBudget, Progress
from strategies.checking.assignments import completed, guards_first
from strategies.checking.check import undecided
from strategies.checking.verdict import Level, Undecided
from strategies.compiling.compile import compile_network
from strategies.compiling.strategy import Strategy
from strategies.network import Assignment, Network, TickLink, holds
from strategies.plan.model import Plan
from strategies.plan.ticks import to_ticks

import os
K = lambda n, d: type(d)(os.environ.get(n, d))
RUNS = K("RUNS", 2000)
MOST_CELLS = 1 << 21
STEPS = K("STEPS", 200)
TAIL = 0.001


def best_effort(
    plan: Plan,
    level: Level = "dynamic",
    budget: float | None = 60.0,
    *,
    reaction: float = 0.0,
    progress: Progress | None = None,
) -> Strategy:
    network, allowed = Network.of(plan), Budget(budget, progress)
    try:
        guaranteed = compile_network(plan, network, level, allowed, reaction)
        return guaranteed or _Search(plan, network, level, allowed, reaction).run()
    except OutOfBudget as error:
        raise Undecided(undecided(network, level, error)) from None


class Candidate(NamedTuple):
    score: tuple[float, ...]
    network: Network
    assignment: Assignment
    strategy: Strategy


class _Search:
    def __init__(self, plan: Plan, network: Network, level: Level, budget: Budget, reaction: float) -> None:
        self._plan, self._network, self._level, self._budget, self._reaction = plan, network, level, budget, reaction
        self._random = random.Random(0)
        world = World(plan, 12345)
        self._contingent = world.contingent
        self._durations = world.draw(1 << 100, min(RUNS, MOST_CELLS // (network.size + len(world.contingent))))
        self._judge = Judge(network)

    def run(self) -> Strategy:
        assignment = completed(self._network, {})
        starts = [
            self._try(self._network, assignment, lambda i, link, side, w=w: w[side == "max"])
            for w in [(1, 1), (0, 1), (1, 0), (0, 0), (0.2, 1), (1,0.2)]
        ]
        best = max(starts, key=lambda c: c.score)
        for step in range(STEPS):
            found = self._neighbour(best, step)
            if found.score >= best.score:
                best = found
        return best.strategy

    def _neighbour(self, best, step):
        r = self._random
        links = list(best.network.links)
        own = self._network.links
        mode = K("MODE", "mix")
        if r.random() < K("RESET", 0.5):
            links = [k if k.contingent else o for k, o in zip(links, own)]
        moved = set()
        for _ in range(r.choice([1, 1, 2])):
            i = r.choice(self._contingent)
            link, width = links[i], own[i].high - own[i].low
            delta = round(r.gauss(0, 1) * width * r.choice([0.04, 0.1, 0.3]))
            kind = r.choice(["min", "max", "both"])
            low, high = link.low + delta * (kind != "max"), link.high + delta * (kind != "min")
            low, high = (min(max(x, own[i].low), own[i].high) for x in (low, high))
            if low > high:
                low = high = low if kind == "min" else high
            links[i] = link._replace(low=low, high=high)
            moved.add(i)
        loosen = r.random() < K("LOOSEN", 0.5)
        weights = {}
        def readiness(i, link, side):
            if link.contingent and (loosen or i in moved):
                return 0
            return weights.setdefault((i, side), r.random() ** 2)
        return self._try(best.network.with_links(links), best.assignment, readiness)

    def _try(self, network, assignment, readiness):
        network = made_controllable(network, assignment, self._level, to_ticks(self._reaction), readiness, self._budget)
        strategy = compile_network(self._plan, network, self._level, self._budget, self._reaction)
        times, picks, _ = Rollout(strategy).run(self._durations)
        faults, makespans = np.zeros(times.shape[1], np.uint8), np.zeros(times.shape[1])
        self._judge.reset()
        self._judge.judge(times, picks, faults, makespans)
        return Candidate((-np.count_nonzero(faults & FAILED), -self._judge.record()[2].sum()), network, assignment, strategy)
