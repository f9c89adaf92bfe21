"""Field data flows back: durations from tables and recorded traces replace links' distributions."""

from __future__ import annotations

import csv
import io
import json
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

from simulator.montecarlo.traces import gaps_in
from strategies.basics.errors import PlanError, Problem
from strategies.basics.files import FilePath
from strategies.basics.text import quoted, suggestion
from strategies.formats.common.decoding import decode
from strategies.formats.loading import read_source
from strategies.plan.model import Plan, with_links
from strategies.plan.ticks import SECONDS_PER_UNIT
from strategies.plan.values.distributions import Empirical
from strategies.plan.values.fields import to_bound
from strategies.plan.values.quantities import read_duration

Measurement = tuple[int, float]  # This is a link's index, and a duration in the plan's unit.

_CONTENT = re.compile(r"\S")


def with_measured(plan: Plan, paths: Iterable[FilePath]) -> Plan:
    """The plan with an empirical distribution for each link that the files measure. Bounds stay."""
    samples: defaultdict[int, list[float]] = defaultdict(list)
    for path in paths:
        data = read_source(path)
        try:
            text, _ = decode(data)
            found = list((_from_traces if text.lstrip().startswith("{") else _from_table)(plan, text))
            if not found:
                _refuse("there is no duration of a contingent link here. Check that it is the right file.")
        except PlanError as error:
            raise PlanError(*(p._replace(file=os.fspath(path)) for p in error.problems)) from None
        for link, duration in found:
            samples[link].append(duration)
    laws = {i: {"distribution": Empirical(samples=measured)} for i, measured in samples.items()}
    return with_links(plan, {i: plan.all_links[i].model_copy(update=law) for i, law in laws.items()})


def _refuse(message: str, line: int | None = None) -> NoReturn:
    raise PlanError(Problem(message, line=line)) from None


def _duration(value: float, line: int) -> float:
    if not 0 <= value < float("inf"):
        _refuse(f"a measured duration cannot be {value:g}. Correct or remove it.", line)
    return to_bound(value)


class _Names:
    """A contingent link is known by its name, as `FROM -> TO`, or by the event at its end."""

    def __init__(self, plan: Plan) -> None:
        self._named: defaultdict[str, set[int]] = defaultdict(set)
        self._ending: defaultdict[str, set[int]] = defaultdict(set)
        for i, link in enumerate(plan.all_links):
            if link.contingent:
                self._ending[link.end].add(i)
                self._ending[f"{link.start} -> {link.end}"].add(i)
                if link.name:
                    self._named[link.name].add(i)

    def find(self, name: str, line: int) -> int:
        found = self._named.get(name) or self._ending.get(re.sub(r"\s*->\s*", " -> ", name))
        if not found:
            remedy = suggestion(name, [*self._named, *self._ending]) or " Give its name, or `FROM -> TO`."
            _refuse(f"the plan has no contingent link {quoted(name)}.{remedy}", line)
        if len(found) > 1:
            _refuse(f"{quoted(name)} fits {len(found)} links. Give each a `name` of its own.", line)
        return min(found)


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    header = text.lstrip().partition("\n")[0]
    # A lone column is split at tabs, which it lacks, so that its decimal commas stay.
    reader = csv.reader(io.StringIO(text), delimiter=max("\t;,", key=header.count))
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        _refuse(f"this is not CSV: {error}. Check the quotes.", reader.line_num)


def _from_table(plan: Plan, text: str) -> Iterator[Measurement]:
    """Either a row for each duration, under `link` and `duration`, or a column for each link."""
    names, rows = _Names(plan), _rows(text)
    first_line, header = next(rows, (1, []))
    keys = [title.lower() for title in header]
    by_row = "link" in keys and "duration" in keys
    columns = [] if by_row else [names.find(title, first_line) for title in header]
    for line, cells in rows:
        if any(cells[len(header) :]):
            _refuse("the row has more cells than the header. Quote cells that hold the separator.", line)
        if by_row:
            row = dict(zip(keys, cells, strict=False))
            pairs = [(names.find(row.get("link", ""), line), row.get("duration", ""))]
        else:
            pairs = list(zip(columns, cells, strict=False))
        try:
            durations = [(k, _duration(read_duration(cell, plan.unit), line)) for k, cell in pairs if cell]
        except PlanError:
            raise
        except ValueError as error:
            _refuse(str(error), line)
        yield from durations


def _objects(text: str) -> Iterator[tuple[int, Any]]:
    """JSON values one after the other, each on one line or on many."""
    decoder, place, line = json.JSONDecoder(), 0, 1
    while content := _CONTENT.search(text, place):
        start = content.start()
        line += text.count("\n", place, start)
        try:
            value, place = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            _refuse("this is not JSON. Give traces as `--trace` writes them.", getattr(error, "lineno", line))
        yield line, value
        line += text.count("\n", start, place)


def _from_traces(plan: Plan, text: str) -> Iterator[Measurement]:
    for line, trace in _objects(text):
        try:
            scale = SECONDS_PER_UNIT[trace.get("unit", plan.unit)] / SECONDS_PER_UNIT[plan.unit]
            gaps = {i: gap for i, gap in gaps_in(plan, trace).items() if plan.all_links[i].contingent}
            durations = [(i, _duration(gap * scale, line)) for i, gap in gaps.items()]
        except PlanError:
            raise
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            _refuse("this is not a trace. Give `times` that map events to numbers, as `--trace` does.", line)
        yield from durations
