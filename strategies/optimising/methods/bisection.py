"""An objective that is one number needs no model: bisect on the checker."""

from __future__ import annotations

import math
from dataclasses import replace

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import number
from strategies.deciding.decide import decide
from strategies.optimising.formulation import Formulation, Found
from strategies.optimising.linear import TICK
from strategies.optimising.methods.descent import grid, last_that_holds


def solve_by_bisection(problem: Formulation, budget: Budget) -> Found:
    best = Found()
    hardest = min(problem.hardest().values(), default=0)

    def wins(ticks: int) -> bool:
        nonlocal best
        budget.poll(f"trying a margin of {number(-ticks * TICK)}")
        gives = dict.fromkeys(problem.moves, ticks)
        decision = decide(problem.network.with_links(problem.moved(gives)), problem.request.level, budget)
        if decision.controllable:
            best = best.or_better(gives, decision.assignment, ticks * TICK)
        else:
            best = replace(best, bound=(ticks + 1) * TICK)
        return decision.controllable

    try:
        if not wins(0):
            return Found(bound=math.inf)
        if hardest and not wins(hardest):
            last_that_holds(wins, 0, hardest, (grid(problem), 1))
    except OutOfBudget as reason:
        return replace(best, stopped=str(reason))
    return replace(best, bound=best.cost)
