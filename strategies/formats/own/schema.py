"""The JSON Schema of a plan file, for completion and checks in editors.

The model accepts more spellings than its types show, so its own schema is widened here.
"""

from __future__ import annotations

from typing import Any

from strategies.plan.model import Plan
from strategies.plan.values.fields import FLAG_OF_WORD
from strategies.plan.values.quantities import UNIT_OF_WORD

_NAME = {"type": ["string", "number", "boolean"]}  # An editor's YAML takes 007 and `no` for other types.
_TIME = {"type": ["number", "string"]}
_DESCRIPTIONS = {
    "Plan.name": "What the plan is called in reports.",
    "Plan.unit": "The unit of every bare number of time.",
    "Plan.origin": "The event at time 0. No event precedes it.",
    "Plan.events": "Events with payloads or without links. Naming an event in a link creates it too.",
    "Plan.choices": "What the agent decides, by name.",
    "Plan.prefer": "`each` takes the best safe option of each choice; `total` the best sure sum.",
    "Plan.latency": "How late commands and news may be. One time stands for both.",
    "Plan.resources": "What tasks share, each with its capacity or the names of its units.",
    "Plan.tasks": "Work that takes time, by name. The task T runs from the event T.start to T.end.",
    "Latency.command": "A command takes effect up to this long after it is issued.",
    "Latency.news": "The agent hears of an observed event up to this long after it happened.",
    "Task.duration": "A time, or the shortest and the longest. With a distribution it may be left out.",
    "Task.contingent": "The world decides when the task ends. If false, the agent does.",
    "Task.after": "The tasks that end before this one starts: a list, or each with a `min` and `max` gap.",
    "Task.earliest": "The task starts no earlier than this long after the origin.",
    "Task.deadline": "The task ends no later than this long after the origin.",
    "Task.payload": "Any JSON value. It travels in the command that starts the task.",
    "Task.when": "The task is done only under all these options and outcomes.",
    "Task.distribution": "How simulation draws the duration. Uniform on the bounds if left out.",
    "Task.relax": "Which bounds of the duration `stpu optimize` may move, and at what cost.",
    "Task.uses": "The units of each resource that the task holds from start to end. A name alone is one.",
    "Task.outcomes": "The ways in which the task can end: a list, or each with its chance.",
    "Gap.min": "The least time from the earlier task's end to this one's start.",
    "Gap.max": "The most time from the earlier task's end to this one's start.",
    "Event.latency": "Replaces the plan's latency for this event.",
    "Event.on_abort": "A run that is aborted or fails commands this event at once, unless it has already.",
    "Link.uses": "The units of each resource that the link holds from start to end. A name alone is one.",
    "Link.outcomes": "The ways in which a named contingent link can end: a list, or each with its chance.",
    "Link.defer": "The link may begin before its `when` is known, and forces no choice.",
    "Plan.links": "Bounds on the time from one event to another.",
    "Event.payload": "Any JSON value. It travels in the event's command.",
    "Choice.options": "Each option with its reward, or a list of options without rewards.",
    "Choice.when": "The choice exists only if these options and outcomes hold.",
    "Link.from": "The event that the link starts at.",
    "Link.to": "The event that the link ends at.",
    "Link.min": "The least time from `from` to `to`: a number, a duration such as `90 s`, or -inf.",
    "Link.max": "The most time from `from` to `to`: a number, a duration such as `90 s`, or inf.",
    "Link.contingent": "The world picks the duration, and `to` is observed.",
    "Link.name": "What the link is called in messages.",
    "Link.when": "The link counts only under all these options and outcomes.",
    "Link.distribution": "How simulation draws a contingent duration. Uniform on the bounds if left out.",
    "Link.relax": "Which bounds `stpu optimize` may move, and at what cost.",
    "Relax.min": "The cost per unit of giving way at `min`.",
    "Relax.max": "The cost per unit of giving way at `max`.",
    "Relax.lowest": "How far a requirement's `min` may fall.",
    "Relax.highest": "How far a requirement's `max` may rise.",
}


def plan_schema() -> dict[str, Any]:
    """The schema of a plan file, with a description of every key."""
    schema: dict[str, Any] = _widened(Plan.model_json_schema())
    parts = {"Plan": schema, **schema["$defs"]}
    plan, choice = schema["properties"], parts["Choice"]["properties"]
    plan["$schema"] = {"type": "string"}
    plan["unit"] = {"default": "s", "enum": list(dict.fromkeys([*plan["unit"]["enum"], *UNIT_OF_WORD]))}
    task, link = parts["Task"]["properties"], parts["Link"]["properties"]
    for names in (plan["events"], plan["resources"], choice["options"], task["outcomes"], link["outcomes"]):
        names |= {"type": ["object", "array"], "items": _NAME}
    for names in (task["after"], task["uses"], link["uses"]):
        names |= {"type": ["object", "array", "string"], "items": _NAME}
    task["duration"]["anyOf"].insert(0, _TIME)
    plan["latency"] = {"anyOf": [plan["latency"], _TIME]}
    parts["Event"]["type"] = parts["Gap"]["type"] = ["object", "null"]
    for part in ("Link", "Gap"):
        parts[part]["properties"]["max"]["default"] = "inf"
    for part in parts.values():
        if "type" in part["properties"]:
            part["required"] = ["type", *part.get("required", [])]
            part["properties"]["truncate"]["description"] = "Draw only durations within the link's bounds."
    for place, description in _DESCRIPTIONS.items():
        part, key = place.split(".")
        parts[part]["properties"][key]["description"] = description
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "stpu plan"}


def _widened(node: Any) -> Any:
    if isinstance(node, list):
        return [_widened(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _widened(item) for key, item in node.items() if key not in ("title", "discriminator")}
    if node.get("type") == "number":
        node["type"] = ["number", "string"]
    elif node.get("type") == "boolean":
        del node["type"]
        node["enum"] = [True, False, 0, 1, *FLAG_OF_WORD]
    elif node.get("type") == "string" and not node.keys() & {"enum", "const"}:
        node |= _NAME
    return node
