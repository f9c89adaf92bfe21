"""Many files, one table. A file that cannot be simulated is a row too."""

from __future__ import annotations

import csv
import io
import json
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from simulator.parallel.workers import Workers
from simulator.results.results import key_figures
from simulator.simulate import simulate
from strategies.basics.errors import PlanError, PlanWarning
from strategies.basics.files import FilePath, write_atomically
from strategies.basics.text import printable
from strategies.checking.verdict import Undecided
from strategies.compiling.storage import is_strategy
from strategies.compiling.strategy import Strategy
from strategies.formats.loading import parse, read_source

CampaignRow = dict[str, Any]

FORMULA_STARTS = ("=", "+", "-", "@")
_READING = threading.Lock()  # A Dask worker has threads, and warnings are caught for the whole process.


class _Task(NamedTuple):
    """It carries the file's content, since a worker may be on another machine."""

    file: str
    content: bytes | PlanError
    format: str | None
    settings: Mapping[str, Any]


def run_campaign(
    files: Iterable[str], file_format: str | None, settings: Mapping[str, Any], workers: Workers
) -> Iterator[CampaignRow]:
    """A row for each file, in their order. `settings` are arguments of `simulate`."""
    tasks = (_Task(file, _content(file), file_format, settings) for file in files)
    return workers.map(_row, tasks)


def _content(file: str) -> bytes | PlanError:
    try:
        return read_source(file)
    except PlanError as error:
        return error


def _row(task: _Task) -> CampaignRow:
    row: CampaignRow = {"file": task.file}
    try:
        if isinstance(task.content, PlanError):
            raise task.content
        with _READING, warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", PlanWarning)
            data, name = task.content, task.file
            loaded = Strategy.from_bytes(data, name) if is_strategy(data) else parse(data, name, task.format)
        results = simulate(loaded, **task.settings)
    except PlanError as error:
        return row | {"status": "error", "error": str(error)}
    except Undecided as error:
        return row | {"status": "undecided", "error": str(error)}
    row |= {"status": "simulated", **key_figures(results)}
    if results.stress:
        row["breaking_point"] = results.stress.breaking_point
    if results.comparison:
        row["success_rate_by_level"] = {
            k: other and other.success_rate for k, other in results.comparison.items()
        }
    return row | {"warnings": [str(doubt.message) for doubt in doubts]}


def write_table(rows: Sequence[CampaignRow], path: FilePath) -> None:
    """A JSON list if the name ends in .json, and CSV otherwise."""
    if Path(path).suffix.lower() == ".json":
        write_atomically(path, json.dumps(rows, indent=1) + "\n")
        return
    flat = [_flat(row) for row in rows]
    columns = dict.fromkeys(["file", "status", *(key for row in flat for key in row)])
    columns.pop("error", None)
    text = io.StringIO()
    writer = csv.DictWriter(text, [*columns, "error"])
    writer.writeheader()
    writer.writerows(flat)
    write_atomically(path, text.getvalue())


def _flat(row: CampaignRow) -> CampaignRow:
    cells: CampaignRow = {}
    for key, value in row.items():
        if key == "interval":
            value = dict(zip(("low", "high"), value, strict=True))
        if isinstance(value, dict):
            cells |= {f"{key}_{part}": item for part, item in value.items()}
        elif isinstance(value, str | list):
            cells[key] = _inert(" ".join(value) if isinstance(value, list) else value)
        else:
            cells[key] = value
    return cells


def _inert(text: str) -> str:
    """One line that a spreadsheet will not take for a formula."""
    text = printable(text.replace("\n", " "))
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text
