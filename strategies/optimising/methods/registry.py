"""Which method solves a formulation."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from strategies.basics.budget import Budget, OutOfBudget
from strategies.checking.verdict import Level
from strategies.networks.contention import contested
from strategies.networks.network import Network
from strategies.optimising.formulation import Formulation, Found, Gives
from strategies.optimising.methods.bisection import solve_by_bisection
from strategies.optimising.methods.conflict import fixed_conflict, solve_by_conflicts
from strategies.optimising.methods.descent import lowered
from strategies.optimising.methods.game import solve_by_game
from strategies.optimising.methods.mip import solve_by_mip
from strategies.optimising.methods.nlp import solve_by_nlp

METHODS = {"conflict": solve_by_conflicts, "mip": solve_by_mip, "nlp": solve_by_nlp}
FIRST_TURN = 0.3  # A part's first turn gets this much of its share of the budget.
MOST_SHARES = 20  # The budget is split no finer, since most parts need next to no time.


def default_method(kind: type[Formulation], network: Network, level: Level) -> str:
    """At level strong, without choices or curves, the whole model is one linear program."""
    linear_program = level == "strong" and kind.linear_cost and not (network.choices or contested(network))
    return "mip" if linear_program and not kind.one_number else "conflict"


def solve_all(problems: Sequence[Formulation], method: str, budget: Budget) -> list[Found]:
    """Give each part a short turn, then share the time that is left among those that ran out."""
    answers = [Found(stopped="not tried")] * len(problems)
    waiting = list(range(len(problems)))
    for most in (FIRST_TURN, 1.0) if len(problems) > 1 else (1.0,):
        hurried = []
        for done, index in enumerate(waiting):
            turn = budget.share(most / min(len(waiting) - done, MOST_SHARES))
            seconds = turn.left
            found, before = _solve(problems[index], method, turn), answers[index]
            found = found.or_best_of(before) if found.stopped else found
            answers[index] = replace(found, bound=max(found.bound, before.bound))
            if found.gives is None and not found.stopped:
                return answers
            if found.stopped and turn.left <= seconds / 2:
                hurried.append(index)
        waiting = hurried
    return answers


def _solve(problem: Formulation, method: str, budget: Budget) -> Found:
    labelled = any(link.label for link in problem.links)
    solve_fixed = partial(_solve_fixed, method)
    try:
        if problem.needs_judge or not problem.has_model:
            if problem.one_number:
                return solve_by_bisection(problem, budget)
            return solve_by_game(problem, solve_fixed, budget)
        if problem.one_number and method == "conflict" and not labelled:
            return solve_by_bisection(problem, budget)
        if problem.request.level != "dynamic" or not labelled:
            return solve_fixed(problem, budget)
        if not problem.one_number:
            return solve_by_game(problem, solve_fixed, budget)
        found = solve_by_bisection(problem, budget.share(0.7))
        # If the game is too wide, the answer must still be no worse than with fixed choices.
        return found.or_best_of(solve_fixed(problem, budget)) if found.stopped else found
    except OutOfBudget as reason:
        return Found(stopped=str(reason))


def _solve_fixed(method: str, problem: Formulation, budget: Budget) -> Found:
    """Solve with the choices made in advance, then take back what gave way only because it was free."""
    free = [column for column in problem.moves if not problem.model.columns[column].cost]
    found = METHODS[method](problem, budget.share(0.9 if free else 0.98))
    if found.gives is None or found.assignment is None:
        return found
    assignment, reward = found.assignment, problem.reward(found.assignment)

    def wins(gives: Gives) -> bool:
        nonlocal found
        if fixed_conflict(problem, gives, assignment, budget):
            return False
        found = replace(found, gives=gives, cost=problem.cost(gives) - reward)
        return True

    with contextlib.suppress(OutOfBudget):
        lowered(problem, found.gives, free, wins)
    return found
