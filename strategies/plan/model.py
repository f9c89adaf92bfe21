"""The plan: tasks, events, choices, and the links between events."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

from pydantic import ValidationError, model_validator
from pydantic_core import InitErrorDetails

from strategies.basics.errors import PlanError
from strategies.plan.contents import PlanContents, payload_of, task_link
from strategies.plan.events import Event
from strategies.plan.faults import faults_of
from strategies.plan.graphs import graph_of, mapping_of
from strategies.plan.links import Link, link_with_bounds
from strategies.plan.mapping import plan_mapping
from strategies.plan.rules import find_faults
from strategies.plan.tasks import start_of, task_with_link


class Plan(PlanContents):
    """Tasks and events tied by links, some of uncertain duration, and choices that turn links on and off."""

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        errors = [
            InitErrorDetails(type="value_error", loc=place, input=None, ctx={"error": ValueError(message)})
            for place, message in find_faults(self)
        ]
        if errors:
            raise ValidationError.from_exception_data("Plan", errors)
        return self

    def __eq__(self, other: object) -> bool:
        """Plans are equal whatever lines they were read from."""
        return vars(self) == vars(other) if isinstance(other, Plan) else NotImplemented

    def with_bounds(self, bounds: Mapping[int, tuple[float, float]]) -> Plan:
        """The same plan with a new (min, max) for the links at these indices. Raises PlanError."""
        try:
            links = enumerate(self.all_links)
            return with_links(self, {i: link_with_bounds(k, *bounds[i]) for i, k in links if i in bounds})
        except ValueError as error:
            causes = (
                [found["msg"] for found in error.errors()] if isinstance(error, ValidationError) else [error]
            )
            raise PlanError(
                *(f"the new bounds cannot be used: {str(c).removeprefix('Value error, ')}" for c in causes)
            ) from None

    def to_mapping(self) -> dict[str, Any]:
        """The plan as strict JSON holds it, with the origin and every contingent bound written out."""
        return plan_mapping(self)

    def to_networkx(self) -> Any:
        """A MultiDiGraph: a node for each event, and for each link an edge whose key is its index."""
        return graph_of(without_tasks(self))

    @classmethod
    def from_networkx(cls, graph: Any) -> Plan:
        """The plan whose links are a directed graph's edges, with their attributes as keys.

        Raises PlanError.
        """
        mapping = mapping_of(graph)
        try:
            return cls.model_validate(mapping)
        except ValidationError as error:
            raise PlanError(*(message for _, message in faults_of(error, mapping, cls))) from None


def with_links(plan: Plan, changed: Mapping[int, Link]) -> Plan:
    """The plan with other bounds or distributions for the links at these indices. Tasks stay tasks.

    Raises ValueError.
    """
    links, tasks = list(plan.links), dict(plan.tasks)
    for index, link in changed.items():
        if (made := task_link(plan, index)) is None:
            links[index] = link
        else:
            tasks[made.task] = task_with_link(tasks[made.task], made, link)
    result = Plan.model_validate(vars(plan) | {"links": links, "tasks": tasks})
    result._lines = plan._lines
    return result


def without_tasks(plan: Plan) -> Plan:
    """The same plan with its tasks written as links. Events and links keep their indices and lines."""
    if not plan.tasks:
        return plan
    events = plan.events
    if starts := {start_of(name) for name, task in plan.tasks.items() if task.payload is not None}:
        # Listing an event moves it up in the plan's order, so all of them are listed.
        events = {name: plan.events.get(name, Event()) for name in plan.event_names()}
        events |= {e: events[e].model_copy(update={"payload": payload_of(plan, e)}) for e in starts}
    return plan.model_copy(update={"events": events, "tasks": {}, "links": plan.all_links})
