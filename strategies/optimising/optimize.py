"""Formulate an objective on each part of a plan, solve the parts, and check the plan that results."""

from __future__ import annotations

import contextlib
import math
import warnings
from dataclasses import replace

from strategies.basics.budget import Budget, OutOfBudget, Progress
from strategies.basics.errors import PlanError, PlanWarning
from strategies.basics.text import listed, number, quoted, suggestion
from strategies.checking.verdict import Level
from strategies.deciding.decide import decide
from strategies.networks.network import ADDED, Assignment, Network
from strategies.optimising.assignments import named
from strategies.optimising.formulation import Formulation, Found, Request
from strategies.optimising.independence import independent_parts
from strategies.optimising.methods.registry import METHODS, default_method, solve_all
from strategies.optimising.objectives.registry import OBJECTIVES
from strategies.optimising.objectives.relax import Relax, loosenings, why_no_repair
from strategies.optimising.optimum import Change, Optimum
from strategies.plan.model import Plan
from strategies.plan.ticks import from_ticks, to_ticks
from strategies.plan.wording import link_title

LEVELS = ("dynamic", "fixed", "strong")
LAST_CHECK_SECONDS = 1.0  # may be spent beyond the budget

Solved = list[tuple[Formulation, Found]]


def optimize(
    plan: Plan,
    objective: str = "relax",
    level: Level = "dynamic",
    budget: float | None = 60.0,
    *,
    method: str | None = None,
    risk: float | None = None,
    relax_all: bool = False,
    progress: Progress | None = None,
) -> Optimum:
    """Choose the bounds that are best by the objective, such that the plan is controllable at the level.

    `method` is "conflict", "mip" or "nlp". `risk` belongs to "makespan". `relax_all` lets every bound of
    a requirement that has no `relax` cost give way at 1 a unit. Raises PlanError for a request that makes
    no sense.
    """
    _check_request(plan, objective, level, method, risk, relax_all)
    time, kind, network = Budget(budget, progress), OBJECTIVES[objective], Network.of(plan)
    parts = independent_parts(network) if kind.separable else [(network, set(range(len(network.choices))))]
    answer = Optimum(objective, level, method or default_method(kind, network, level))
    for priced in loosenings(plan) if relax_all else [plan]:
        problems = [kind(Request(priced, level, risk), part, choices) for part, choices in parts]
        solved = list(zip(problems, solve_all(problems, answer.method, time), strict=True))
        unsolved = [found for _, found in solved if found.gives is None]
        if not unsolved:
            answer = _put_together(answer, plan, priced, solved)
            _check(answer, _assignment(solved), Budget(max(time.left, LAST_CHECK_SECONDS), progress))
            return answer
        if all(found.stopped for found in unsolved):
            return replace(answer, stopped=unsolved[0].stopped)
    return replace(answer, advice=why_no_repair(plan, relax_all) if issubclass(kind, Relax) else None)


def _check_request(
    plan: Plan, objective: str, level: str, method: str | None, risk: float | None, relax_all: bool
) -> None:
    for what, name, known in (
        ("objective", objective, OBJECTIVES),
        ("level", level, LEVELS),
        ("method", method or "conflict", METHODS),
    ):
        if name not in known:
            hint = suggestion(str(name), known) or f" Give {listed(map(quoted, known), 'or')}."
            raise PlanError(f"there is no {what} {quoted(str(name))} for optimising.{hint}")
    if risk is not None and objective != "makespan":
        raise PlanError("only the objective `makespan` has a risk. Ask for that, or leave the risk out.")
    if risk is not None and not 0 <= risk < 1:
        raise PlanError(f"the risk {risk:g} is no chance below 1. For five per cent, give 0.05.")
    if relax_all and not issubclass(OBJECTIVES[objective], Relax):
        raise PlanError("only the objectives `relax` and `utility` relax bounds. Ask for one of them.")
    if method == "nlp" and plan.choices:
        raise PlanError("the method `nlp` cannot make choices. Use `conflict` or `mip`.")


def _put_together(answer: Optimum, plan: Plan, priced: Plan, solved: Solved) -> Optimum:
    """`priced` is the plan with the `relax` costs that count."""
    kind, assignment = OBJECTIVES[answer.objective], _assignment(solved)
    stopped = next((found.stopped for _, found in solved if found.stopped), None)
    value = round(kind.value(math.fsum(found.cost for _, found in solved)), 9) + 0.0
    bound = round(kind.value(sum(found.bound for _, found in solved)), 9) + 0.0 if stopped else value
    answer = replace(
        answer,
        value=value,
        optimal=not stopped,
        bound=bound if math.isfinite(bound) else None,
        stopped=stopped,
        choices=None if assignment is None else named(plan, assignment),
    )
    bounds = {}
    for problem, found in solved:
        assert found.gives is not None
        if problem.is_unbounded_at(found.gives):
            return replace(answer, value=math.inf, optimal=True, bound=None, stopped=None, plan=plan)
        for link in problem.moved(found.gives):
            if link.source != ADDED and (link.low, link.high) != _ticks(priced, link.source):
                bounds[link.source] = from_ticks(link.low), from_ticks(link.high)
        plan = problem.plan_with(plan, bounds)
    changes = _changes(priced, bounds, paid=issubclass(kind, Relax))
    return replace(answer, plan=plan.with_bounds(bounds), changes=changes)


def _ticks(plan: Plan, index: int) -> tuple[int, int]:
    return to_ticks(plan.all_links[index].min), to_ticks(plan.all_links[index].max)


def _assignment(solved: Solved) -> dict[int, int] | None:
    """None if there are no choices, or some are left to the strategy."""
    choosing = [found.assignment for problem, found in solved if problem.choices]
    if not choosing or None in choosing:
        return None
    return {choice: option for assignment in choosing for choice, option in (assignment or {}).items()}


def _changes(plan: Plan, bounds: dict[int, tuple[float, float]], *, paid: bool) -> tuple[Change, ...]:
    changes = []
    for index, new in sorted(bounds.items()):
        link = plan.all_links[index]
        for side, before, after in zip(("min", "max"), (link.min, link.max), new, strict=True):
            if moved := abs(to_ticks(after) - to_ticks(before)):
                cost = round(from_ticks(moved) * getattr(link.relax, side), 9) if paid else None
                changes.append(Change(index, side, before, after, cost))  # type: ignore[arg-type]
        if new[0] < 0 <= link.min:
            warnings.warn(
                f"the min of {link_title(plan, index)} becomes {number(new[0])}, so its end may come before "
                "its start. To forbid that, add `lowest: 0` to its `relax`.",
                PlanWarning,
                stacklevel=4,
            )
    return tuple(changes)


def _check(answer: Optimum, assignment: Assignment | None, budget: Budget) -> None:
    """Each part was checked with exactly these ticks. This checks that they were put together right."""
    if answer.plan is None or answer.value == math.inf:
        return
    network = Network.of(answer.plan)
    with contextlib.suppress(OutOfBudget):
        if not decide(
            network.under(assignment) if assignment else network, answer.level, budget
        ).controllable:
            raise RuntimeError("the optimised plan failed its check. Please report this fault in stpu.")
