"""Tasks, and the links that each one stands for."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from strategies.basics.text import number
from strategies.plan.links import Link, Relax
from strategies.plan.ticks import to_ticks
from strategies.plan.values.distributions import Distribution
from strategies.plan.values.fields import (
    Duration,
    Flag,
    Name,
    Outcomes,
    Part,
    Payload,
    TimeBound,
    Uses,
    When,
    as_mapping,
)

Role = Literal["duration", "after", "earliest", "deadline"]
_AS_ON_A_LINK = ("contingent", "when", "distribution", "relax", "uses", "outcomes")


class Gap(Part):
    """How long after the end of an earlier task a later one starts."""

    min: TimeBound = 0.0
    max: TimeBound = math.inf

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _link({"from": "end", "to": "start"} | {key: getattr(self, key) for key in self.model_fields_set})
        return self


class Task(Part):
    """Work that takes time. A task `T` is short for a link from the event `T.start` to the event `T.end`."""

    duration: tuple[TimeBound, TimeBound] | None = None
    contingent: Flag = True
    after: dict[Name, Gap] = Field(default_factory=dict)
    earliest: Duration | None = None
    deadline: Duration | None = None
    payload: Payload = None
    when: When = Field(default_factory=dict)
    distribution: Distribution | None = None
    relax: Relax | None = None
    uses: Uses = Field(default_factory=dict)
    outcomes: Outcomes = Field(default_factory=dict)

    @field_validator("duration", mode="before")
    @classmethod
    def _as_range(cls, duration: object) -> object:
        if isinstance(duration, dict) or (isinstance(duration, list | tuple) and len(duration) != 2):
            raise ValueError("a duration is one time, or two in brackets. Write one such as 5 or [4, 8].")
        return duration if duration is None or isinstance(duration, list | tuple) else (duration, duration)

    @field_validator("after", mode="before")
    @classmethod
    def _as_gaps(cls, after: object) -> object:
        if isinstance(after := as_mapping([after] if isinstance(after, str) else after, None), dict):
            return {name: {} if gap is None else gap for name, gap in after.items()}
        return after

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.duration is None and self.distribution is None:
            raise ValueError("the task has no `duration`. Give one such as 5 or [4, 8], or a `distribution`.")
        if self.duration is not None:
            self._check_duration(*self.duration)
        link = _own_link("task", self)
        # The model is frozen to its users; here it is still being made.
        vars(self)["duration"] = link.min, link.max
        return self

    def _check_duration(self, low: float, high: float) -> None:
        """The link would refuse these too, but in words of `min` and `max`, which a task does not have."""
        if not 0 <= low < math.inf:
            raise ValueError(f"a task cannot take {low:g}. Give a finite duration of 0 or more.")
        if to_ticks(low) > to_ticks(high):
            raise ValueError(
                f"the shortest duration, {number(low)}, is above the longest, {number(high)}. "
                "Swap or correct them."
            )
        if high == math.inf and self.contingent:
            raise ValueError(
                "the world decides how long the task takes, so it needs a longest duration. "
                "Give one, or add `contingent: false` if the agent ends the task."
            )


class TaskLink(NamedTuple):
    """A link that a task stands for, and the key that gave it. An `after` link names the `earlier` task."""

    link: Link
    task: str
    role: Role
    earlier: str | None = None


def start_of(task: str) -> str:
    """The name of the event that starts a task."""
    return f"{task}.start"


def end_of(task: str) -> str:
    """The name of the event that ends a task."""
    return f"{task}.end"


def expand(tasks: Mapping[str, Task], origin: str) -> Iterator[TaskLink]:
    """Task by task: its own link, then those of `after`, `earliest` and `deadline`."""
    for name, task in tasks.items():
        start, end = start_of(name), end_of(name)
        yield TaskLink(_own_link(name, task), name, "duration")
        for earlier, gap in task.after.items():
            if earlier not in tasks:
                continue  # The plan's rules report this, together with its other faults.
            when = tasks[earlier].when | task.when
            if tasks[earlier].when.items() <= when.items():  # Otherwise the two tasks never both count.
                keys = {"from": end_of(earlier), "to": start, "min": gap.min, "max": gap.max, "when": when}
                yield TaskLink(_link(keys), name, "after", earlier)
        dated = {"from": origin, "when": task.when, "defer": bool(task.when)}
        if task.earliest is not None:
            yield TaskLink(_link(dated | {"to": start, "min": task.earliest}), name, "earliest")
        if task.deadline is not None:
            keys = dated | {"to": end, "min": -math.inf, "max": task.deadline}
            yield TaskLink(_link(keys), name, "deadline")


def task_with_link(task: Task, made: TaskLink, link: Link) -> Task:
    """The task, changed so that it stands for `link` in place of `made.link`. Raises ValueError."""
    changes: dict[str, Any]
    if made.role == "duration":
        changes = {"duration": (link.min, link.max), "distribution": link.distribution, "relax": link.relax}
    elif made.earlier is not None:
        changes = {"after": task.after | {made.earlier: Gap(min=link.min, max=link.max)}}
    else:
        bound, other = (link.min, link.max) if made.role == "earliest" else (link.max, link.min)
        if math.isfinite(other):
            raise ValueError(f"a task's `{made.role}` has one bound. Write the other as a link.")
        changes = {made.role: bound}
    return Task.model_validate(vars(task) | changes)


def _own_link(name: str, task: Task) -> Link:
    keys = {key: getattr(task, key) for key in _AS_ON_A_LINK}
    if task.duration is not None:
        keys["min"], keys["max"] = task.duration
    return _link({"from": start_of(name), "to": end_of(name), "name": name} | keys)


def _link(keys: dict[str, Any]) -> Link:
    """A link's fault is raised as plain text, so that it is reported at the task."""
    try:
        return Link.model_validate(keys)
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
