"""An objective that is one number needs no model: bisect on the checker."""

from __future__ import annotations

import math
from dataclasses import replace

from strategies.budget import Budget, OutOfBudget
from strategies.checking.assignments import completed
from strategies.checking.decide import decide
from strategies.checking.verdict import Level
from strategies.optimising.formulation import Formulation, Found
from strategies.optimising.linear import TICK
from strategies.optimising.methods.descent import grid, last_that_holds
from strategies.text import number


def solve_by_bisection(problem: Formulation, budget: Budget) -> Found:
    search = _Bisection(problem)
    if problem.request.level == "dynamic" and problem.network.has_labels:
        # Fixed choices are often quick to judge, so the answer is no worse than theirs if time runs out.
        search.run("fixed", budget.share(0.3))
    return search.run(problem.request.level, budget)


class _Bisection:
    def __init__(self, problem: Formulation) -> None:
        self._problem = problem
        self._best = Found()

    def run(self, level: Level, budget: Budget) -> Found:
        problem = self._problem
        hardest = min(problem.hardest().values(), default=0)
        failed = hardest - 1

        def wins(ticks: int) -> bool:
            nonlocal failed
            budget.poll(f"trying a margin of {number(-ticks * TICK)}")
            gives = dict.fromkeys(problem.moves, ticks)
            decision = decide(problem.network.with_links(problem.moved(gives)), level, budget)
            if decision.controllable:
                chosen = decision.assignment
                assignment = None if chosen is None else completed(problem.network, chosen)
                self._best = self._best.or_better(gives, assignment, ticks * TICK)
            else:
                failed = max(failed, ticks)
            return decision.controllable

        try:
            if self._best.gives is None and not wins(0):
                return Found(bound=math.inf)
            good = min((self._best.gives or {}).values(), default=0)
            if good > hardest and not wins(hardest):
                last_that_holds(wins, good, hardest, (grid(problem), 1))
        except OutOfBudget as reason:
            bound = (failed + 1) * TICK if failed >= hardest else -math.inf
            return replace(self._best, bound=bound, stopped=str(reason))
        return replace(self._best, bound=self._best.cost)
