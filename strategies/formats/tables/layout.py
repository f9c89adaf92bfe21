"""A plan laid out as the rows of a spreadsheet, which `sheet` reads back as the same plan."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from strategies.formats.common.draft import refuse
from strategies.formats.common.losses import lost_details
from strategies.formats.tables.columns import COLUMNS, TableKind, kind_of_header
from strategies.formats.tables.link_sheet import are_moments
from strategies.formats.tables.preamble import SETTINGS
from strategies.plan.model import Plan
from strategies.plan.values.fields import described

Cell = str | int | float
_is_plain = re.compile(r"[\w.+-]+( [\w.+-]+)*").fullmatch
_is_word = re.compile(r"[^\W\d][\w.]*( [\w.]+)*").fullmatch
_REMEDY = "Rename it, or write YAML or JSON."
_TASK_HEADINGS = {"min": "min duration", "max": "max duration", "after": "predecessors"}


def rows_of(plan: Plan) -> tuple[list[list[Cell]], list[str]]:
    """The plan as a sheet, and what a sheet cannot hold. Raises PlanError for names that it would change."""
    mapping = plan.to_mapping()
    rows = list(_preamble(mapping))
    if any(kind_of_header(map(str, row)) for row in rows):
        refuse(f"a name above the table would read as its header. {_REMEDY}")
    for link in plan.links:
        if are_moments((link.start, link.end)):
            refuse(f"the event {described(link.start)} would read as a time of day or a date. {_REMEDY}")
    if plan.tasks:
        rows += _table("tasks", [_task_record(name, task) for name, task in mapping["tasks"].items()])
    if plan.links or not plan.tasks:
        rows += _table("links", [_record(link) for link in mapping["links"]])
    for cell in (cell for row in rows for cell in row):
        if isinstance(cell, str) and (cell != cell.strip() or not cell.isprintable()):
            refuse(f"a table cannot keep the spaces or control characters in {described(cell)}. {_REMEDY}")
    return rows, lost_details(plan, "payloads of events")


def _preamble(mapping: dict[str, Any]) -> Iterator[list[Cell]]:
    for key in filter(mapping.__contains__, SETTINGS):
        yield [key, _pairs(mapping[key]) if key == "latency" else mapping[key]]
    for name, units in mapping.get("resources", {}).items():
        yield ["resource", name, _cell(units or 0)]
    for name, event in mapping.get("events", {}).items():
        keys = {key: _cell(value) for key, value in event.items() if key != "payload"}
        yield ["event", name, _pairs(keys)] if keys else ["event", name]
    for name, choice in mapping.get("choices", {}).items():
        yield ["choice", name, *map(_pairs, choice.values())]


def _table(kind: TableKind, records: list[dict[str, Cell]]) -> list[list[Cell]]:
    used = ({"from", "to", "min", "max", "contingent"} if kind == "links" else {"after"}).union(*records)
    columns = [column for column in COLUMNS[kind] if column in used]
    header: list[Cell] = [
        _TASK_HEADINGS.get(column, column) if kind == "tasks" else column for column in columns
    ]
    return [[], header, *([record.get(column, "") for column in columns] for record in records)]


def _task_record(name: str, task: dict[str, Any]) -> dict[str, Cell]:
    duration = task.pop("duration")
    task["min"], task["max"] = duration if isinstance(duration, list) else (duration, duration)
    if "after" in task:
        task["after"] = _predecessors(task["after"])
    if "payload" in task:
        task["payload"] = _json(task["payload"])
    record = _record({"task": name, "contingent": True} | task)
    return {"resources" if key == "uses" else key: value for key, value in record.items()}


def _predecessors(after: list[str] | dict[str, dict[str, Any]]) -> str:
    gaps = after if isinstance(after, dict) else {name: {} for name in after}
    bounds = [bound for gap in gaps.values() for bound in gap.values()]
    if not all(map(_is_word, gaps)) or any(bound == "-inf" or bound < 0 for bound in bounds):
        return _json(gaps)
    lags = (
        f" FS{gap.get('min', 0):+}" + (f" to {gap['max']}" if "max" in gap else "") if gap else ""
        for gap in gaps.values()
    )
    return "; ".join(name + lag for name, lag in zip(gaps, lags, strict=True))


def _record(keys: dict[str, Any]) -> dict[str, Cell]:
    distribution = keys.pop("distribution", {})
    relax = {f"relax {key}": value for key, value in keys.pop("relax", {}).items()}
    record = keys | distribution | relax
    if distribution:
        record["distribution"] = record.pop("type")
    if "samples" in record:
        record["samples"] = " ".join(map(str, record["samples"]))
    return {key: _cell(value) for key, value in record.items()}


def _cell(value: Any) -> Cell:
    if isinstance(value, dict):
        return _pairs(value)
    if isinstance(value, list):
        return _names(value)
    return ("yes" if value else "no") if isinstance(value, bool) else value


def _pairs(pairs: dict[str, Any]) -> str:
    if all(_is_plain(str(word)) for pair in pairs.items() for word in pair):
        return "; ".join(f"{key}={value}" for key, value in pairs.items())
    return json.dumps(pairs)


def _names(names: list[str]) -> str:
    return "; ".join(names) if all(map(_is_word, names)) else _json(names)


def _json(value: object) -> str:
    """Other scripts stay readable, unless there is a character that a cell cannot keep."""
    text = json.dumps(value, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(value)
