"""The validation library's errors, in the words of a plan's author."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from strategies.basics.text import listed, quoted, suggestion
from strategies.plan import limits
from strategies.plan.contents import Choice, Place, PlanContents
from strategies.plan.events import Event, Latency
from strategies.plan.links import Link, Relax
from strategies.plan.rules import Remark
from strategies.plan.tasks import Gap, Task
from strategies.plan.values.distributions import KINDS
from strategies.plan.values.fields import described

MOST_FAULTS = 100
_PARTS: dict[str | int, type[BaseModel]] = {"events": Event, "choices": Choice, "links": Link, "tasks": Task}
_INNER_PARTS: dict[str | int, type[BaseModel]] = {"relax": Relax, "after": Gap}
_SYNONYMS = {
    "from": "start source",
    "to": "end target",
    "min": "lb lower minimum",
    "max": "ub upper maximum deadline",
    "contingent": "uncertain uncontrollable",
    "when": "if guard label",
    "links": "constraints edges",
    "events": "nodes",
    "sd": "std stddev sigma deviation",
    "mean": "mu",
    "after": "predecessors depends_on needs requires",
    "uses": "resource resources",
    "deadline": "due latest",
    "earliest": "release",
    "duration": "time takes min max",
    "tasks": "activities jobs actions",
    "command": "commands",
}
_EXPECTED = {
    "dict_type": "a mapping, such as {key: value}",
    "model_type": "a mapping, such as {key: value}",
    "model_attributes_type": "a mapping, such as {type: normal, mean: 10, sd: 2}",
    "list_type": "a list, such as [a, b]",
}


def faults_of(error: ValidationError, mapping: dict[str, Any], model: type[PlanContents]) -> list[Remark]:
    """Each fault that `model` found in the mapping: its place, and a message with the cause and a remedy."""
    faults = list(_faults(error))
    if error.error_count() < MOST_FAULTS:
        faults += _hidden_faults(mapping, error, model)
    return [(place, _titled(mapping, place, message)) for place, message in dict.fromkeys(faults)]


def _faults(error: ValidationError) -> Iterator[Remark]:
    if error.error_count() > 2 * limits.LINKS:  # The library lists all errors or none, at a kilobyte each.
        yield (), f"there are {error.error_count():,} faults, so this is hardly a plan. Try its start alone."
        return
    for found in error.errors(include_url=False)[: 2 * MOST_FAULTS]:
        place = found["loc"]
        if place[-1:] == ("[key]",) and found["type"] != "extra_forbidden":
            place = place[:-1]  # This drops pydantic's mark for a fault in a key.
        message = _message(found, place)
        if place[:1] in (("links",), ("tasks",)) and place[2:3] == ("distribution",):
            place = place[:3] + place[4:]  # pydantic puts the distribution's type in between.
        if place[:1] == ("tasks",) and place[2:3] == ("duration",):
            place = place[:3]  # One time stands for both bounds, and is at fault only once.
        yield place[:-1] if found["type"] == "missing" else place, message


def _hidden_faults(
    mapping: dict[str, Any], error: ValidationError, model: type[PlanContents]
) -> Iterator[Remark]:
    """Rules of the whole plan are tested only once its parts are valid, so try the valid parts alone."""
    places = [found["loc"] for found in error.errors(include_url=False, include_input=False)]
    broken = {place[1] for place in places if place[:1] == ("links",) and len(place) > 1}
    links, tasks = mapping.get("links") or [], mapping.get("tasks") or {}
    if not isinstance(links, list) or not isinstance(tasks, dict):
        return
    kept = [i for i in range(len(links)) if i not in broken]
    rest = {key: value for key, value in mapping.items() if key in model.model_fields}
    # Other tasks refer to a faulty one, so it stays, with only what they can refer to.
    faulty = {place[1] for place in places if place[:1] == ("tasks",) and len(place) > 1}
    rest["tasks"] = {name: _stand_in(task) if name in faulty else task for name, task in tasks.items()}
    try:
        model.model_validate(rest | {"links": [links[i] for i in kept]})
    except ValidationError as second:
        for place, message in _faults(second):
            if place[:1] == ("links",) and len(place) > 1:
                place = ("links", kept[int(place[1])], *place[2:])
            yield place, message


def _stand_in(task: object) -> dict[str, Any]:
    keys = task if isinstance(task, dict) else {}
    return {"duration": 0} | {key: keys[key] for key in ("after", "when", "uses", "outcomes") if key in keys}


def _message(found: ErrorDetails, place: Place) -> str:
    kind, value = found["type"], found["input"]
    if kind == "value_error":
        return str(found["ctx"]["error"])
    if kind == "missing":
        return f"{quoted(str(place[-1]))} is missing. Add it."
    if kind == "extra_forbidden":
        return _unknown_key(str(place[-1]), place[:-1])
    if kind.startswith("union_tag"):
        known = f" Give a `type` of {listed(KINDS, 'or')}."
        if not isinstance(value, dict) or "type" not in value:
            return "the distribution has no type." + known
        return f"there is no distribution {described(value['type'])}." + (
            suggestion(str(value["type"]).lower(), KINDS) or known
        )
    if kind == "literal_error":
        expected = str(found["ctx"]["expected"]).replace("'", "`")
        return f"expected {expected}, but found {described(value)}. Write one of those."
    if kind == "model_type" and place[0] == "tasks" and len(place) == 2:
        return f"expected a mapping, such as {{duration: [4, 8]}}, but found {described(value)}."
    if kind == "dict_type" and place == ("tasks",):
        return (
            f"expected a line for each task, such as `drive: {{duration: 5}}`, but found {described(value)}."
        )
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}, but found {described(value)}."
    return f"{found['msg'][0].lower()}{found['msg'][1:]}. Correct {described(value)}."


def _unknown_key(key: str, holder: Place) -> str:
    part = _PARTS.get(holder[0], Latency) if holder else PlanContents
    if len(holder) > 2:
        part = KINDS[str(holder[3])] if holder[2] == "distribution" else _INNER_PARTS[holder[2]]
    known = [field.alias or name for name, field in part.model_fields.items()]
    meant = next((name for name in known if key.lower() in _SYNONYMS.get(name, "").split()), key.lower())
    hint = suggestion(meant[:100], known) or f" The keys here are {listed(map(quoted, known))}."
    if ":" in key:
        hint = " Put a space after the colon."
    elif key.isdigit():
        hint = " Between braces a comma ends a value: write decimals with a point."
    return f"unknown key {described(key)}.{hint}"


def _titled(mapping: dict[str, Any], place: Place, message: str) -> str:
    """Say which part is meant, since one line may hold many."""
    if not place or (len(place) == 1 and message.startswith("unknown key")):
        return message
    if place[0] == "latency" and not message.startswith("unknown key"):
        return f"{described('.'.join(map(str, place)))}: {message}"
    if len(place) == 1 or place[0] not in (*_PARTS, "resources"):
        return f"{quoted(str(place[0]))}: {message}"
    title = f"{str(place[0])[:-1]} {described(place[1])}"
    if place[0] == "links":
        title = _link_title(mapping["links"][place[1]], int(place[1]))
    keys = [str(key) for key in place[2 : -1 if message.startswith("unknown key") else None]]
    return f"{title}, {described('.'.join(keys))}: {message}" if keys else f"{title}: {message}"


def _link_title(link: object, index: int) -> str:
    if isinstance(link, dict) and link.get("name") and isinstance(link["name"], str):
        return f"link {described(link['name'])}"
    if isinstance(link, dict) and all(isinstance(link.get(key), str | int) for key in ("from", "to")):
        return f"link {described(link['from'])} -> {described(link['to'])}"
    return f"link {index + 1}"
