"""The columns of a table of tasks or links, and what people call them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from strategies.plan.values.quantities import UNIT_OF_WORD

TableKind = Literal["tasks", "links"]

# Each column's own name, then its other names. Case, spaces and punctuation do not count.
_MIN = "minimum lb lower lowerbound minduration mintime"
_MAX = "maximum ub upper upperbound maxduration maxtime"
_CONTINGENT = "uncertain uncontrollable iscontingent"
_NOTE = "notes comment comments remark remarks"
_SHARED = {
    "when": "guard",
    "outcomes": "",
    "unit": "units",
    "distribution": "",
    "mean": "",
    "sd": "std stddev deviation",
    "low": "",
    "mode": "",
    "high": "",
    "samples": "",
    "truncate": "",
    "relax min": "",
    "relax max": "",
    "relax lowest": "lowest",
    "relax highest": "highest",
}
_NAMES: dict[TableKind, dict[str, str]] = {
    "links": {
        "from": "start source fromevent startevent",
        "to": "end target toevent endevent",
        "min": _MIN,
        "max": _MAX,
        "contingent": _CONTINGENT,
        "name": "link linkname activity task",
        "uses": "",
        "defer": "",
        **_SHARED,
        "note": f"{_NOTE} description id no nr",
    },
    "tasks": {
        "task": "tasks name taskname activity activities activityname job jobname step operation",
        "id": "no nr number taskid taskno tasknumber activityid activityno jobid",
        "duration": "durations time estimate estimatedduration plannedduration originalduration",
        "min": f"{_MIN} durationmin durationminimum minimumduration minimumtime timemin shortest "
        "shortestduration bestcase optimistic optimisticduration optimistictime optimisticestimate",
        "max": f"{_MAX} durationmax durationmaximum maximumduration maximumtime timemax longest "
        "longestduration worstcase pessimistic pessimisticduration pessimistictime pessimisticestimate",
        "contingent": _CONTINGENT,
        "after": "predecessor predecessors pred preds immediatepredecessor immediatepredecessors dependson "
        "dependency dependencies precededby prerequisite prerequisites",
        "before": "successor successors",
        "resources": "resource uses resourcename resourcenames machine machines equipment",
        "earliest": "earlieststart release releasetime notbefore",
        "deadline": "due dueby duedate finishby",
        **_SHARED,
        "mode": "likely mostlikely mostlikelyduration mostlikelytime mostlikelyestimate",
        "payload": "",
        "start": "startdate starttime begin",
        "finish": "end enddate endtime finishdate finishtime",
        "level": "outlinelevel",
        "summary": "",
        "description": "taskdescription activitydescription",
        "note": _NOTE,
    },
}
COLUMNS = {kind: tuple(names) for kind, names in _NAMES.items()}
DISTRIBUTION_COLUMNS = ("mean", "sd", "low", "mode", "high", "samples", "truncate")
LENGTH_COLUMNS = ("duration", "min", "max", "mean", "sd", "low", "mode", "high")
TIME_COLUMNS = (*LENGTH_COLUMNS, "earliest", "deadline", "relax lowest", "relax highest")
NUMBER_COLUMNS = (*TIME_COLUMNS, "relax min", "relax max")
_COLUMN_OF = {
    kind: {name: key for key, others in names.items() for name in (key.replace(" ", ""), *others.split())}
    for kind, names in _NAMES.items()
}


class Heading(NamedTuple):
    """`max (min)` is the column `max` in the unit `min`. `column` is None where the text names none."""

    column: str | None
    unit: str | None = None


def headings_of(cells: Iterable[str], kind: TableKind) -> list[Heading]:
    """What each cell of a header means in a table of that kind."""
    words = [re.findall(r"[^\W_]+", cell[:100].lower().replace("(s)", " s ")) or [cell] for cell in cells]
    headings = [_heading(each, kind) for each in words]
    columns = [heading.column for heading in headings]
    if kind == "tasks" and ("max" not in columns or columns.count("min") > 1):
        # Beside `Duration max`, `Duration min` is the minimum. Anywhere else it is in minutes.
        minutes = Heading("duration", "min")
        headings = [
            minutes if each in (["duration", "min"], ["time", "min"]) else heading
            for each, heading in zip(words, headings, strict=True)
        ]
    return headings


def _heading(words: list[str], kind: TableKind) -> Heading:
    known, stem = _COLUMN_OF[kind], "".join(words[:-1])
    column = known.get(stem) or known.get(stem.removesuffix("in"))
    if column in TIME_COLUMNS and words[-1] == "s":
        return Heading(column, "s")  # `Duration (s)` is in seconds, though `Resource(s)` is a plural.
    if (whole := "".join(words)) in known:
        return Heading(known[whole])
    if column in TIME_COLUMNS and words[-1] in UNIT_OF_WORD:
        return Heading(column, UNIT_OF_WORD[words[-1]])
    if kind == "tasks" and whole in ("seconds", "minutes", "hours", "days"):
        return Heading("duration", UNIT_OF_WORD[whole])
    return Heading(known["id"] if whole == "#" else None)


def kind_of_header(cells: Iterable[str]) -> TableKind | None:
    """Which table this row is the header of, if any."""
    cells = [cell for cell in cells if cell]
    as_tasks = {heading.column for heading in headings_of(cells, "tasks")}
    named, timed = as_tasks & {"task", "id", "description"}, as_tasks & {*LENGTH_COLUMNS, "samples"}
    if {"from", "to"} <= {heading.column for heading in headings_of(cells, "links")}:
        # Project tools put a task's `Start` and `End` beside its predecessors.
        return "tasks" if named and timed and {"start", "after"} <= as_tasks else "links"
    if named and (timed or "after" in as_tasks or {"start", "finish"} <= as_tasks):
        return None if any(cell.strip().isdigit() for cell in cells) else "tasks"
    return None
