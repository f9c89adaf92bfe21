"""A spreadsheet as an Excel workbook (xlsx)."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

import openpyxl
from openpyxl.utils import range_boundaries

from strategies.basics.errors import PlanError
from strategies.basics.text import quoted
from strategies.formats.common.draft import Draft, refuse, refuse_past
from strategies.formats.common.xml_tree import guarded_parser
from strategies.formats.tables.columns import kind_of_header
from strategies.formats.tables.layout import rows_of
from strategies.formats.tables.records import SheetRow
from strategies.formats.tables.sheet import NO_HEADER, read_rows
from strategies.plan import limits
from strategies.plan.model import Plan
from strategies.plan.values.fields import described

LONGEST_CELL = 32_767  # Excel's own limit
_LAST_ROW = 1 << 20


class _Survey:
    """A first pass over a workbook's XML, which enforces the limits before the library builds anything.

    It also notes what the library hides when it streams: merged cells, and formulas without a result.
    A program that cannot compute formulas stores nothing for them, or else stores 0 and marks the
    workbook to be computed when it is opened.
    """

    def __init__(self, data: bytes) -> None:
        self.merged: dict[str, list[str]] = {}
        self.uncomputed: dict[str, list[str]] = {}
        self._zeros: dict[str, list[str]] = {}
        self._stale = self._is_formula = False
        self._stored = ""
        self._elements = self._depth = 0
        self._part = self._cell = ""
        self._in_value = self._is_text = False
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
                refuse_past(limits.FILE_BYTES >> 20, "MiB when unpacked")
            if "xl/workbook.xml" not in archive.namelist():
                refuse("this archive is no Excel workbook. Unpack it, or save the sheet as .xlsx or CSV.")
            for part in archive.infolist():
                self._part, self._depth = part.filename, 0
                with archive.open(part) as file:
                    self._scan(file)
        for name, cells in self._zeros.items() if self._stale else ():
            self.uncomputed.setdefault(name, []).extend(cells)

    def _scan(self, file: Any) -> None:
        parser = guarded_parser()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        try:
            parser.ParseFile(file)
        except expat.ExpatError:
            if self._part.endswith((".xml", ".rels")):  # The others are pictures and the like.
                raise

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._elements, self._depth = self._elements + 1, self._depth + 1
        if self._elements > limits.VALUES:
            refuse_past(limits.VALUES, "elements")
        if self._depth > limits.NESTING:
            refuse_past(limits.NESTING, "levels of nesting")
        tag = tag.rpartition(":")[2]
        self._in_value = tag == "v"
        if tag == "c":
            self._cell, self._is_text = attributes.get("r", "A1"), attributes.get("t") == "str"
            self._is_formula, self._stored = False, ""
        elif tag == "f":
            self._is_formula = True
        elif tag == "calcPr":
            # With either mark, the workbook does not vouch for the results that it stores.
            self._stale = attributes.get("fullCalcOnLoad") in ("1", "true") or attributes.get(
                "calcOnSave"
            ) in ("0", "false")
        elif tag == "mergeCell":
            self.merged.setdefault(self._part, []).append(attributes["ref"])

    def _text(self, text: str) -> None:
        if self._in_value and self._is_formula:
            self._stored += text.strip()

    def _end(self, tag: str) -> None:
        self._depth -= 1
        if self._is_formula and tag.rpartition(":")[2] == "c":
            if not self._stored and not self._is_text:  # A formula may well give empty text.
                self.uncomputed.setdefault(self._part, []).append(self._cell)
            elif self._stored in ("", "0", "0.0"):
                self._zeros.setdefault(self._part, []).append(self._cell)


def read(data: bytes) -> Draft:
    try:
        # The library warns of styles and extensions, which do not matter here.
        with warnings.catch_warnings(action="ignore"):
            tables = list(_tables(data))
    except PlanError:
        raise
    except Exception as error:  # Neither zipfile nor openpyxl has one type for a damaged file.
        cause = f"the workbook is damaged or cut off ({type(error).__name__})."
        refuse(f"{cause} Open it in a spreadsheet, and save it again as .xlsx or CSV.")
    if not tables:
        refuse(NO_HEADER)
    (title, rows, draft), *others = tables
    for other, _, _ in others:
        draft.doubt(
            f"only the sheet {quoted(title)} is read. If {quoted(other)} belongs to the plan, join them."
        )
    return read_rows(rows, draft, decimal_mark=".")


def _tables(data: bytes) -> Iterator[tuple[str, list[SheetRow], Draft]]:
    """Each sheet that has a header, the visible ones first."""
    survey = _Survey(data)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    cells = 0
    for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
        sheet.reset_dimensions()  # The dimensions that the file states may leave rows out.
        rows: dict[int, list[str]] = {}
        for line, row in enumerate(sheet.iter_rows(), 1):
            cells += len(row) or 1
            if cells > limits.VALUES or line > _LAST_ROW:
                refuse_past(limits.VALUES, "cells", line)
            if any(texts := [_text(cell) for cell in row]):
                rows[line] = texts
        header = next((line for line, texts in rows.items() if kind_of_header(texts)), None)
        if header is not None:
            draft, part = Draft(), sheet._worksheet_path
            _fill_merged(rows, survey.merged.get(part, []), header)
            for name in survey.uncomputed.get(part, []):
                cause = f"the formula in {quoted(name)} has no stored result."
                draft.fault(
                    f"{cause} Open the file in a spreadsheet, recalculate it and save it.",
                    range_boundaries(name)[1],
                )
            for other in book.sheetnames:
                if other != sheet.title and re.match("(?i)resource|capacit", other):
                    cause = f"the sheet {quoted(other)} is not read."
                    draft.doubt(f"{cause} Give each capacity above the header, as `resource | oven | 2`.")
            yield sheet.title, list(rows.items()), draft


def _text(cell: Any) -> str:
    """What a cell holds, written so that the plan's rules read it rightly or refuse it."""
    value = cell.value
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        # A spreadsheet takes 1:30 for hours and minutes without asking, and then shows no seconds.
        if seconds or re.search("[sS]", cell.number_format):
            if minutes < 0:
                return f"{value.total_seconds():.3f} s"
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value).strip()


def _fill_merged(rows: dict[int, list[str]], ranges: list[str], header: int) -> None:
    """A value merged down a column counts in each row. Merged across columns, it could mean anything."""
    work = 0
    for left, top, right, bottom in map(range_boundaries, ranges):
        work += (right - left + 1) * (bottom - top + 1)
        if work > limits.VALUES:
            refuse_past(limits.VALUES, "merged cells", top)
        value = "".join(rows.get(top, [])[left - 1 : left])
        if top <= header or not value or value.startswith("#"):
            continue
        if left < right:
            refuse(
                f"{described(value)} is merged across columns. Unmerge it, or start a comment with #.", top
            )
        for cells in filter(None, map(rows.get, range(top, bottom + 1))):
            cells += [""] * (left - len(cells))
            cells[left - 1] = value


def write(plan: Plan) -> tuple[bytes, list[str]]:
    rows, losses = rows_of(plan)
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "tasks" if plan.tasks else "links"
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if len(str(value)) > LONGEST_CELL:
                refuse(f"a cell would pass Excel's limit of {LONGEST_CELL:,} characters. Write YAML or JSON.")
            if value != "":
                cell = sheet.cell(line, column, value)
                if isinstance(value, str):
                    cell.data_type = "s"  # Text must never become a formula.
    content = io.BytesIO()
    book.save(content)
    return content.getvalue(), losses
