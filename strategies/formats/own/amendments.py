"""Change a plan by an operator's amendment: set keys of named links and tasks, add some, remove some."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from strategies.basics.errors import PlanError
from strategies.basics.text import listed, quoted, suggestion
from strategies.plan.faults import faults_of
from strategies.plan.model import Plan
from strategies.plan.tasks import end_of, start_of

ADDABLE = ("tasks", "links", "events", "choices", "resources")


def amended(
    plan: Plan,
    changes: Mapping[str, Mapping[str, Any]],
    additions: Mapping[str, Any],
    removals: Sequence[str],
) -> Plan:
    """The plan with all of these, or PlanError. A key that is set to None goes back to its default."""
    mapping = copy.deepcopy(plan.to_mapping())
    mapping.setdefault("tasks", {})
    for name in removals:
        _remove(mapping, name)
    for key, more in copy.deepcopy(additions).items():
        _add(mapping, key, more)
    for name, keys in copy.deepcopy(changes).items():
        part = _named(mapping, name)
        part.update(keys)
        for key in [key for key, value in keys.items() if value is None]:
            del part[key]
    gone = {
        event(name) for name in plan.tasks.keys() - mapping["tasks"].keys() for event in (start_of, end_of)
    }
    if isinstance(mapping.get("events"), dict):
        mapping["events"] = {name: event for name, event in mapping["events"].items() if name not in gone}
    try:
        result = Plan.model_validate(mapping)
    except ValidationError as error:
        raise PlanError(*(message for _, message in faults_of(error, mapping, Plan))) from None
    if dangling := sorted(gone.intersection(result.event_names())):
        raise PlanError(
            f"a link still names {quoted(dangling[0])}, whose task is removed. Remove that link too."
        )
    return result


def _named(mapping: dict[str, Any], name: str) -> dict[str, Any]:
    links = [link for link in mapping["links"] if isinstance(link, dict) and link.get("name")]
    found = [link for link in links if link["name"] == name]
    found += [mapping["tasks"][name]] if isinstance(mapping["tasks"].get(name), dict) else []
    if not found:
        hint = suggestion(name, [*mapping["tasks"], *(str(link["name"]) for link in links)])
        raise PlanError(f"the plan has no link or task named {quoted(name[:100])}.{hint}")
    if len(found) > 1:
        raise PlanError(
            f"{len(found)} links are named {quoted(name)}, so an amendment cannot tell them apart."
        )
    part: dict[str, Any] = found[0]
    return part


def _remove(mapping: dict[str, Any], name: str) -> None:
    """What came after a removed task comes after that task's own predecessors."""
    part = _named(mapping, name)
    if name not in mapping["tasks"]:
        mapping["links"] = [link for link in mapping["links"] if link is not part]
        return
    del mapping["tasks"][name]
    for task in mapping["tasks"].values():
        if name in (after := _gaps(task)):
            del after[name]
            task["after"] = {earlier: {} for earlier in _gaps(part)} | after


def _gaps(task: Mapping[str, Any]) -> dict[str, Any]:
    after = task.get("after", {})
    return dict(after) if isinstance(after, dict) else {earlier: {} for earlier in after}


def _add(mapping: dict[str, Any], key: str, more: object) -> None:
    if key not in ADDABLE:
        raise PlanError(
            f"an amendment cannot add {quoted(key[:100])}. It can add {listed(map(quoted, ADDABLE))}."
        )
    if key == "links" and isinstance(more, list):
        mapping["links"] += more
    elif key != "links" and isinstance(more, dict):
        own = mapping.get(key, {})
        own = mapping[key] = own if isinstance(own, dict) else {name: {} for name in own}
        if taken := sorted(own.keys() & more.keys()):
            raise PlanError(f"{quoted(key)} has {quoted(taken[0])} already. Use `set`, or another name.")
        own.update(more)
    else:
        raise PlanError(
            f"the {key} to add must be written as in a plan: {'a list' if key == 'links' else 'by name'}."
        )
