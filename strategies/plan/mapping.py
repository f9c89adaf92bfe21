"""A plan as plain mappings and lists, without the keys that only repeat a default."""

from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from strategies.plan.fields import Part
    from strategies.plan.model import Choice, Link, Plan


def plan_mapping(plan: Plan) -> dict[str, Any]:
    mapping: dict[str, Any] = {} if plan.name is None else {"name": plan.name}
    mapping |= {"unit": plan.unit, "origin": plan.origin}
    if plan.events:
        mapping["events"] = {
            name: {} if event.payload is None else {"payload": copy.deepcopy(event.payload)}
            for name, event in plan.events.items()
        }
    if plan.choices:
        mapping["choices"] = {name: _choice_mapping(choice) for name, choice in plan.choices.items()}
    return mapping | {"links": [link_mapping(link) for link in plan.links]}


def _choice_mapping(choice: Choice) -> dict[str, Any]:
    options = {name: plain_number(reward) for name, reward in choice.options.items()}
    return {"options": options, "when": dict(choice.when)} if choice.when else {"options": options}


def link_mapping(link: Link) -> dict[str, Any]:
    mapping: dict[str, Any] = {"from": link.start, "to": link.end, "min": plain_number(link.min)}
    if link.max != math.inf:
        mapping["max"] = plain_number(link.max)
    if link.contingent:
        mapping["contingent"] = True
    if link.name is not None:
        mapping["name"] = link.name
    if link.when:
        mapping["when"] = dict(link.when)
    if link.distribution is not None:
        mapping["distribution"] = _given(link.distribution)
    if link.relax is not None:
        mapping["relax"] = _given(link.relax)
    return mapping


def _given(part: Part) -> dict[str, Any]:
    return {key: _plain(value) for key, value in part if value is not None and value is not False}


def _plain(value: object) -> object:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return plain_number(value) if isinstance(value, float) else value


def plain_number(value: float) -> int | float | str:
    """Whole numbers lose their point, and infinity, which JSON lacks, becomes text."""
    if math.isinf(value):
        return str(value)
    return int(value) if value == int(value) else value
