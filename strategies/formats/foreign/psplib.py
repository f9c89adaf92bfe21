"""Projects of PSPLIB (`.sm`) and of ProGen/max (`.sch`): a task for each job, the two dummies included."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from strategies.basics.text import counted
from strategies.formats.common.draft import Draft, refuse, refuse_past
from strategies.plan import limits
from strategies.plan.tasks import start_of
from strategies.plan.values.fields import described

_CUT_OFF = "If the file is cut off, get a whole copy; if it was edited, correct the count."
_SUCCESSORS, _DURATIONS, _CAPACITIES = "PRECEDENCE RELATIONS", "REQUESTS/DURATIONS", "RESOURCEAVAILABILITIES"
_PROJECT = "PROJECT INFORMATION"
_HEADING = re.compile(
    r"(?i)(?P<project>project ?information)|(?P<successors>precedence ?relations)"
    r"|(?P<durations>requests ?/ ?durations)|(?P<capacities>resource ?availabilities)"
)
_TITLES = {"project": _PROJECT, "successors": _SUCCESSORS, "durations": _DURATIONS, "capacities": _CAPACITIES}


class _Row(NamedTuple):
    line: int
    numbers: list[int]


def read(text: str) -> Draft:
    """Read either layout. Only PSPLIB's own has words in it."""
    if sum(1 for _ in re.finditer(r"\S+", text)) > limits.VALUES:
        refuse_past(limits.VALUES, "values")
    lines = [(i, " ".join(line.split())) for i, line in enumerate(text.split("\n"), 1) if line.strip()]
    draft = Draft({"tasks": {}})
    if lines[0][1][0].isdigit():
        _read_lags([_row(*line) for line in lines], draft)
    else:
        _read_sections(lines, draft)
    return draft


def _row(line: int, text: str) -> _Row:
    words = re.sub(r"[\[\]]", " ", text).split()
    for word in words:
        if not re.fullmatch("-?[0-9]{1,15}", word):
            refuse(f"expected a whole number, but found {described(word)}. Correct it.", line)
    if not words:
        refuse("expected numbers on this line. Correct or remove it.", line)
    return _Row(line, list(map(int, words)))


def _read_sections(lines: list[tuple[int, str]], draft: Draft) -> None:
    """PSPLIB's layout, in which a successor starts after its job has ended."""
    counts, sections = _sections(lines)
    _refuse_used_up(counts.get("nonrenewable"), counts.get("doubly"))
    if "projects" in counts and counts["projects"].numbers != [1]:
        refuse("the file holds several projects. Keep one in a file.", counts["projects"].line)
    for title in (_SUCCESSORS, _DURATIONS, _CAPACITIES):
        if title not in sections:
            refuse(f"the section `{title}` is missing. Add it, or get a whole copy.")
    for key in ("jobs", "renewable"):
        if key not in counts:
            refuse(f"the count of `{key}` is missing from the head of the file. Add it.")
    _refuse_modes(sections[_SUCCESSORS])
    for title in (_SUCCESSORS, _DURATIONS):
        if (stated := counts["jobs"].numbers[0]) != len(sections[title]):
            cause = f"the count is {counted(stated, 'job')}, but `{title}` has {len(sections[title]):,}."
            refuse(f"{cause} {_CUT_OFF}", counts["jobs"].line)
    tasks = _add_jobs(sections[_DURATIONS], sections[_CAPACITIES], counts["renewable"].numbers[0], draft)
    for line, job, later, _ in _successors(sections[_SUCCESSORS], tasks, with_lags=False):
        tasks[later].setdefault("after", {})[job] = {}
        draft.lines["tasks", later, "after", job] = line
    for release in (row.numbers[2] for row in sections.get(_PROJECT, []) if any(row.numbers[2:3])):
        for task in tasks.values():
            if "after" not in task:
                task["earliest"] = release


def _sections(lines: list[tuple[int, str]]) -> tuple[dict[str, _Row], dict[str, list[_Row]]]:
    """The counts at the head of the file by their first word, and the rows of numbers by their section."""
    counts: dict[str, _Row] = {}
    sections: dict[str, list[_Row]] = {}
    rows: list[_Row] | None = None
    for line, text in lines:
        if heading := _HEADING.match(text):
            if (title := _TITLES[str(heading.lastgroup)]) in sections:
                refuse(f"the section `{title}` is given twice. Keep one project in a file.", line)
            rows = sections[title] = []
        elif rows is None:
            if count := re.match(r"[- ]*([A-Za-z]+)[^:]*: ?([0-9]{1,15})\b", text):
                counts[count[1].lower()] = _Row(line, [int(count[2])])
        elif text[0].isdigit():
            rows.append(_row(line, text))
    return counts, sections


def _read_lags(rows: list[_Row], draft: Draft) -> None:
    """ProGen/max's layout, in which each successor starts at least a lag after its job has started."""
    head, *rows = rows
    if len(head.numbers) < 2:
        refuse("expected the numbers of jobs and of resources on the first line. Add them.", head.line)
    _refuse_used_up(*(_Row(head.line, [count]) for count in head.numbers[2:4]))
    jobs, resources = head.numbers[0] + 2, head.numbers[1]  # The count leaves out the two dummies.
    _refuse_modes(rows[:jobs])
    if len(rows) != (needed := 2 * jobs + bool(resources)):
        cause = f"{counted(jobs - 2, 'job')} would take {needed:,} more lines, but there are {len(rows):,}."
        refuse(f"{cause} {_CUT_OFF}", head.line)
    tasks = _add_jobs(rows[jobs : 2 * jobs], rows[2 * jobs :], resources, draft)
    first = next(iter(tasks), None)
    for line, job, later, lag in _successors(rows[:jobs], tasks, with_lags=True):
        draft.add_link({"from": start_of(job), "to": start_of(later), "min": lag}, line)
        if later == first:
            # A lag back to the first dummy is a deadline, which binds only if that dummy stays at time 0.
            tasks[later]["deadline"] = tasks[later]["duration"]


def _refuse_used_up(*counts: _Row | None) -> None:
    for kind, count in zip(("nonrenewable", "doubly constrained"), counts, strict=False):
        if count and count.numbers[0]:
            cause = f"{kind} resources are used up, but a plan's resources are always given back."
            refuse(f"{cause} Remove them, and check their totals yourself.", count.line)


def _refuse_modes(rows: list[_Row]) -> None:
    for line, (job, *rest) in rows:
        if rest and rest[0] != 1:
            cause = f"job {job} has {rest[0]} modes, and only one can be read."
            refuse(f"{cause} Keep one, or write the modes as a choice in a plan of your own.", line)


def _name(job: int) -> str:
    return f"job{job}"


def _add_jobs(rows: list[_Row], capacities: list[_Row], count: int, draft: Draft) -> dict[str, Any]:
    """Add the resources, and a task for each row of job, mode, duration and demands. Returns the tasks."""
    if [len(row.numbers) for row in capacities] != [count] * bool(count):
        line = capacities[-1].line if capacities else None
        refuse(f"expected one line with the capacities of {counted(count, 'resource')}. {_CUT_OFF}", line)
    resources = [f"R{i + 1}" for i in range(count)]
    for line, numbers in capacities:
        draft.mapping["resources"] = dict(zip(resources, numbers, strict=True))
        draft.lines["resources",] = line
    tasks: dict[str, Any] = draft.mapping["tasks"]
    for line, numbers in rows:
        if len(numbers) != 3 + count:
            expected = f"a job, its mode, its duration and {counted(count, 'demand')}"
            refuse(f"expected {expected}, but found {counted(len(numbers), 'number')}. Correct them.", line)
        job, _, duration, *demands = numbers
        if _name(job) in tasks:
            refuse(f"job {job} is given twice. Remove or renumber one.", line)
        uses = {name: units for name, units in zip(resources, demands, strict=True) if units}
        tasks[_name(job)], draft.lines["tasks", _name(job)] = {"duration": duration, "uses": uses}, line
    return tasks


def _successors(rows: list[_Row], tasks: dict[str, Any], with_lags: bool) -> list[tuple[int, str, str, int]]:
    """The line, the job, the successor and the lag of each precedence."""
    found, seen = [], set()
    for line, numbers in rows:
        count = numbers[2] if len(numbers) > 2 else -1
        if count < 0 or len(numbers) != 3 + count * (1 + with_lags):
            expected = "a job, its modes, the number of its successors, and that many successors"
            refuse(f"expected {expected}{' and lags' * with_lags}. Correct the line.", line)
        job, successors, lags = numbers[0], numbers[3 : 3 + count], numbers[3 + count :] or [0] * count
        if job in seen:
            refuse(f"job {job} is given twice. Remove or renumber one.", line)
        seen.add(job)
        for number in (job, *successors):
            if _name(number) not in tasks:
                refuse(f"job {number} has no line with its duration. Add one, or correct the number.", line)
        found += [(line, _name(job), _name(later), lag) for later, lag in zip(successors, lags, strict=True)]
    return found
