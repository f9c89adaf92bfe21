"""A spreadsheet of links as rows of text: optional settings and titles, a header, then a link a row."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from strategies.basics.errors import PlanError
from strategies.basics.text import listed, quoted, suggestion
from strategies.formats.common.draft import Draft, refuse, refuse_past
from strategies.formats.common.json_text import JsonText, given_twice
from strategies.formats.common.losses import lost_details
from strategies.formats.tables.columns import (
    COLUMNS,
    DISTRIBUTION_COLUMNS,
    DURATION_COLUMNS,
    NUMBER_COLUMNS,
    Heading,
    is_header,
)
from strategies.plan import limits
from strategies.plan.model import Plan
from strategies.plan.values.fields import described
from strategies.plan.values.quantities import UNIT_OF_WORD

Row = tuple[int, list[str]]  # its line and its cells
Cell = str | int | float
NO_HEADER = "no row has the headings `from` and `to`. Put a header above the links: from, to, min, max."
_SETTINGS = ("name", "unit", "origin")
_DEFINITIONS = ("choice", "event")
_BARE_NUMBER = re.compile(r"[-+]?[0-9.,][0-9.,_' ]*([eE][-+]?[0-9]+)?")
_THREE_DECIMALS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # or a thousands mark


def read_rows(rows: list[Row], draft: Draft, *, decimal_mark: str | None = None) -> Draft:
    """`decimal_mark` is given where the file's kind settles it."""
    for line, cells in rows:
        if any(cells[limits.COLUMNS :]):
            refuse_past(limits.COLUMNS, "columns", line)
        del cells[limits.COLUMNS :]
    header = next((i for i, (_, cells) in enumerate(rows) if is_header(cells)), None)
    if header is None:
        refuse(NO_HEADER)
    for line, cells in rows[:header]:
        _read_setting(cells, line, draft)
    headings = _headings(rows[header], rows[header + 1 :], draft)
    records = list(_records(headings, rows[header], rows[header + 1 :], draft))
    if not records:
        draft.doubt("there are no links below the header.", rows[header][0])
    _settle_decimals(records, decimal_mark, draft)
    units = {heading.column: heading.unit for heading in headings if heading.unit}
    given = [*units.values(), *(record["unit"] for _, record in records if "unit" in record)]
    if given:
        draft.mapping.setdefault("unit", UNIT_OF_WORD.get(given[0].lower(), "s"))
    for line, record in records:
        draft.add_link(_link(record, units, line, draft), line)
    if "choices" not in draft.mapping:
        _ask_for_choices(draft)
    return draft


def _read_setting(cells: list[str], line: int, draft: Draft) -> None:
    """A row above the header is a setting, such as `unit | min` or `unit: min`, or else a title."""
    filled = [cell for cell in cells if cell] or [""]
    key, *values = filled if filled[1:] else map(str.strip, re.split("[:=]", filled[0], maxsplit=1))
    key = key.lower().strip("#: ").removesuffix("s")
    if key in _SETTINGS and values:
        if key in draft.mapping:
            draft.fault(given_twice(key, draft.lines[key,] or 0), line)
        draft.mapping[key], draft.lines[key,] = values[0], line
    elif key in _DEFINITIONS and values:
        name, *details = values
        if name in draft.mapping.setdefault(f"{key}s", {}):
            draft.fault(given_twice(name, draft.lines[f"{key}s", name] or 0), line)
        parts = zip(("options", "when"), details, strict=False) if key == "choice" else ()
        draft.mapping[f"{key}s"][name] = {part: _pairs(text, line, draft) for part, text in parts}
        draft.lines[f"{key}s", name] = line
    elif len(filled) > 2 and any(map(_BARE_NUMBER.fullmatch, filled[2:])):
        draft.doubt("this row is above the header, so it is no link. If it should be, move it down.", line)


def _headings(header: Row, body: list[Row], draft: Draft) -> list[Heading]:
    line, cells = header
    headings = [Heading.of(cell) for cell in cells]
    columns = [heading.column for heading in headings]
    used = {i for _, row in body for i, cell in enumerate(row) if cell}
    for i, (cell, column) in enumerate(zip(cells, columns, strict=True)):
        if column not in (None, "note") and columns.index(column) < i:
            both = f"{described(cells[columns.index(column)])} and {described(cell)}"
            draft.fault(f"the columns {both} both give `{column}`. Remove or rename one.", line)
        elif column is None and cell and i in used:
            _unknown_column(cell, columns, line, draft)
    return headings


def _unknown_column(cell: str, columns: list[str | None], line: int, draft: Draft) -> None:
    """Only where the columns that carry the verdict are all there can another be passed over."""
    hint = suggestion(cell[:100].lower(), [c for c in COLUMNS if c not in columns and c != "note"])
    lacking = [quoted(column) for column in ("min", "max", "contingent") if column not in columns]
    if lacking:
        hint = hint or f" If it is {listed(lacking, 'or')}, call it so; to pass over it, call it `note`."
        draft.fault(f"unknown column {described(cell)}.{hint}", line)
    else:
        draft.doubt(f"the column {described(cell)} is ignored.{hint or ' Call it `note` to say so.'}", line)


def _records(
    headings: list[Heading], header: Row, body: list[Row], draft: Draft
) -> Iterator[tuple[int, dict[str, str]]]:
    width = max(i for i, cell in enumerate(header[1]) if cell) + 1
    for line, cells in body:
        filled = [(i, cell) for i, cell in enumerate(cells) if cell]
        if cells == header[1] or (len(filled) == 1 and filled[0][1].startswith("#")):
            continue  # the header again, as on each page of a printout, or a comment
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
        if "from" in record and "to" in record:
            yield line, record
        elif record:
            lacking = listed(quoted(end) for end in ("from", "to") if end not in record)
            draft.fault(
                f"this row lacks {lacking}, so it is no link. Complete it; or remove it, if it holds "
                "totals or units. A unit goes in the heading, as in `max (min)`.",
                line,
            )


def _settle_decimals(records: list[tuple[int, dict[str, str]]], mark: str | None, draft: Draft) -> None:
    """`1,500` and `1.500` are 1.5 only where the table's other numbers show that mark to be decimal."""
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


def _link(record: dict[str, str], units: dict[str | None, str], line: int, draft: Draft) -> dict[str, Any]:
    row_unit = record.pop("unit", None)
    if row_unit and row_unit.lower() not in UNIT_OF_WORD:
        draft.fault(
            f"expected a unit of time, but found {described(row_unit)}. Use ms, s, min, h or d.", line
        )
        row_unit = None

    def timed(key: str, text: str) -> str:
        unit = row_unit or units.get(key)
        return f"{text} {unit}" if unit and _BARE_NUMBER.fullmatch(text) else text

    link: dict[str, Any] = {
        k: timed(k, text) if k in DURATION_COLUMNS else text for k, text in record.items()
    }
    if "when" in link:
        link["when"] = _pairs(link["when"], line, draft)
    if "samples" in link:
        link["samples"] = [
            timed("samples", text) for text in re.split(r"[\s;]+|,\s+", link["samples"]) if text
        ]
    distribution = {key: link.pop(key) for key in DISTRIBUTION_COLUMNS if key in link}
    if "distribution" in link:
        link["distribution"] = {"type": link["distribution"].lower(), **distribution}
    elif distribution:
        link["distribution"] = distribution
    if relax := {key.split()[1]: link.pop(key) for key in record if key.startswith("relax ")}:
        link["relax"] = relax
    return link


def _pairs(text: str, line: int, draft: Draft) -> dict[str, Any]:
    """`a=1; b=2`, `a: 1, b: 2` or JSON. A name alone has the value 0."""
    if text.startswith('{"'):
        try:
            document = JsonText(text)
        except PlanError:
            draft.fault(f"{described(text)} is not valid JSON. Write pairs such as a=b; c=d.", line)
            return {}
        pairs, repeats = dict(document.value), bool(document.faults)
    else:
        items = (item.strip() for item in re.split(r"[;\n]|,(?![0-9]+ ?(?:;|$))", text.strip("{}")))
        parts = [[*re.split("[=:]", item, maxsplit=1), "0"] for item in items if item]
        pairs = {name.strip(): value.strip() for name, value, *_ in parts}
        repeats = len(pairs) < len(parts)
    if repeats:
        draft.fault(f"a name is given twice in {described(text)}. Remove one.", line)
    return pairs


def _ask_for_choices(draft: Draft) -> None:
    """A misspelt option would become one more, with hardly a link to keep, so none is made up."""
    options: dict[str, dict[str, None]] = {}
    first: dict[str, int | None] = {}
    for i, link in enumerate(draft.mapping.get("links", [])):
        for choice, option in link.pop("when", {}).items():
            options.setdefault(choice, {})[str(option)] = None
            first.setdefault(choice, draft.lines["links", i])
    for choice, names in options.items():
        row = f"choice | {choice} | {'; '.join(list(names)[:20])}"
        cause = f"the choice {described(choice)} is not declared."
        draft.fault(f"{cause} Above the header, add a row with the three cells {quoted(row)}.", first[choice])


def rows_of(plan: Plan) -> tuple[list[list[Cell]], list[str]]:
    """The plan as a table, and what a table cannot hold."""
    mapping = plan.to_mapping()
    rows: list[list[Cell]] = [[key, mapping[key]] for key in _SETTINGS if key in mapping]
    rows += [["event", name] for name in plan.events]
    for name, choice in mapping.get("choices", {}).items():
        rows.append(["choice", name, *map(_written_pairs, choice.values())])
    records = [_record(link) for link in mapping["links"]]
    used = {"from", "to", "min", "max", "contingent"}.union(*records)
    header = [column for column in COLUMNS if column in used]
    if any(is_header(map(str, row)) for row in rows):
        refuse("the names of a choice would read as the table's header. Rename it, or write YAML or JSON.")
    rows += [[], [*header], *([record.get(column, "") for column in header] for record in records)]
    for cell in (cell for row in rows for cell in row):
        if isinstance(cell, str) and (cell != cell.strip() or not cell.isprintable()):
            cause = f"a table cannot keep the spaces or control characters in {described(cell)}."
            refuse(f"{cause} Rename it, or write YAML or JSON.")
    return rows, lost_details(plan, "payloads")


def _record(link: dict[str, Any]) -> dict[str, Cell]:
    distribution = link.pop("distribution", {})
    relax = {f"relax {key}": value for key, value in link.pop("relax", {}).items()}
    record = link | distribution | relax
    if distribution:
        record["distribution"] = record.pop("type")
    if "samples" in record:
        record["samples"] = " ".join(map(str, record["samples"]))
    if "when" in record:
        record["when"] = _written_pairs(record["when"])
    return {key: "yes" if value is True else value for key, value in record.items()}


def _written_pairs(pairs: dict[str, Any]) -> str:
    if all(re.fullmatch(r"[\w.+-]+( [\w.+-]+)*", str(word)) for pair in pairs.items() for word in pair):
        return "; ".join(f"{key}={value}" for key, value in pairs.items())
    return json.dumps(pairs)
