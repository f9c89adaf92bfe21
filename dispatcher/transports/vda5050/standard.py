"""The messages of VDA 5050 that the bridge writes, and the parts that it reads of a vehicle's own."""

from __future__ import annotations

import hashlib
import re
from itertools import pairwise
from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from dispatcher.transports.vda5050.routes import Route, Stop

OVER = ("FINISHED", "FAILED")


class _Read(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True)


class ActionState(_Read):
    """How far the vehicle is with one action."""

    action_id: str
    action_status: str
    action_type: str | None = None
    result_description: str | None = None


class Reference(_Read):
    """What an error is about."""

    reference_key: str
    reference_value: str


class VehicleError(_Read):
    """One of the errors that a vehicle has at the moment."""

    error_type: str
    error_level: str
    error_description: str | None = None
    error_references: list[Reference] = Field(default_factory=list)

    def __str__(self) -> str:
        return self.error_description or self.error_type


class VehicleState(_Read):
    """A message on a vehicle's `state`."""

    version: str
    order_id: str
    last_node_sequence_id: int
    node_states: list[Any]
    edge_states: list[Any]
    action_states: list[ActionState]
    errors: list[VehicleError]
    driving: bool = False


class VehicleConnection(_Read):
    """A message on a vehicle's `connection`."""

    version: str
    connection_state: str


def order_id(instance: str, task: str) -> str:
    """The same for a task of a run, whoever makes it, and within the characters that the standard allows."""
    digest = hashlib.sha256(task.encode()).hexdigest()[:8]
    return f"{instance}-{re.sub(r'[^A-Za-z0-9_.:-]', '_', task)[:32]}-{digest}"


def order(name: str, route: Route) -> dict[str, Any]:
    """An order with this id, without its header. All of it is released at once."""
    nodes = [_node(f"{name}-{place}", 2 * place, stop, route.map) for place, stop in enumerate(route.route)]
    edges = [
        {
            "edgeId": f"{start.node}-{end.node}",
            "sequenceId": 2 * place + 1,
            "released": True,
            "startNodeId": start.node,
            "endNodeId": end.node,
            "actions": [],
        }
        for place, (start, end) in enumerate(pairwise(route.route))
    ]
    return {"orderId": name, "orderUpdateId": 0, "nodes": nodes, "edges": edges}


def _node(name: str, sequence: int, stop: Stop, map_id: str | None) -> dict[str, Any]:
    actions = [
        action.model_dump(by_alias=True, exclude_none=True) | {"actionId": f"{name}-{place}"}
        for place, action in enumerate(stop.actions)
    ]
    node: dict[str, Any] = {"nodeId": stop.node, "sequenceId": sequence, "released": True, "actions": actions}
    if stop.x is not None:
        node["nodePosition"] = stop.model_dump(include={"x", "y", "theta"}, exclude_none=True) | {
            "mapId": map_id
        }
    return node


def instant_action(name: str, action_type: str, version: str) -> dict[str, Any]:
    """A message on `instantActions` with one action of this id, without its header."""
    action = {
        "actionId": name,
        "actionType": action_type,
        "blockingType": "HARD" if action_type == "cancelOrder" else "NONE",
    }
    if not version.startswith("2.0"):
        return {"actions": [action]}
    # The text of version 2.0 and its schemas disagree on both names, and vehicles follow either.
    actions = [action | {"actionName": action_type}]
    return {"actions": actions, "instantActions": actions}
