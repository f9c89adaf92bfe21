"""What `mip` and `nlp` share: state the whole problem at once, let a solver pick a side of each
disjunction, and settle the exact numbers by a linear program."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from strategies.basics.budget import Budget, OutOfBudget
from strategies.optimising.formulation import Formulation, Found
from strategies.optimising.highs import Solution, Solver
from strategies.optimising.linear import TICK, Column, Model, Point
from strategies.optimising.methods.conflict import fixed_conflict
from strategies.optimising.methods.disjunctive import dynamic_model
from strategies.optimising.methods.strong import strong_model

Solve = Callable[[Model, Budget], Solution]
SETTLING_SHARE = 0.15  # This share of the budget is kept for settling and checking the solver's last answer.
LARGEST_PROVED = 1e8  # Beyond so many units of time, a sum of floats is off by more than the tolerance.


def solve_whole(problem: Formulation, solver: Solve, budget: Budget) -> Found:
    """The best gives that the solver finds for the whole model, with the options fixed in advance."""
    best = Found()
    try:
        model = (strong_model if problem.request.level == "strong" else dynamic_model)(problem, budget)
        while True:
            point, bound, proved = solver(model, budget.share(1 - SETTLING_SHARE))
            best = replace(best, bound=max(best.bound, bound))
            if point is None:
                if not proved:
                    budget.share(0).poll()
                break
            cuts = len(model.rows) + len(model.disjunctions)
            for cut in problem.cuts(point):
                model.require(*cut)
            exact = cuts == len(model.rows) + len(model.disjunctions)
            best = _settle(problem, model, point, best, budget)
            if exact or best.cost - best.bound <= problem.slack(best.cost):
                break
    except OutOfBudget as reason:
        return replace(best, stopped=str(reason))
    if problem.horizon * TICK > LARGEST_PROVED:
        return replace(
            best, bound=-math.inf, stopped="times this large defeat the solver; use a larger `unit`"
        )
    # Rounding moves each give by less than a tick.
    rounding = TICK * sum(abs(model.columns[column].cost) for column in problem.moves)
    if best.bound == math.inf or best.cost - best.bound <= problem.slack(best.cost) + rounding:
        return replace(best, bound=best.cost)
    return replace(best, stopped="the solver found no proof" if proved else "the time budget ran out")


def _settle(problem: Formulation, model: Model, point: Point, best: Found, budget: Budget) -> Found:
    """A solver's tolerance, times a big constant, can be many ticks; a linear program has no such flaw."""
    rows = model.rows + [max(sides, key=lambda side: side.at(point)) for sides in model.disjunctions]
    columns = [
        Column(round(value), round(value), column.cost) if column.whole else column
        for column, value in zip(model.columns, point, strict=False)
    ]
    program = Solver(columns, rows)
    while (settled := program.solve_warm(budget).point) is not None:
        gives, assignment = problem.rounded(settled), problem.assignment(settled)
        if fixed_conflict(problem, gives, assignment, budget) is None:
            best = best.or_better(gives, assignment, problem.cost(gives) - problem.reward(assignment))
        cuts = [sides for cut in problem.cuts(settled) if (sides := model.undecided(cut))]
        if not cuts:
            break
        for sides in cuts:
            model.require(*sides)
        program.add([max(sides, key=lambda side: side.at(settled)) for sides in cuts])
    return best
