"""A plan as plain mappings and lists, without the keys that only repeat a default."""

from __future__ import annotations

import copy
import math
from typing import Any

from strategies.plan.contents import Choice, PlanContents
from strategies.plan.events import Event
from strategies.plan.links import Link
from strategies.plan.tasks import Gap, Task
from strategies.plan.values.fields import Part


def plan_mapping(plan: PlanContents) -> dict[str, Any]:
    """The plan as JSON holds it. A strategy's digest is taken of this, so a default is never written."""
    mapping: dict[str, Any] = {} if plan.name is None else {"name": plan.name}
    mapping |= {"unit": plan.unit, "origin": plan.origin}
    optional = {
        "prefer": plan.prefer != "each" and plan.prefer,
        "latency": {kind: plain_number(delay) for kind, delay in plan.latency if delay},
        "resources": copy.deepcopy(plan.resources),
        "events": {name: _event_mapping(event) for name, event in plan.events.items()},
        "choices": {name: _choice_mapping(choice) for name, choice in plan.choices.items()},
        "tasks": {name: _task_mapping(task) for name, task in plan.tasks.items()},
    }
    mapping |= {key: value for key, value in optional.items() if value}
    return mapping | {"links": [link_mapping(link) for link in plan.links]}


def _event_mapping(event: Event) -> dict[str, Any]:
    mapping = {} if event.payload is None else {"payload": copy.deepcopy(event.payload)}
    return mapping | {key: value for key, value in _given(event).items() if key != "payload"}


def _task_mapping(task: Task) -> dict[str, Any]:
    assert task.duration is not None, "validation fills it in from the distribution"
    low, high = map(plain_number, task.duration)
    mapping: dict[str, Any] = {"duration": low if low == high else [low, high]}
    if not task.contingent:
        mapping["contingent"] = False
    if gaps := {name: _gap_mapping(gap) for name, gap in task.after.items()}:
        mapping["after"] = gaps if any(gaps.values()) else list(gaps)
    for key, time in ("earliest", task.earliest), ("deadline", task.deadline):
        if time is not None:
            mapping[key] = plain_number(time)
    mapping |= _shared_keys(task)
    return mapping if task.payload is None else mapping | {"payload": copy.deepcopy(task.payload)}


def _gap_mapping(gap: Gap) -> dict[str, Any]:
    return {key: plain_number(bound) for key, bound in gap if bound != Gap.model_fields[key].default}


def _choice_mapping(choice: Choice) -> dict[str, Any]:
    options = {name: plain_number(reward) for name, reward in choice.options.items()}
    return {"options": options, "when": dict(choice.when)} if choice.when else {"options": options}


def link_mapping(link: Link) -> dict[str, Any]:
    """One link as JSON holds it."""
    mapping: dict[str, Any] = {"from": link.start, "to": link.end, "min": plain_number(link.min)}
    if link.max != math.inf:
        mapping["max"] = plain_number(link.max)
    if link.contingent:
        mapping["contingent"] = True
    if link.name is not None:
        mapping["name"] = link.name
    if link.defer:
        mapping["defer"] = True
    return mapping | _shared_keys(link)


def _shared_keys(link: Link | Task) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    if link.when:
        mapping["when"] = dict(link.when)
    if link.distribution is not None:
        mapping["distribution"] = _given(link.distribution)
    if link.relax is not None:
        mapping["relax"] = _given(link.relax)
    if link.uses:
        mapping["uses"] = dict(link.uses)
    if link.outcomes:
        even = set(link.outcomes.values()) == {1 / len(link.outcomes)}
        mapping["outcomes"] = list(link.outcomes) if even else dict(link.outcomes)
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
