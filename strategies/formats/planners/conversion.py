"""From a planner's problem and plan to a plan of tasks."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from strategies.basics.errors import PlanError
from strategies.basics.files import FilePath
from strategies.basics.text import listed
from strategies.formats.common.draft import Draft, UniqueNames, refuse
from strategies.formats.common.validation import validate
from strategies.formats.planners.ordering import Gaps, least_gaps
from strategies.formats.planners.output import last_plan
from strategies.formats.planners.pddl import faults_in, read_problem, read_text, steps_of
from strategies.formats.planners.replay import PlannerStep, replay
from strategies.formats.uncertainty import Uncertainty, widen
from strategies.plan.contents import DEFAULT_ORIGIN
from strategies.plan.model import Plan
from strategies.plan.tasks import end_of, start_of


def from_planner(problem: Any, plan: Any, uncertain: Uncertainty | None = None) -> Plan:
    """A plan of tasks from unified-planning's `Problem` and its time-triggered or sequential `Plan`.

    Each action becomes a task, whose payload has its `action` and `arguments`. The tasks keep only the order
    and the time limits that the plan's validity needs. `uncertain` is as for `widen`. Raises PlanError.
    """
    if not hasattr(problem, "timed_effects"):
        raise PlanError(f"expected unified-planning's `Problem`, but found a {type(problem).__name__}.")
    if hasattr(plan, "timed_actions"):
        timed = list(plan.timed_actions)
    elif hasattr(plan, "actions"):
        timed = [(index, action, None) for index, action in enumerate(plan.actions)]
    else:
        cause = f"expected a `TimeTriggeredPlan` or a `SequentialPlan`, but found a {type(plan).__name__}."
        raise PlanError(f"{cause} Give a result's `plan`, or use a plan's `convert_to`.")
    steps = [
        PlannerStep(
            Fraction(time),
            each.action,
            list(each.actual_parameters),
            None if span is None else Fraction(span),
        )
        for time, each, span in timed
    ]
    converted = _plan_of(problem, steps)
    return converted if uncertain is None else widen(converted, uncertain)


def load_planned(output: FilePath, domain: FilePath, problem: FilePath) -> Plan:
    """The last plan in a planner's output, for the PDDL in these files. Raises PlanError."""
    with faults_in(output):
        printed = last_plan(read_text(output))
    model = read_problem(domain, problem)
    with faults_in(output):
        return _plan_of(model, steps_of(printed, model))


def _plan_of(problem: Any, steps: list[PlannerStep]) -> Plan:
    _refuse_unsupported(problem, steps)
    unique = UniqueNames()
    named = {unique.claim(step.title): step for step in sorted(steps, key=lambda step: step.time)}
    record = replay(problem, named)
    draft = Draft({"name": problem.name, "tasks": {name: _task(step) for name, step in named.items()}})
    draft.lines = {("tasks", name): step.line for name, step in named.items()}
    ends = [(start_of(name), end_of(name)) for name in named]
    _add_gaps(least_gaps(record, _in_order(named), ends, problem.epsilon), draft)
    return validate(draft)


def _refuse_unsupported(problem: Any, steps: list[PlannerStep]) -> None:
    actions = [step.action for step in steps]
    has = {
        "processes and events": problem.processes or problem.events,
        "continuous effects": any(getattr(action, "continuous_effects", None) for action in actions),
        "simulated effects": any(
            getattr(action, "simulated_effect", None) or getattr(action, "simulated_effects", None)
            for action in actions
        ),
        "constraints other than `always`": not all(
            rule.is_always() for rule in problem.trajectory_constraints
        ),
        "goals timed from the plan's end": any(
            not span.lower.is_from_start() for span in problem.timed_goals
        ),
    }
    if lacking := [feature for feature, used in has.items() if used]:
        cause = f"the problem has {listed(lacking)}, so what keeps its plan valid cannot be worked out."
        refuse(f"{cause} Model it with conditions and effects at the start and the end of actions.")


def _length(step: PlannerStep) -> Fraction:
    """Some planners print a small duration for an instantaneous action, which has none."""
    return step.duration if step.is_durative and step.duration else Fraction(0)


def _task(step: PlannerStep) -> dict[str, Any]:
    payload = {"action": step.action.name, "arguments": list(map(_argument, step.arguments))}
    return {"duration": round(float(_length(step)), 6), "payload": payload}


def _argument(expression: Any) -> object:
    if expression.is_object_exp():
        return expression.object().name
    return float(value) if isinstance(value := expression.constant_value(), Fraction) else value


def _in_order(steps: dict[str, PlannerStep]) -> list[str]:
    """The events by the planner's times. The sort is stable, so at one time earlier tasks come first."""
    times = {}
    for name, step in steps.items():
        times[start_of(name)], times[end_of(name)] = step.time, step.time + _length(step)
    return sorted(times, key=times.__getitem__)


def _add_gaps(gaps: Gaps, draft: Draft) -> None:
    """Write each gap as a key of its task where there is one for it, and as a link otherwise."""
    tasks = draft.mapping["tasks"]
    for (first, second), exact in gaps.items():
        gap = round(float(exact), 6)
        (earlier, _, first_side), (later, _, second_side) = first.rpartition("."), second.rpartition(".")
        line = draft.lines["tasks", later or earlier]
        if first == DEFAULT_ORIGIN and second_side == "start":
            tasks[later]["earliest"] = gap
        elif second == DEFAULT_ORIGIN and first_side == "end":
            tasks[earlier]["deadline"] = -gap
        elif second == DEFAULT_ORIGIN:
            draft.add_link({"from": second, "to": first, "min": -math.inf, "max": -gap}, line)
        elif (first_side, second_side) == ("end", "start") and earlier != later:
            tasks[later].setdefault("after", {})[earlier] = {"min": gap}
        else:
            draft.add_link({"from": first, "to": second, "min": gap}, line)
