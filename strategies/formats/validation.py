"""From a reader's draft to a plan, or to every fault with its line."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from strategies.errors import PlanError, Problem
from strategies.formats.draft import Draft
from strategies.plan import limits
from strategies.plan.distributions import KINDS
from strategies.plan.doubts import find_doubts
from strategies.plan.fields import described
from strategies.plan.model import Choice, Event, Link, Plan, Relax
from strategies.plan.rules import Place, Remark
from strategies.text import listed, quoted, suggestion

MOST_FAULTS = 100
_PARTS: dict[str | int, type[BaseModel]] = {"events": Event, "choices": Choice, "links": Link}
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
}
_EXPECTED = {
    "dict_type": "a mapping, such as {key: value}",
    "model_type": "a mapping, such as {key: value}",
    "model_attributes_type": "a mapping, such as {type: normal, mean: 10, sd: 2}",
    "list_type": "a list, such as [a, b]",
}


def validate(draft: Draft) -> Plan:
    """The plan, with its doubts added to the draft's. Raises PlanError."""
    try:
        plan = Plan.model_validate(draft.mapping)
    except ValidationError as error:
        faults = list(_faults(error))
        if error.error_count() < MOST_FAULTS:
            faults += _hidden_faults(draft.mapping, error)
        problems = (Problem(_titled(draft, *fault), line=draft.line_at(fault[0])) for fault in faults)
        raise PlanError(*draft.faults, *problems) from None
    if draft.faults:
        raise PlanError(*draft.faults)
    plan._lines = [draft.line_at(("links", i)) for i in range(len(plan.links))]
    for place, message in find_doubts(plan):
        line = draft.line_at(place)
        if line is not None or place != (
            "origin",
        ):  # an origin that the format implies may well have no link
            draft.doubt(message, line)
    return plan


def _faults(error: ValidationError) -> Iterator[Remark]:
    if error.error_count() > 2 * limits.LINKS:  # the library lists all or none, at a kilobyte each
        yield (), f"there are {error.error_count():,} faults, so this is hardly a plan. Try its start alone."
        return
    for found in error.errors(include_url=False)[: 2 * MOST_FAULTS]:
        place = found["loc"]
        if place[-1:] == ("[key]",) and found["type"] != "extra_forbidden":
            place = place[:-1]  # pydantic's mark for a fault in a key
        message = _message(found, place)
        if place[:1] == ("links",) and place[2:3] == ("distribution",):
            place = place[:3] + place[4:]  # pydantic puts the distribution's type in between
        yield place[:-1] if found["type"] == "missing" else place, message


def _hidden_faults(mapping: dict[str, Any], error: ValidationError) -> Iterator[Remark]:
    """Rules of the whole plan are tested only once its parts are valid, so try the valid parts alone."""
    places = [found["loc"] for found in error.errors(include_url=False, include_input=False)]
    broken = {place[1] for place in places if place[:1] == ("links",) and len(place) > 1}
    if not isinstance(links := mapping.get("links"), list):
        return
    kept = [i for i in range(len(links)) if i not in broken]
    rest = {key: value for key, value in mapping.items() if key in Plan.model_fields}
    try:
        Plan.model_validate(rest | {"links": [links[i] for i in kept]})
    except ValidationError as second:
        for place, message in _faults(second):
            if place[:1] == ("links",) and len(place) > 1:
                place = ("links", kept[int(place[1])], *place[2:])
            yield place, message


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
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}, but found {described(value)}."
    return f"{found['msg'][0].lower()}{found['msg'][1:]}. Correct {described(value)}."


def _unknown_key(key: str, holder: Place) -> str:
    part = _PARTS[holder[0]] if holder else Plan
    if len(holder) > 2:
        part = Relax if holder[2] == "relax" else KINDS[str(holder[3])]
    known = [field.alias or name for name, field in part.model_fields.items()]
    meant = next((name for name in known if key.lower() in _SYNONYMS.get(name, "").split()), key.lower())
    hint = suggestion(meant[:100], known) or f" The keys here are {listed(map(quoted, known))}."
    if ":" in key:
        hint = " Put a space after the colon."
    elif key.isdigit():
        hint = " Between braces a comma ends a value: write decimals with a point."
    return f"unknown key {described(key)}.{hint}"


def _titled(draft: Draft, place: Place, message: str) -> str:
    """Say which part is meant, since one line may hold many."""
    if not place or (len(place) == 1 and message.startswith("unknown key")):
        return message
    if len(place) == 1 or place[0] not in _PARTS:
        return f"{quoted(str(place[0]))}: {message}"
    title = f"{str(place[0])[:-1]} {described(place[1])}"
    if place[0] == "links":
        title = _link_title(draft.mapping["links"][place[1]], int(place[1]))
    keys = [str(key) for key in place[2 : -1 if message.startswith("unknown key") else None]]
    return f"{title}, {described('.'.join(keys))}: {message}" if keys else f"{title}: {message}"


def _link_title(link: object, index: int) -> str:
    if isinstance(link, dict) and link.get("name") and isinstance(link["name"], str):
        return f"link {described(link['name'])}"
    if isinstance(link, dict) and all(isinstance(link.get(key), str | int) for key in ("from", "to")):
        return f"link {described(link['from'])} -> {described(link['to'])}"
    return f"link {index + 1}"
