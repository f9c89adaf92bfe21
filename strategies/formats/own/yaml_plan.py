"""The plan's own form in YAML."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from strategies.basics.text import printable
from strategies.formats.common.draft import Draft
from strategies.formats.common.yaml_text import YamlText, is_null, typed
from strategies.formats.own.json_plan import draft_of
from strategies.plan.model import Plan

_ALWAYS_NAMES = ("from", "to", "origin")  # An event may be called `null`.
_SPECIAL_WORDS = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
_LONGEST_SIMPLE_KEY = 250  # YAML looks only 1,024 bytes ahead for a key's colon


def read(text: str) -> Draft:
    document = YamlText(text)
    draft = draft_of(document.value, document.locate, document.faults)
    plan = draft.mapping = _with_nulls(draft.mapping)
    if isinstance(links := plan.get("links"), list):
        plan["links"] = [_with_nulls(link, "relax", "distribution") for link in links]
    if isinstance(choices := plan.get("choices"), dict):
        plan["choices"] = {name: _with_nulls(choice) for name, choice in choices.items()}
    if isinstance(events := plan.get("events"), dict):
        plan["events"] = {name: typed(event) for name, event in events.items()}
    if isinstance(tasks := plan.get("tasks"), dict):
        plan["tasks"] = {name: _task(task) for name, task in tasks.items()}
    return draft


def _task(task: Any) -> Any:
    task = _with_nulls(task, "relax", "distribution", "after")
    return (
        task | {"payload": typed(task["payload"])} if isinstance(task, dict) and "payload" in task else task
    )


def _with_nulls(part: Any, *inner: str) -> Any:
    if not isinstance(part, dict):
        return part
    copy = {key: None if is_null(v) and key not in _ALWAYS_NAMES else v for key, v in part.items()}
    return copy | {key: _with_nulls(copy[key]) for key in inner if key in copy}


def write(plan: Plan) -> tuple[str, list[str]]:
    return "".join(f"{line}\n" for line in _lines(plan.to_mapping())), []


def _lines(mapping: dict[str, Any]) -> Iterator[str]:
    """A task, event, choice or link a line, as people write them and as `diff` shows them best."""
    for key, value in mapping.items():
        if key == "links" and not value and "tasks" in mapping:
            continue
        if not value or isinstance(value, str) or key == "latency":
            yield f"{key}: {_flow(value)}"
            continue
        yield f"{key}:"
        if isinstance(value, list):
            yield from (f"  - {_flow(item)}" for item in value)
        else:
            yield from (f"  {_pair(name, item, chr(10) + '  ')}" for name, item in value.items())


def _pair(key: str, value: object, gap: str = " ") -> str:
    written = _flow(key)
    return (f"? {written}{gap}" if len(written) > _LONGEST_SIMPLE_KEY else written) + f": {_flow(value)}"


def _flow(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(_pair(key, item) for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, float) and "." not in repr(value):
        return repr(value).replace("e", ".0e")  # YAML 1.1 readers take 1e-06 for text
    return json.dumps(value)


def _text(text: str) -> str:
    if re.fullmatch(r"-inf|[^\W\d][\w.-]*( [\w.-]+)*", text) and text.lower() not in _SPECIAL_WORDS:
        return text
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + printable(escaped) + '"'
