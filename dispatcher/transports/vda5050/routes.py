"""What a task asks of a vehicle: the `vda5050` key of its payload, checked before the run."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from strategies.basics.budget import Budget
from strategies.basics.errors import PlanError, Problem
from strategies.basics.text import listed, printable, quoted
from strategies.networks.network import Network
from strategies.plan.contents import payload_of, units_of
from strategies.plan.model import Plan
from strategies.plan.tasks import start_of
from strategies.resources.holds import members
from strategies.resources.overlaps import Overlaps

KEY, FAILED = "vda5050", "failed"
Text = Annotated[str, Field(min_length=1)]


class _Written(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, alias_generator=to_camel
    )


class Parameter(_Written):
    """One of an action's parameters. Version 2.0 allows no mapping as its value."""

    key: Text
    value: bool | int | float | str | list[Any] | dict[str, Any]


class VehicleAction(_Written):
    """An action as the standard writes it, without the `actionId`, which each order makes its own."""

    action_type: Text
    blocking_type: Literal["NONE", "SOFT", "HARD"] = "HARD"
    action_description: str | None = None
    action_parameters: list[Parameter] | None = None


class Stop(_Written):
    """A node of a route. Without `x` and `y`, the vehicle must know where the node is."""

    node: Text
    x: float | None = None
    y: float | None = None
    theta: Annotated[float, Field(ge=-math.pi, le=math.pi)] | None = None
    actions: list[VehicleAction] = Field(default_factory=list)


class Route(_Written):
    """The first stop is where the vehicle stands when the task starts."""

    vehicle: str = Field(pattern=r"^[^/+#$\x00-\x1f]+/[^/+#$\x00-\x1f]+$")
    map: Text | None = None
    route: list[Stop] = Field(min_length=1)


class Errand(NamedTuple):
    """A task's route, and the outcome to report when it goes well, if the task has outcomes."""

    route: Route
    success: str | None


def errands_of(plan: Plan, file: str | None = None) -> dict[str, Errand]:
    """By task. Raises PlanError, with every fault."""
    errands, problems = {}, []
    lines = {link.name: plan.line_of(i) for i, link in enumerate(plan.all_links) if link.name}
    starts = {start_of(name): name for name in plan.tasks}
    for event in plan.event_names():
        if isinstance(payload := payload_of(plan, event), dict) and KEY in payload:
            name = starts.get(event)
            try:
                if name is None:
                    raise ValueError("only a task can have a route, since its end is reported. Make it one.")
                errands[name] = _errand(plan, name, payload[KEY])
            except ValueError as error:
                problems += [
                    Problem(f"{quoted(name or event)}: {cause}", file, lines.get(name or ""))
                    for cause in _causes(error)
                ]
    if problems:
        raise PlanError(*problems)
    return errands


def _errand(plan: Plan, name: str, written: object) -> Errand:
    route, task = Route.model_validate(written), plan.tasks[name]
    if not task.contingent:
        raise ValueError("the vehicle decides when the task ends. Leave out `contingent: false`.")
    for stop in route.route:
        if (stop.x is None) != (stop.y is None) or (stop.x is None and stop.theta is not None):
            raise ValueError(f"the node {quoted(stop.node)} has only a part of a position. Give `x` and `y`.")
        if stop.x is not None and route.map is None:
            raise ValueError("a position needs its map. Add `map` beside `vehicle`.")
    others = [outcome for outcome in task.outcomes if outcome != FAILED]
    if task.outcomes and (len(others) != 1 or FAILED not in task.outcomes):
        raise ValueError(
            "a vehicle tells only whether an order has failed. Give two outcomes, one named `failed`."
        )
    return Errand(route, others[0] if others else None)


def _causes(error: ValueError) -> list[str]:
    if not isinstance(error, ValidationError):
        return [str(error)]
    causes = []
    for found in error.errors():
        place = ".".join(str(key + 1 if isinstance(key, int) else key) for key in (KEY, *found["loc"]))
        words = {
            "string_pattern_mismatch": "write it as MANUFACTURER/SERIAL, such as acme/001",
            "extra_forbidden": "there is no such key. Check its spelling",
            "missing": "it is missing. Add it",
            "model_type": "it must be a mapping of keys",
        }
        causes.append(f"{quoted(place)}: {words.get(found['type'], printable(found['msg']))}.")
    return causes


def doubts(plan: Plan, errands: dict[str, Errand]) -> list[str]:
    """What is allowed, but is likely to stall a run."""
    found, links = [], plan.all_links
    if others := [link.end for link in links if link.contingent and link.name not in errands]:
        names = listed([*map(quoted, others[:3]), *(["others"] if others[3:] else [])])
        found.append(f"no vehicle reports {names}, so something else has to.")
    # Each vehicle counts as a resource of one unit, to see whether the plan keeps its tasks apart.
    network = Network.of(plan)
    vehicles: dict[str, int] = defaultdict(lambda: len(vehicles))
    driving = (
        link._replace(
            uses=((vehicles[errands[name].route.vehicle], 1),)
            if written.contingent and (name := written.name or "") in errands
            else ()
        )
        for link, written in zip(network.links, links, strict=True)
    )
    overlaps = Overlaps(replace(network, links=tuple(driving), capacities=(1,) * len(errands)), Budget())
    single = {resource for resource in plan.resources if len(units_of(plan, resource)) == 1}
    for vehicle, number in vehicles.items():
        pairs = (
            (links[overlaps.holds[one].position], links[overlaps.holds[two].position])
            for one in members(overlaps.users[number])
            for two in members(overlaps.users[number] & overlaps.beside[one])
        )
        if pair := next(
            (pair for pair in pairs if not single & pair[0].uses.keys() & pair[1].uses.keys()), None
        ):
            tasks = listed(quoted(str(link.name)) for link in pair)
            found.append(
                f"{tasks} may overlap, but {quoted(vehicle)} takes one order at a time. Add an `after`."
            )
    return found
