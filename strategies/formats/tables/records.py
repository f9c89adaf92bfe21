"""A table as records: for each row, the text of its cells by column."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from strategies.basics.text import listed, quoted, suggestion
from strategies.formats.common.draft import Draft
from strategies.formats.tables.cells import BARE_NUMBER, read_demands, read_list, read_pairs
from strategies.formats.tables.columns import (
    COLUMNS,
    DISTRIBUTION_COLUMNS,
    LENGTH_COLUMNS,
    NUMBER_COLUMNS,
    TIME_COLUMNS,
    Heading,
    TableKind,
    headings_of,
)
from strategies.plan.values.fields import described
from strategies.plan.values.quantities import UNIT_OF_WORD

SheetRow = tuple[int, list[str]]  # A row's line and its cells.
TableRow = dict[str, str]
_THREE_DECIMALS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # The mark may also part thousands.


class InputTable(NamedTuple):
    """The rows under one header, by line. `units` has those that the headings give, by column."""

    line: int
    columns: list[str | None]
    units: dict[str, str]
    records: dict[int, TableRow]


def read_table(kind: TableKind, header: SheetRow, body: list[SheetRow], draft: Draft) -> InputTable:
    """The table without its notes and comments. Columns that it cannot place are reported to the draft."""
    line, cells = header
    headings = headings_of(cells, kind)
    columns = [heading.column for heading in headings]
    used = {i for _, row in body for i, cell in enumerate(row) if cell}
    for i, (cell, column) in enumerate(zip(cells, columns, strict=True)):
        if column not in (None, "note") and columns.index(column) < i:
            both = f"{described(cells[columns.index(column)])} and {described(cell)}"
            draft.fault(f"the columns {both} both give `{column}`. Remove or rename one.", line)
        elif column is None and cell and i in used:
            _unknown_column(cell, kind, columns, line, draft)
    units = {column: unit for column, unit in headings if column and unit}
    return InputTable(line, columns, units, dict(_records(headings, header, body, draft)))


def _unknown_column(cell: str, kind: TableKind, columns: list[str | None], line: int, draft: Draft) -> None:
    """Only where the columns that carry the verdict are all there can another be passed over."""
    absent = [column for column in COLUMNS[kind] if column not in columns and column != "note"]
    hint = suggestion(cell[:100].lower(), absent)
    lacking: list[str]
    if kind == "links":
        lacking = [column for column in ("min", "max", "contingent") if column in absent]
    else:
        lacking = ["after"] * {"after", "before"}.isdisjoint(columns)
        lacking += ["duration"] * set(LENGTH_COLUMNS).isdisjoint(columns)
        lacking += [column for column in ("min", "max", "resources", "deadline") if f"`{column}`" in hint]
    if lacking:
        meant = listed(map(quoted, lacking), "or")
        hint = hint or f" If it is {meant}, call it so; to pass over it, call it `note`."
        draft.fault(f"unknown column {described(cell)}.{hint}", line)
    else:
        draft.doubt(f"the column {described(cell)} is ignored.{hint or ' Call it `note` to say so.'}", line)


def _records(
    headings: list[Heading], header: SheetRow, body: list[SheetRow], draft: Draft
) -> Iterator[tuple[int, TableRow]]:
    width = max(i for i, cell in enumerate(header[1]) if cell) + 1
    for line, cells in body:
        filled = [(i, cell) for i, cell in enumerate(cells) if cell]
        if cells == header[1] or (len(filled) == 1 and filled[0][1].startswith("#")):
            continue  # This is a comment, or the header again, as on each page of a printout.
        stray = [cell for i, cell in filled if i >= width or not header[1][i]]
        if stray and filled[-1][0] >= width:
            draft.fault(
                f"{described(stray[-1])} is in a column without a heading. Add one, or, if a comma "
                "split a number or a name, put that in double quotes.",
                line,
            )
            continue
        if stray:
            draft.doubt_once("a column without a heading is ignored. Call it `note` to say so.", line)
        columns = ((headings[i].column, cell) for i, cell in filled)
        record = {column: cell for column, cell in columns if column and column != "note"}
        if record:
            yield line, record


def settle_decimals(tables: list[InputTable], mark: str | None, draft: Draft) -> None:
    """`1,500` and `1.500` are 1.5 only where the sheet's other numbers show that mark to be decimal."""
    records = (item for table in tables for item in table.records.items())
    numbers = [(line, record, key) for line, record in records for key in record if key in NUMBER_COLUMNS]
    marks = {mark} if mark else set()
    for _, record, key in numbers:
        if re.fullmatch(r"-?[0-9]+[.,][0-9]+", text := record[key]) and not _THREE_DECIMALS.fullmatch(text):
            marks.add("," if "," in text else ".")
    for line, record, key in numbers:
        if (match := _THREE_DECIMALS.fullmatch(record[key])) is None:
            continue
        if marks == {match[1]}:
            record[key] = record[key].replace(",", ".")
        elif match[1] == ".":
            cause = f"`{match[0]}` is ambiguous: the point may mark decimals or thousands."
            draft.fault(f"`{key}`: {cause} Write {match[0]}0 or {match[0].replace('.', '')}.", line)


def with_units(record: TableRow, table: InputTable, line: int, draft: Draft) -> TableRow:
    """The record, in which each bare number of time has the unit that its row or its heading gives."""
    record = dict(record)
    row_unit = record.pop("unit", None)
    if row_unit and row_unit.lower() not in UNIT_OF_WORD:
        draft.fault(
            f"expected a unit of time, but found {described(row_unit)}. Use ms, s, min, h or d.", line
        )
        row_unit = None

    if "samples" in record:
        samples = [text for text in re.split(r"[\s;]+|,\s+", record["samples"]) if text]
        record["samples"] = ";".join(_timed(text, row_unit) for text in samples)
    if row_unit or table.units:
        record |= {k: _timed(record[k], row_unit or table.units.get(k)) for k in TIME_COLUMNS if k in record}
    return record


def _timed(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit and BARE_NUMBER.fullmatch(text) else text


def nested_keys(record: TableRow, line: int, draft: Draft) -> dict[str, Any]:
    """The record with the keys that tasks and links share in the form that a plan gives them."""
    keys: dict[str, Any] = dict(record)
    if "when" in keys:
        keys["when"] = read_pairs(keys["when"], line, draft)
    if "uses" in keys:
        keys["uses"] = read_demands(keys["uses"], line, draft)
    if text := keys.get("outcomes"):
        weighed = re.search("[=:]", text) and not text.startswith('["')
        keys["outcomes"] = (read_pairs if weighed else read_list)(text, line, draft)
    if "samples" in keys:
        keys["samples"] = keys["samples"].split(";")
    distribution = {key: keys.pop(key) for key in DISTRIBUTION_COLUMNS if key in keys}
    if "distribution" in keys:
        keys["distribution"] = {"type": keys["distribution"].lower(), **distribution}
    elif distribution:
        keys["distribution"] = distribution
    if relax := {key.split()[1]: keys.pop(key) for key in record if key.startswith("relax ")}:
        keys["relax"] = relax
    return keys
