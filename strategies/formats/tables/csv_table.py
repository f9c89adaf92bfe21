"""A spreadsheet as text, between commas, semicolons or tabs."""

from __future__ import annotations

import csv
import io
import re

from strategies.formats.common.draft import Draft, refuse, refuse_past
from strategies.formats.tables.columns import kind_of_header
from strategies.formats.tables.layout import Cell, rows_of
from strategies.formats.tables.records import SheetRow
from strategies.formats.tables.sheet import NO_HEADER, read_rows
from strategies.plan import limits
from strategies.plan.model import Plan

MOST_ROWS = limits.LINKS + limits.EVENTS + 2 * limits.CHOICES
_DELIMITERS = ",;\t|"
_MAYBE_HEADER = re.compile(
    r"(?im)^(?=.*(?:from|start|source|task|name|activit|job|step|operation|descr|id|n[or]|number|#)).*"
)
# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
_NEEDS_APOSTROPHE = re.compile(r"'*[-=+@]")


def find_delimiter(text: str) -> str | None:
    """The character that parts the headings in the first header, or None if the text has no header."""
    for match in _MAYBE_HEADER.finditer(text):
        for delimiter in _DELIMITERS:
            if delimiter in match[0] and kind_of_header(match[0].split(delimiter, limits.COLUMNS)):
                return delimiter
    return None


def read(text: str) -> Draft:
    delimiter = find_delimiter(text)
    if delimiter is None:
        refuse(NO_HEADER)
    if text.count(delimiter) + text.count("\n") > limits.VALUES:
        refuse_past(limits.VALUES, "cells")
    rows: list[SheetRow] = []
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line:
                _refuse_swallowed_rows(cells, delimiter, line)
            if any(cells := [_unguarded(cell.strip()) for cell in cells]):
                rows.append((line, cells))
            if len(rows) > MOST_ROWS:
                refuse_past(MOST_ROWS, "rows", line)
            line = reader.line_num + 1
    except csv.Error:
        refuse("a cell here passes the limit of 131,072 characters. Check that its quotes are closed.", line)
    return read_rows(rows, Draft(), decimal_mark=None if delimiter == ";" else ".")


def _refuse_swallowed_rows(cells: list[str], delimiter: str, line: int) -> None:
    """A stray quote makes one cell of all the rows up to the next quote."""
    if any(cell.partition("\n")[2].count(delimiter) >= 2 for cell in cells):
        refuse("a double quote opens here and takes in rows of cells. Close or remove it.", line)


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _NEEDS_APOSTROPHE.match(cell) else cell


def _guarded(cell: Cell) -> Cell:
    return f"'{cell}" if isinstance(cell, str) and _NEEDS_APOSTROPHE.match(cell) else cell


def _write(plan: Plan, delimiter: str) -> tuple[str, list[str]]:
    rows, losses = rows_of(plan)
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(map(_guarded, row) for row in rows)
    content = text.getvalue()
    # Without the mark, Excel reads accents in the machine's code page.
    return content if content.isascii() else "\N{BYTE ORDER MARK}" + content, losses


def write_csv(plan: Plan) -> tuple[str, list[str]]:
    return _write(plan, ",")


def write_tsv(plan: Plan) -> tuple[str, list[str]]:
    return _write(plan, "\t")
