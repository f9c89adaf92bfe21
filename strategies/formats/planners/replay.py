"""Play a planner's plan against its problem: refuse it if it is invalid, and record what it reads and writes.

The rules are those of unified-planning's validator, whose evaluator is used. That validator cannot be, since
it names no condition that failed, keeps no account of reads, and rejects the rounded durations that planners
print.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from strategies.basics.text import number, quoted
from strategies.formats.common.draft import refuse
from strategies.formats.planners.record import Accesses, Invariant, Moment, Write
from strategies.plan.tasks import end_of, start_of

ROUNDING = Fraction(1, 100)  # A printed duration may differ from the domain's by less than this.
_REMEDY = "Check that the plan is whole, and is for this domain and problem."


class PlannerStep(NamedTuple):
    """An action of unified-planning's with its arguments, and the line that it was printed on, if any."""

    time: Fraction
    action: Any
    arguments: list[Any]
    duration: Fraction | None
    line: int | None = None

    @property
    def title(self) -> str:
        return " ".join([self.action.name, *map(str, self.arguments)])

    @property
    def is_durative(self) -> bool:
        return hasattr(self.action, "duration")

    def grounded(self, expression: Any) -> Any:
        """The action's expression, with this step's arguments in place of its parameters."""
        return expression.substitute(dict(zip(self.action.parameters, self.arguments, strict=True)))


@dataclass
class _Instant:
    """All that is due at one time. A step of None is the problem itself."""

    starts: list[tuple[PlannerStep, Moment]] = field(default_factory=list)
    conditions: list[tuple[PlannerStep | None, Moment, Any]] = field(default_factory=list)
    effects: list[tuple[PlannerStep | None, Moment, Any]] = field(default_factory=list)
    invariants: list[tuple[PlannerStep | None, Invariant, Any]] = field(default_factory=list)


class _World:
    """The state that the evaluator asks for values. It notes which fluents were asked for."""

    def __init__(self, problem: Any) -> None:
        from unified_planning.model.walkers import StateEvaluator

        self.values = dict(problem.explicit_initial_values)
        self.asked: dict[Any, None] = {}
        self._defaults = problem.fluents_defaults
        self._evaluator = StateEvaluator(problem)

    def get_value(self, fluent: Any) -> Any:
        """Raises LookupError for a number that has no value."""
        self.asked[fluent] = None
        if (value := self.values.get(fluent, self._defaults.get(fluent.fluent()))) is None:
            raise LookupError(fluent)
        return value

    def evaluate(self, expression: Any, step: PlannerStep | None) -> Any:
        try:
            return self._evaluator.evaluate(expression, self)
        except LookupError as error:
            _invalid(step, f"{quoted(str(error.args[0]))} has no value")
        except (ZeroDivisionError, AssertionError):  # The library asserts that a divisor is not 0.
            _invalid(step, f"{quoted(str(expression)[:200])} cannot be worked out")


def replay(problem: Any, steps: dict[str, PlannerStep]) -> Accesses:
    """The record of a valid plan, whose steps are given by the names of their tasks. Raises PlanError."""
    return _Replay(problem).play(steps)


class _Replay:
    def __init__(self, problem: Any) -> None:
        from unified_planning.model.walkers import ExpressionQuantifiersRemover

        self._problem, self._world, self._record = problem, _World(problem), Accesses()
        self._quantifiers = ExpressionQuantifiersRemover(problem.environment)
        self._expressions = problem.environment.expression_manager
        self._agenda: dict[Fraction, _Instant] = defaultdict(_Instant)

    def play(self, steps: dict[str, PlannerStep]) -> Accesses:
        self._add_problem()
        for name, step in steps.items():
            self._add_step(name, step)
        holding: list[tuple[PlannerStep | None, Invariant, Any]] = []
        for time, instant in sorted(self._agenda.items()):
            for step, happening in instant.starts:
                self._check_duration(step, happening)
            for owner, happening, condition in instant.conditions:
                self._require(condition, owner, f"at {number(float(time))}")
                self._note_reads(happening)
            changed = self._apply(instant.effects)
            holding = [
                held for held in holding + instant.invariants if not held[1].end or held[1].end.time > time
            ]
            for owner, invariant, condition in holding:
                if invariant.start.time == time or not changed.isdisjoint(invariant.fluents):
                    self._require(condition, owner, f"just after {number(float(time))}")
                    invariant.fluents.update(self._world.asked)
                    self._world.asked.clear()
        for goal in self._problem.goals:
            for part in self._conjuncts(goal):
                if not self._world.evaluate(part, None).is_true():
                    _invalid(None, f"it ends without the goal {quoted(str(part)[:200])}")
        return self._record

    def _add_problem(self) -> None:
        for timing, effects in self._problem.timed_effects.items():
            self._add_effects(None, Moment.at(Fraction(timing.delay)), effects)
        for interval, goals in self._problem.timed_goals.items():
            start = Moment.at(Fraction(interval.lower.delay))
            end = Moment.at(Fraction(interval.upper.delay)) if interval.upper.is_from_start() else None
            self._add_conditions(None, start, end, interval.is_left_open(), goals)
        self._add_conditions(None, Moment.at(Fraction(0)), None, False, self._problem.state_invariants)

    def _add_step(self, name: str, step: PlannerStep) -> None:
        action, start, end = step.action, start_of(name), end_of(name)
        if not step.is_durative:
            happening = Moment(step.time, start, end)
            self._add_conditions(step, happening, happening, False, action.preconditions)
            self._add_effects(step, happening, action.effects)
            return
        if step.duration is None:
            _invalid(step, "its action takes time, but the step has no duration such as `[2.0]`")
        finish = step.time + step.duration

        def happening_at(timing: Any) -> Moment:
            time, event = (step.time, start) if timing.is_from_start() else (finish, end)
            return Moment(time + timing.delay, event, event, Fraction(timing.delay))

        self._agenda[step.time].starts.append((step, Moment(step.time, start, start)))
        for interval, conditions in action.conditions.items():
            first, last = happening_at(interval.lower), happening_at(interval.upper)
            self._add_conditions(step, first, last, interval.is_left_open(), conditions)
        for timing, effects in action.effects.items():
            self._add_effects(step, happening_at(timing), effects)

    def _add_conditions(
        self,
        step: PlannerStep | None,
        start: Moment,
        end: Moment | None,
        is_open: bool,
        conditions: list[Any],
    ) -> None:
        for condition in conditions:
            for part in self._conjuncts(step.grounded(condition) if step else condition):
                if not is_open:
                    self._agenda[start.time].conditions.append((step, start, part))
                if end is None or end.time > start.time:
                    self._record.invariants.append(invariant := Invariant(start, end, {}, _literal(part)))
                    self._agenda[start.time].invariants.append((step, invariant, part))

    def _add_effects(self, step: PlannerStep | None, happening: Moment, effects: list[Any]) -> None:
        self._agenda[happening.time].effects += [
            (step, happening, single) for effect in effects for single in effect.expand_effect(self._problem)
        ]

    def _conjuncts(self, condition: Any) -> Iterator[Any]:
        parts = [self._quantifiers.remove_quantifiers(condition, self._problem)]
        while parts:
            if (part := parts.pop()).is_and():
                parts += reversed(part.args)
            else:
                yield part

    def _require(self, condition: Any, step: PlannerStep | None, when: str) -> None:
        if not self._world.evaluate(condition, step).is_true():
            _invalid(step, f"{quoted(str(condition)[:200])} must hold {when}, and does not")

    def _note_reads(self, happening: Moment) -> None:
        for fluent in self._world.asked:
            self._record.reads[fluent].append(happening)
        self._world.asked.clear()

    def _check_duration(self, step: PlannerStep, happening: Moment) -> None:
        bounds = step.action.duration.lower, step.action.duration.upper
        low, high = (self._world.evaluate(step.grounded(bound), step).constant_value() for bound in bounds)
        self._note_reads(happening)
        if not low - ROUNDING < step.duration < high + ROUNDING:
            allowed = " to ".join(dict.fromkeys(number(float(bound)) for bound in (low, high)))
            _invalid(
                step, f"its duration is {number(float(step.duration or 0))}, but the domain's is {allowed}"
            )

    def _apply(self, effects: list[tuple[PlannerStep | None, Moment, Any]]) -> set[Any]:
        """Apply an instant's effects together, each worked out from the state before.

        Returns their fluents.
        """
        writes: dict[Any, dict[Moment, Write]] = defaultdict(dict)
        for step, happening, effect in effects:
            if change := self._change(effect, step, happening):
                fluent, write = change
                writes[fluent][happening] = _joined(write, writes[fluent], fluent, step)
            self._note_reads(happening)
        for fluent, made in writes.items():
            first = next(iter(made.values()))
            value = first.value
            if isinstance(value, bool) and fluent not in self._record.initial:
                self._record.initial[fluent] = self._world.evaluate(fluent, None).is_true()
            if first.adds:
                before = self._world.evaluate(fluent, None).constant_value()
                value = sum((write.value for write in made.values()), before)
            (self._world.values[fluent],) = self._expressions.auto_promote(value)
            # Additions to a number with limits could pass those in another order.
            limited = first.adds and (fluent.type.lower_bound, fluent.type.upper_bound) != (None, None)
            self._record.writes[fluent] += [w._replace(adds=False) if limited else w for w in made.values()]
        self._world.asked.clear()
        return set(writes)

    def _change(self, effect: Any, step: PlannerStep | None, happening: Moment) -> tuple[Any, Write] | None:
        def value_of(expression: Any) -> Any:
            return self._world.evaluate(step.grounded(expression) if step else expression, step)

        if not value_of(effect.condition).is_true():
            return None
        fluent = self._expressions.FluentExp(effect.fluent.fluent(), tuple(map(value_of, effect.fluent.args)))
        value = value_of(effect.value).constant_value()
        return fluent, Write(happening, -value if effect.is_decrease() else value, not effect.is_assignment())


def _joined(write: Write, others: dict[Moment, Write], fluent: Any, step: PlannerStep | None) -> Write:
    """What a happening does to a fluent in all, given the instant's other writes to it."""
    value = write.value
    for happening, other in others.items():
        own = happening == write.happening
        if write.adds and other.adds:
            value = value + other.value if own else value
        elif own and isinstance(value, bool):
            value = value or other.value  # An action that deletes a fact and adds it leaves it true.
        elif write.adds or other.adds or write.value != other.value:
            when = number(float(happening.time))
            _invalid(step, f"{quoted(str(fluent))} is changed in two ways at once, at {when}")
    return write._replace(value=value)


def _literal(condition: Any) -> bool | None:
    """The truth value that a condition asks of one fact, or None if it asks for more."""
    fact = condition.arg(0) if condition.is_not() else condition
    is_plain = fact.is_fluent_exp() and all(argument.is_constant() for argument in fact.args)
    return not condition.is_not() if is_plain else None


def _invalid(step: PlannerStep | None, cause: str) -> NoReturn:
    if step is None:
        refuse(f"the plan is invalid: {cause}. {_REMEDY}")
    refuse(f"the plan is invalid at the step {quoted(f'({step.title})')}: {cause}. {_REMEDY}", step.line)
