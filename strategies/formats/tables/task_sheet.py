"""A table with a task a row, as office planners and project tools write it."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from typing import Any

from strategies.basics.text import quoted
from strategies.formats.common.draft import Draft, UniqueNames, refuse
from strategies.formats.tables.cells import (
    BARE_NUMBER,
    is_date,
    is_nothing,
    is_time_of_day,
    read_json,
    read_range,
    units_in,
)
from strategies.formats.tables.columns import LENGTH_COLUMNS, TIME_COLUMNS
from strategies.formats.tables.link_sheet import moment_refusal
from strategies.formats.tables.predecessors import Dependency, TaskIndex
from strategies.formats.tables.records import InputTable, TableRow, nested_keys, with_units
from strategies.plan.tasks import end_of, start_of
from strategies.plan.ticks import SECONDS_PER_UNIT
from strategies.plan.values.fields import FLAG_OF_WORD, described
from strategies.plan.values.quantities import folded, read_duration

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt)( duration| time)?:?")
_ONLY_IN_SHEETS = ("task", "id", "description", "after", "before", "start", "finish", "level", "summary")
_JSON_VALUE = re.compile(r'[{\["]|(true|false|-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[-+]?[0-9]+)?)$')
_EVENT_OF = {"S": start_of, "F": end_of}


def tidy_times(table: InputTable) -> None:
    """Leave one number in each cell of time, so that the sheet's decimal mark can be settled."""
    for record in table.records.values():
        for key in [key for key in record if key in TIME_COLUMNS]:
            record[key] = record[key].removesuffix("?")  # Project tools mark an estimate so.
            if is_nothing(record[key]):
                del record[key]
        if record.keys().isdisjoint(("min", "max")) and (ends := read_range(record.get("duration", ""))):
            del record["duration"]
            record["min"], record["max"] = ends
            if "duration" in table.units:
                table.units.setdefault("min", table.units["duration"])
                table.units.setdefault("max", table.units["duration"])


def read_tasks(table: InputTable, draft: Draft) -> None:
    """Add the table's tasks to the draft, and links for the ties that `after` cannot express."""
    if not table.records:
        draft.doubt("there are no tasks below the header.", table.line)
    _check_timetable(table, draft)
    records = {line: with_units(record, table, line, draft) for line, record in _work(table, draft).items()}
    index = TaskIndex(draft)
    names = _names(records, table, index, draft)
    tasks = draft.mapping["tasks"] = {}
    for line, name in names.items():
        tasks[name], draft.lines["tasks", name] = _task(records[line], line, draft), line
    times = [(line, record[key]) for line, record in records.items() for key in TIME_COLUMNS if key in record]
    for line, name in names.items():
        if (text := records[line].get("after", "")).startswith('{"'):
            tasks[name]["after"], text = read_json(text, line, draft), ""
        ties = [(name, tie) for tie in index.dependencies(text, line)]
        successors = index.dependencies(records[line].get("before", ""), line)
        for later, tie in ties + [(tie.task, tie._replace(task=name)) for tie in successors]:
            _add_dependency(later, tie, line, draft)
            times += [(line, lag) for lag in tie.gap.values()]
    _settle_unit(times, draft)


def _check_timetable(table: InputTable, draft: Draft) -> None:
    """A project tool computes its dates from the predecessors, so nothing is lost with them."""
    ordered = not {"after", "before"}.isdisjoint(table.columns)
    for line, record in table.records.items():
        for text in (record[key] for key in ("start", "finish") if key in record):
            if is_time_of_day(text) or (not ordered and is_date(text)):
                refuse(moment_refusal(text), line)
            if not ordered:
                cause = "a plan says what follows what, and each start and finish is then worked out."
                refuse(f"{cause} Replace those columns with `predecessors`, `earliest` or `deadline`.", line)
            draft.doubt_once(
                "each start and finish is worked out from the predecessors, so those columns are ignored. "
                "A time that must be kept goes under `earliest` or `deadline`.",
                table.line,
            )


def _work(table: InputTable, draft: Draft) -> dict[int, TableRow]:
    """The rows less those that only sum up others."""
    rows, work = list(table.records.items()), {}
    for (line, record), (_, below) in zip(rows, [*rows[1:], (0, {})], strict=False):
        levels = record.get("level", ""), below.get("level", "")
        heads = all(map(str.isdecimal, levels)) and float(levels[0]) < float(levels[1])
        summary = heads or FLAG_OF_WORD.get(folded(record.get("summary", "")))
        binds = record.keys() - {*LENGTH_COLUMNS, *_ONLY_IN_SHEETS, "unit"} or record.keys() & {
            "after",
            "before",
        }
        labels = [folded(record[key]) for key in ("task", "id") if key in record]
        if summary and binds:
            cause = "this row sums up the tasks below it, so it is no task."
            draft.fault(f"{cause} Move its predecessors, resources and deadline to those tasks.", line)
        elif summary or (not binds and len(labels) == 1 and _TOTAL.fullmatch(labels[0])):
            draft.doubt("this row sums up others, so it is passed over. If it is a task, rename it.", line)
        else:
            work[line] = record
    return work


def _names(records: dict[int, TableRow], table: InputTable, index: TaskIndex, draft: Draft) -> dict[int, str]:
    """Each row's task. Rows may share a name if their numbers tell them apart."""
    column = next(key for key in ("task", "description", "id") if key in table.columns)
    counts = Counter(record.get(column) for record in records.values())
    names, unique, first = {}, UniqueNames(), dict[str, int]()
    for line, record in records.items():
        written, number = record.get(column, ""), record.get("id", "")
        if not written:
            cause = "this row names no task. Name it; or remove it, if it holds totals or units."
            draft.fault(f"{cause} A unit goes in the heading, as in `duration (min)`.", line)
        elif first.setdefault(number or written, line) != line:
            cause = f"the task {described(number or written)} is given twice"
            draft.fault(f"{cause}, first on line {first[number or written]}. Remove or rename one.", line)
        else:
            names[line] = unique.claim(f"{written} ({number})" if counts[written] > 1 and number else written)
            index.add(names[line], written, number)
    return names


def _task(record: TableRow, line: int, draft: Draft) -> dict[str, Any]:
    keys = {"uses" if k == "resources" else k: text for k, text in record.items() if k not in _ONLY_IN_SHEETS}
    for key in ("earliest", "deadline"):
        _check_moment(key, keys, line, draft)
    duration = _duration(keys, line, draft)
    task = nested_keys(keys, line, draft) | ({} if duration is None else {"duration": duration})
    if _JSON_VALUE.match(keys.get("payload", "")):
        task["payload"] = read_json(keys["payload"], line, draft)
    return task


def _check_moment(key: str, keys: TableRow, line: int, draft: Draft) -> None:
    """`17:00:00` is a duration anywhere else, but here it is as likely five in the afternoon."""
    if is_time_of_day(text := keys.get(key, "")) or is_date(text):
        cause = (
            f"`{key}`: {described(keys.pop(key))} looks like a {'date' if is_date(text) else 'time of day'}."
        )
        draft.fault(f"{cause} Give the time since the plan began, such as `90 min` or `3 d`.", line)


def _duration(keys: TableRow, line: int, draft: Draft) -> object:
    """Take the task's duration out of `keys`. Three estimates leave a triangular distribution there."""
    if "distribution" not in keys:
        for bound, other in ("min", "low"), ("max", "high"):
            if other in keys and bound not in keys:
                keys[bound] = keys.pop(other)
    one, low, high = (keys.pop(key, None) for key in ("duration", "min", "max"))
    if one and low and high:
        draft.doubt_once("beside a shortest and a longest duration, a third one is ignored.", line)
    if (low is None) != (high is None) and not one:
        given, lacking = ("shortest", "longest") if low else ("longest", "shortest")
        draft.fault(f"the task has a {given} duration but no {lacking}. Give both, even if equal.", line)
    if "mode" in keys and "distribution" not in keys:
        mode = keys.pop("mode")
        if low and high and not _are_equal((low, mode, high), draft):
            keys |= {"distribution": "triangular", "low": low, "mode": mode, "high": high}
        one = one or mode
    return [low or one or high, high or one or low] if low or high else one


def _are_equal(times: tuple[str, ...], draft: Draft) -> bool:
    with contextlib.suppress(ValueError, KeyError):  # Validation reports what cannot be read.
        return len({read_duration(time, draft.mapping.get("unit", "s")) for time in times}) == 1
    return False


def _add_dependency(name: str, tie: Dependency, line: int, draft: Draft) -> None:
    later, earlier = draft.mapping["tasks"][name], draft.mapping["tasks"][tie.task]
    if tie.kind == "FS" and later.setdefault("after", {}).setdefault(tie.task, tie.gap) == tie.gap:
        return
    when = earlier.get("when", {}) | later.get("when", {})
    if earlier.get("when", {}).items() <= when.items():  # Otherwise the two tasks never both count.
        ends = {"from": _EVENT_OF[tie.kind[0]](tie.task), "to": _EVENT_OF[tie.kind[1]](name)}
        draft.add_link(ends | tie.gap | {"when": when}, line)


def _settle_unit(times: list[tuple[int, str]], draft: Draft) -> None:
    """Where nothing else gives the plan's unit, it is the smallest that the cells name."""
    units = {unit: line for line, text in reversed(times) for unit in units_in(text)}
    if "d" in units and len(units) > 1:
        cause = "a day counts as 24 hours, though a project tool's working day is shorter."
        draft.doubt(f"{cause} If working days are meant, write them in hours.", units["d"])
    if "unit" in draft.mapping or not units:
        return
    unit = draft.mapping["unit"] = min(units, key=SECONDS_PER_UNIT.__getitem__)
    for line, text in times:
        if BARE_NUMBER.fullmatch(text) and text.strip("0.,"):
            cause = f"{quoted(text)} has no unit, though other times have."
            remedy = "Add one, or name it in the heading, as in `duration (min)`."
            if len(units) > 1:
                draft.fault(f"{cause} {remedy}", line)
            else:
                draft.doubt(f"{cause} It is taken to be in {unit}, like them. {remedy}", line)
            return
