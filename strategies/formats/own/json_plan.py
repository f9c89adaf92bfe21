"""The plan's own form in JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from strategies.basics.errors import Problem
from strategies.formats.common.draft import Draft, Locate, refuse
from strategies.formats.common.json_text import JsonText
from strategies.plan.model import Plan
from strategies.plan.values.fields import described

NOT_A_PLAN = "Start from `stpu init`, or name the file's format with --format."


def read(document: JsonText) -> Draft:
    return draft_of(document.value, document.locate, document.faults)


def draft_of(value: Any, locate: Locate, faults: list[Problem]) -> Draft:
    """The plan in a parsed JSON document, not yet validated."""
    if not isinstance(value, dict):
        refuse(f"expected a plan with `tasks` or `links`, but found {described(value)}. {NOT_A_PLAN}")
    mapping = {key: item for key, item in value.items() if key != "$schema"}  # That one is for editors.
    return Draft(mapping, locate=locate, faults=faults)


def write(plan: Plan) -> tuple[str, list[str]]:
    return "{\n" + ",\n".join(_members(plan.to_mapping())) + "\n}\n", []


def _members(mapping: dict[str, Any]) -> Iterator[str]:
    """An event, choice or link a line, so that a line number names one."""
    for key, value in mapping.items():
        if not value or isinstance(value, str):
            yield f'  "{key}": {_dumps(value)}'
        elif isinstance(value, list):
            yield f'  "{key}": [\n' + ",\n".join(f"    {_dumps(item)}" for item in value) + "\n  ]"
        else:
            pairs = (f"    {_dumps(name)}: {_dumps(item)}" for name, item in value.items())
            yield f'  "{key}": {{\n' + ",\n".join(pairs) + "\n  }"


_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def _dumps(value: object) -> str:
    """Other scripts stay readable, but what a terminal would obey is escaped."""
    if (text := _encode(value)).isprintable():
        return text
    return "".join(c if c.isprintable() else json.dumps(c)[1:-1] for c in text)
