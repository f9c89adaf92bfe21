"""A spreadsheet as rows of text: settings and titles, then a table of tasks, one of links, or both."""

from __future__ import annotations

from strategies.formats.common.draft import Draft, refuse, refuse_past
from strategies.formats.tables.columns import TableKind, kind_of_header
from strategies.formats.tables.link_sheet import read_links
from strategies.formats.tables.preamble import ask_for_choices, read_resources, read_settings
from strategies.formats.tables.records import InputTable, SheetRow, read_table, settle_decimals
from strategies.formats.tables.task_sheet import read_tasks, tidy_times
from strategies.plan import limits
from strategies.plan.values.quantities import UNIT_OF_WORD

NO_HEADER = (
    "no row has the headings `task` and `duration`, or `from` and `to`. "
    "Put a header above the rows, such as: task, duration, predecessors."
)


def read_rows(rows: list[SheetRow], draft: Draft, *, decimal_mark: str | None = None) -> Draft:
    """Fill the draft from a sheet's rows. `decimal_mark` is given where the file's kind settles it."""
    for line, cells in rows:
        if any(cells[limits.COLUMNS :]):
            refuse_past(limits.COLUMNS, "columns", line)
        del cells[limits.COLUMNS :]
    headers = _headers(rows)
    starts = [*headers.values(), len(rows)]
    titles = read_settings(rows[: starts[0]], draft)
    tables = {
        kind: read_table(kind, rows[start], rows[start + 1 : end], draft)
        for (kind, start), end in zip(headers.items(), starts[1:], strict=True)
    }
    if "tasks" in tables:
        tidy_times(tables["tasks"])
    settle_decimals(list(tables.values()), decimal_mark, draft)
    for table in tables.values():
        _take_unit(table, draft)
    if "links" in tables:
        read_links(tables["links"], draft)
    if "tasks" in tables:
        read_tasks(tables["tasks"], draft)
    read_resources(titles, draft)
    if "choices" not in draft.mapping:
        ask_for_choices(draft)
    return draft


def _headers(rows: list[SheetRow]) -> dict[TableKind, int]:
    """The index of each table's header.

    A second header must use the plain words, since a task `End` that follows `Start` is no header.
    """
    found = ((kind, i) for i, (_, cells) in enumerate(rows) if (kind := kind_of_header(cells)))
    first, start = next(found, None) or refuse(NO_HEADER)
    other: TableKind = "links" if first == "tasks" else "tasks"
    words = {"from", "to"} if other == "links" else {"task"}
    for i in range(start + 1, len(rows)):
        if words.issubset(map(str.lower, rows[i][1])) and kind_of_header(rows[i][1]) == other:
            return {first: start, other: i}
    return {first: start}


def _take_unit(table: InputTable, draft: Draft) -> None:
    """Unless a setting gives the plan's unit, it is the first that a heading or a row gives."""
    given = [
        *table.units.values(),
        *(record["unit"] for record in table.records.values() if "unit" in record),
    ]
    if given:
        draft.mapping.setdefault("unit", UNIT_OF_WORD.get(given[0].lower(), "s"))
