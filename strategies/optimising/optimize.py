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
from strategies.networks.contention import contested
from strategies.networks.latency import Delays, network_as_seen
from strategies.networks.network import Assignment, Network
from strategies.optimising.assignments import named
from strategies.optimising.formulation import Formulation, Found, Request
from strategies.optimising.independence import independent_parts
from strategies.optimising.judging import judge, sure_reward
from strategies.optimising.methods.registry import METHODS, default_method, solve_all
from strategies.optimising.objectives.registry import OBJECTIVES
from strategies.optimising.objectives.relax import Prices, Repair, loosenings, prices_of, why_no_repair
from strategies.optimising.optimum import Change, Optimum
from strategies.plan.contents import task_link
from strategies.plan.model import Plan
from strategies.plan.ticks import from_ticks, to_ticks
from strategies.plan.wording import link_title

LEVELS = ("dynamic", "fixed", "strong")
LAST_CHECK_SECONDS = 1.0  # The last check may go on this long after the budget has ended.
UNEVEN_NEWS = "the events' own `latency` lets news overtake other news, so the search may have missed a plan"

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
    _check_method(plan, network, objective, method)
    delays = Delays.of(plan, network)
    parts = independent_parts(network) if kind.separable else [(network, set(range(len(network.choices))))]
    answer = Optimum(objective, level, method or default_method(kind, network, level))
    for prices in loosenings(plan) if relax_all else [prices_of(plan)]:
        problems = [kind(Request(plan, level, delays, prices, risk), *part) for part in parts]
        solved = [
            (
                problem,
                replace(found, bound=-math.inf, stopped=UNEVEN_NEWS) if problem.overstates_news else found,
            )
            for problem, found in zip(problems, solve_all(problems, answer.method, time), strict=True)
        ]
        unsolved = [found for _, found in solved if found.gives is None]
        if not unsolved:
            answer = _put_together(answer, plan, prices, solved)
            last = Budget(max(time.left, LAST_CHECK_SECONDS), progress)
            _check(answer, _assignment(solved), last)
            return _as_earned(answer, last) if kind.rewarded and contested(network) else answer
        if all(found.stopped for found in unsolved):
            return replace(answer, stopped=unsolved[0].stopped)
    return replace(answer, advice=why_no_repair(plan, relax_all) if issubclass(kind, Repair) else None)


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
    if relax_all and not issubclass(OBJECTIVES[objective], Repair):
        raise PlanError("only the objectives `relax` and `utility` relax bounds. Ask for one of them.")


def _check_method(plan: Plan, network: Network, objective: str, method: str | None) -> None:
    if method in (None, "conflict"):
        return
    for lacking, what in (
        (any(link.outcomes for link in plan.all_links), "handle `outcomes`"),
        (contested(network), "share `resources`"),
        (not OBJECTIVES[objective].has_model, f"solve `{objective}`"),
    ):
        if lacking:
            raise PlanError(f"the method `{method}` cannot {what}. Use `conflict`, or leave the method out.")
    if method == "nlp" and plan.choices:
        raise PlanError("the method `nlp` cannot make choices. Use `conflict` or `mip`.")


def _put_together(answer: Optimum, plan: Plan, prices: Prices, solved: Solved) -> Optimum:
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
    bounds, written = {}, plan
    for problem, found in solved:
        assert found.gives is not None
        if problem.is_unbounded_at(found.gives):
            return replace(answer, value=math.inf, optimal=True, bound=None, stopped=None, plan=plan)
        for link in problem.moved(found.gives):
            if link.source >= 0 and (link.low, link.high) != _ticks(written, link.source):
                bounds[link.source] = from_ticks(link.low), from_ticks(link.high)
        plan = problem.plan_with(plan, found.gives, bounds)
    changes = _changes(written, bounds, prices if issubclass(kind, Repair) else None)
    return replace(answer, plan=plan.with_bounds(bounds), changes=changes)


def _ticks(plan: Plan, index: int) -> tuple[int, int]:
    return to_ticks(plan.all_links[index].min), to_ticks(plan.all_links[index].max)


def _assignment(solved: Solved) -> dict[int, int] | None:
    """None if there are no choices, or some are left to the strategy."""
    choosing = [found.assignment for problem, found in solved if problem.choices]
    if not choosing or None in choosing:
        return None
    return {choice: option for assignment in choosing for choice, option in (assignment or {}).items()}


def _changes(plan: Plan, bounds: dict[int, tuple[float, float]], prices: Prices | None) -> tuple[Change, ...]:
    changes = []
    for index, new in sorted(bounds.items()):
        link = plan.all_links[index]
        for side, before, after in zip(("min", "max"), (link.min, link.max), new, strict=True):
            if moved := abs(to_ticks(after) - to_ticks(before)):
                cost = round(from_ticks(moved) * getattr(prices[index], side), 9) if prices else None
                changes.append(Change(index, side, before, after, cost))  # type: ignore[arg-type]
        if new[0] < 0 <= link.min:
            remedy = "add `lowest: 0` to its `relax`"
            if task_link(plan, index):
                remedy = "write it as a link with `relax: {lowest: 0}`"
            warnings.warn(
                f"the min of {link_title(plan, index)} becomes {number(new[0])}, so its end may come before "
                f"its start. To forbid that, {remedy}.",
                PlanWarning,
                stacklevel=4,
            )
    return tuple(changes)


def _check(answer: Optimum, assignment: Assignment | None, budget: Budget) -> None:
    """Each part was checked with exactly these ticks. This checks that they were put together right."""
    if answer.plan is None or answer.value == math.inf:
        return
    network = network_as_seen(answer.plan)
    if assignment and not network.has_outcomes:
        network = network.under(assignment)
    with contextlib.suppress(OutOfBudget):
        if (finding := judge(network, answer.level, budget)) and not finding.controllable:
            raise RuntimeError("the optimised plan failed its check. Please report this fault in stpu.")


def _as_earned(answer: Optimum, budget: Budget) -> Optimum:
    """Compiling picks its own way to share the resources, which may rule out the richest options."""
    assert answer.plan is not None
    assert answer.value is not None
    network = network_as_seen(answer.plan)
    with contextlib.suppress(OutOfBudget):
        if earned := sure_reward(network, range(len(network.choices)), answer.level, budget):
            value = round(earned.reward - math.fsum(change.cost or 0.0 for change in answer.changes), 9)
            if value < answer.value - 1e-5:
                stopped = "the way in which a strategy shares the resources rules out some options"
                return replace(answer, value=value, optimal=False, choices=None, stopped=stopped)
    return answer
