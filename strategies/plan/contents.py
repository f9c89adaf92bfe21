"""What a plan holds, before it is checked as a whole. The rules and the writers of a plan read this."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, field_validator

from strategies.plan import limits
from strategies.plan.events import Event, Latency
from strategies.plan.links import Link
from strategies.plan.tasks import Task, TaskLink, expand
from strategies.plan.values.fields import (
    Name,
    Part,
    Title,
    Unit,
    When,
    Worth,
    as_mapping,
    current_unit,
    limit,
    to_count,
)

DEFAULT_ORIGIN = "origin"
Place = tuple[str | int, ...]  # The keys that lead to a value, such as ("links", 3, "max").
_MOST = {
    "events": limits.EVENTS,
    "choices": limits.CHOICES,
    "resources": limits.RESOURCES,
    "tasks": limits.EVENTS // 2,
    "links": limits.LINKS,
}


def _to_units(units: object) -> object:
    if not isinstance(units, list | tuple):
        return to_count(units)
    limit(units, limits.UNITS, "resource", "units")
    names = as_mapping(units, None)
    assert isinstance(names, dict)
    return list(names)


class Choice(Part):
    """A decision of the agent's: options with their rewards. It exists only if `when` holds."""

    options: dict[Name, Worth]
    when: When = Field(default_factory=dict)

    @field_validator("options", mode="before")
    @classmethod
    def _unrewarded(cls, options: object) -> object:
        limit(options, limits.OPTIONS, "choice", "options")
        if not (options := as_mapping(options, 0.0)):
            raise ValueError("the choice has no options. Give it at least one.")
        return options


class _Expansion(NamedTuple):
    written: tuple[object, ...]  # The values that it was made from. A copy of the plan may have others.
    task_links: list[TaskLink]
    all_links: list[Link]


class PlanContents(Part):
    """The keys of a plan, each valid on its own."""

    name: Title = None
    unit: Unit = "s"
    origin: Name = DEFAULT_ORIGIN
    prefer: Literal["each", "total"] = "each"
    latency: Latency = Field(default_factory=Latency)
    resources: dict[Name, Annotated[int | list[str], BeforeValidator(_to_units)]] = Field(
        default_factory=dict
    )
    events: dict[Name, Event] = Field(default_factory=dict)
    choices: dict[Name, Choice] = Field(default_factory=dict)
    tasks: dict[Name, Task] = Field(default_factory=dict)
    links: list[Link] = Field(default_factory=list)

    _lines: Sequence[int | None] = PrivateAttr(default=())
    _expansion: _Expansion | None = PrivateAttr(default=None)

    @field_validator("latency", *_MOST, mode="wrap")
    @classmethod
    def _in_own_unit(
        cls, value: object, validate: Callable[[object], object], info: ValidationInfo
    ) -> object:
        key = str(info.field_name)
        if key in _MOST:
            limit(value, _MOST[key], "plan", key)
        token = current_unit.set(info.data.get("unit", "s"))
        try:
            return validate(_written_out(key, value))
        finally:
            current_unit.reset(token)

    @property
    def all_links(self) -> list[Link]:
        """`links`, and then the links that the tasks stand for. A link's index is its place in this list."""
        return _expansion(self).all_links if self.tasks else self.links

    def event_names(self) -> list[str]:
        """Every event in the plan's order: the origin, those listed, then as links and tasks name them."""
        linked = [name for link in self.all_links for name in (link.start, link.end)]
        return list(dict.fromkeys([self.origin, *self.events, *linked]))

    def line_of(self, link: int) -> int | None:
        """Where a link, or its task, stands in the file that the plan was read from."""
        lines = self._lines
        return lines[link] if len(lines) == len(self.all_links) else None


def _written_out(key: str, value: object) -> object:
    """The value of a plan's key without the short forms that it may take."""
    if value is None:
        return [] if key == "links" else {}
    if key == "latency" and not isinstance(value, dict | Latency):
        return {"command": value, "news": value}
    if key == "events" and isinstance(value := as_mapping(value, None), dict):
        return {name: {} if event is None else event for name, event in value.items()}
    return as_mapping(value, 1) if key == "resources" else value


def _expansion(plan: PlanContents) -> _Expansion:
    known, written = plan._expansion, (plan.links, plan.tasks, plan.origin)
    if known is None or any(old is not new for old, new in zip(known.written, written, strict=True)):
        made = list(expand(plan.tasks, plan.origin))
        known = plan._expansion = _Expansion(written, made, [*plan.links, *(one.link for one in made)])
    return known


def task_link(plan: PlanContents, index: int) -> TaskLink | None:
    """Which task the link of that index comes from, or None if it is written in `links`."""
    return _expansion(plan).task_links[index - len(plan.links)] if index >= len(plan.links) else None


def place_of(plan: PlanContents, index: int) -> Place:
    """Where the link of that index is written."""
    if (made := task_link(plan, index)) is None:
        return "links", index
    if made.role == "duration":
        return "tasks", made.task
    return ("tasks", made.task, made.role) + ((made.earlier,) if made.earlier is not None else ())


def payload_of(plan: PlanContents, event: str) -> object:
    """What travels in the event's command: its own payload, or that of the task which it starts."""
    task = plan.tasks.get(event.removesuffix(".start")) if event.endswith(".start") else None
    if task is not None and task.payload is not None:
        return task.payload
    return plan.events[event].payload if event in plan.events else None


def units_of(plan: PlanContents, resource: str) -> list[str]:
    """The names of a resource's units. Those of a resource that only has a capacity count from 1."""
    units = plan.resources[resource]
    return [str(unit + 1) for unit in range(units)] if isinstance(units, int) else units


class Branching(NamedTuple):
    """What a `when` can name: a choice, or the outcomes of the link with the index `link`."""

    options: list[str]
    when: dict[str, str]
    link: int | None = None


def branchings(plan: PlanContents) -> dict[str, Branching]:
    """The choices, and then the links with outcomes, by name. A network numbers them in this order."""
    found = {name: Branching(list(choice.options), choice.when) for name, choice in plan.choices.items()}
    for index, link in enumerate(plan.all_links):
        if link.outcomes:
            found.setdefault(str(link.name), Branching(list(link.outcomes), link.when, index))
    return found
