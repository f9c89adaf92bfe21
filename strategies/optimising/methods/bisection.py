"""An objective that is one number needs no model: bisect on the checker."""

from __future__ import annotations

import math
from dataclasses import replace

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import number
from strategies.optimising.formulation import Formulation, Found
from strategies.optimising.judging import UNDECIDED, judge
from strategies.optimising.linear import TICK
from strategies.optimising.methods.descent import grid, last_that_holds

STRIDE = 4
MOST_DOUBTS = 6  # The search ends after so many checks that could not tell.


def solve_by_bisection(problem: Formulation, budget: Budget) -> Found:
    """The hardest value of the one give that is controllable, exact to the tick unless it is `stopped`."""
    best, doubts = Found(), 0
    hardest = min(problem.hardest().values(), default=0)

    def wins(ticks: int) -> bool:
        nonlocal best, doubts
        budget.poll(f"trying a margin of {number(-ticks * TICK)}")
        gives = dict.fromkeys(problem.moves, ticks)
        if (decision := judge(problem.judged(gives), problem.request.level, budget)) is None:
            doubts += 1
            if doubts > MOST_DOUBTS or best.gives is None:
                raise OutOfBudget(UNDECIDED)
            return False
        if decision.controllable:
            best = best.or_better(gives, decision.assignment, ticks * TICK)
        else:
            best = replace(best, bound=(ticks + 1) * TICK)
        return decision.controllable

    try:
        if not wins(0):
            return Found(bound=math.inf)
        good, bad = 0, hardest
        if problem.needs_judge or not problem.has_model:
            # A check far beyond the answer may be slow, so come from below.
            bad = max(-grid(problem), hardest)
            while bad > hardest and wins(bad):
                good, bad = bad, max(bad * STRIDE, hardest)
        if bad > hardest or (hardest and not wins(hardest)):
            last_that_holds(wins, good, bad, (grid(problem), 1))
    except OutOfBudget as reason:
        return replace(best, stopped=str(reason))
    if doubts and best.bound < best.cost - TICK / 2:
        return replace(best, stopped=UNDECIDED)
    return replace(best, bound=best.cost)
