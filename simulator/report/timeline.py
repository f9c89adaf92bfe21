"""The timeline: a row for each event, with the bands in which it falls and the times of one run."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import networkx as nx
from matplotlib.axes import Axes

from simulator.montecarlo.traces import Trace, gaps_in
from simulator.report import canvas
from simulator.report.markup import Markup, folded
from simulator.results.results import Results
from strategies.networks.network import Network
from strategies.networks.precedence import precedences

NAMED_ROWS = 48  # in one chart
DETAILED_ROWS = 1000
DRAWN_ROWS = 2000  # more would be thinner than a pixel
ROW = 0.2  # inches
OVERVIEW_NAMES = 24
THIN = 0.08  # bands narrower than this share of the time axis get a close-up
BANDS = (
    ("min", "max", canvas.PALE, "all runs"),
    ("p05", "p95", canvas.LIGHT, "middle 90%"),
    ("p25", "p75", canvas.BLUE, "middle 50%"),
)


class Row(NamedTuple):
    event: str
    quantiles: Mapping[str, float]  # empty for an event that no simulated run had
    time: float | None  # in the one run
    observed: bool
    broken: bool

    @property
    def median(self) -> float:
        return self.quantiles.get("p50", self.time or 0.0)

    def centred(self) -> Row:
        """With its times counted from its median."""
        quantiles = {key: value - self.median for key, value in self.quantiles.items() if key != "share"}
        return self._replace(quantiles=quantiles, time=None if self.time is None else self.time - self.median)


def timeline(results: Results, trace: Trace, broken: Collection[int], run_name: str) -> list[Markup]:
    """One chart; for a large plan an overview, and then pages that name every event."""
    rows, unit = _rows(results, trace, broken), results.plan.unit
    charts = [_chart(rows[:: math.ceil(len(rows) / DRAWN_ROWS)], unit, run_name)]
    if NAMED_ROWS < len(rows) <= DETAILED_ROWS:
        size = math.ceil(len(rows) / math.ceil(len(rows) / NAMED_ROWS))
        pages = [_chart(rows[first : first + size], unit, run_name) for first in range(0, len(rows), size)]
        charts.append(folded(f"All {len(rows):,} events by name", *pages))
    return charts


def _rows(results: Results, trace: Trace, broken: Collection[int]) -> list[Row]:
    links, times = results.plan.all_links, trace["times"]
    observed = {links[i].end for i in gaps_in(results.plan, trace) if links[i].contingent}
    # A link breaks when the later of its events happens.
    late = {max(links[i].end, links[i].start, key=lambda event: times.get(event, -1)) for i in broken}
    rows = [
        Row(event, found if found["share"] else {}, times.get(event), event in observed, event in late)
        for event, found in results.events.items()
        if found["share"] or event in times
    ]
    return _in_order(results, {row.event: row for row in rows})


def _in_order(results: Results, rows: dict[str, Row]) -> list[Row]:
    """By median; but where options make medians mislead, no event stands before one that it follows."""
    names = results.plan.event_names()
    graph = nx.DiGraph()
    graph.add_nodes_from(rows)
    steps = ((names[step.earlier], names[step.later]) for step in precedences(Network.of(results.plan).links))
    graph.add_edges_from(step for step in steps if rows.keys() >= set(step))
    if not nx.is_directed_acyclic_graph(graph):  # the options differ in their order
        graph.clear_edges()
    return [rows[event] for event in nx.lexicographical_topological_sort(graph, lambda e: rows[e].median)]


def _chart(rows: list[Row], unit: str, run_name: str) -> Markup:
    step = 1 if len(rows) <= NAMED_ROWS else math.ceil(len(rows) / OVERVIEW_NAMES)
    named = list(range(0, len(rows), step))
    labels = [canvas.label(rows[place].event) for place in named]
    height = ROW * len(named)
    axes = canvas.new_axes(canvas.WIDE, height, canvas.margin_for(labels))
    _draw(axes, rows, height, run_name)
    axes.set_xlabel(f"time ({unit})")
    canvas.name_rows(axes, named, labels)
    left, right = axes.get_xlim()
    widest = max((row.quantiles["max"] - row.quantiles["min"] for row in rows if row.quantiles), default=0)
    if 0 < widest < THIN * (right - left):
        axes = canvas.split_off(axes, 0.4)
        _draw(axes, [row.centred() for row in rows], height, run_name)
        axes.set(xlabel=f"close-up: time from the event's median ({unit})", yticks=[])
    canvas.legend_above(axes)
    return canvas.svg(axes)


def _draw(axes: Axes, rows: list[Row], height: float, run_name: str) -> None:
    pitch = 72 * height / len(rows)  # points from row to row
    banded = [(place, row.quantiles) for place, row in enumerate(rows) if row.quantiles]
    places = [place for place, _ in banded]
    if len(rows) <= NAMED_ROWS:
        axes.hlines(
            range(len(rows)), 0, 1, transform=axes.get_yaxis_transform(), color=canvas.LINE, linewidth=0.4
        )
    for low, high, colour, meaning in BANDS:
        starts, ends = ([found[key] for _, found in banded] for key in (low, high))
        axes.hlines(places, starts, ends, color=colour, linewidth=max(0.62 * pitch, min(pitch, 2)), zorder=2)
        axes.plot([], [], color=colour, linewidth=7, solid_capstyle="butt", label=meaning)
    fixed = [(found["min"], place) for place, found in banded if found["min"] == found["max"]]
    if fixed:  # their bands have no width
        axes.plot(*zip(*fixed, strict=True), "|", color=canvas.BLUE, ms=0.62 * pitch, markeredgewidth=2)
    size = min(max(0.4 * pitch, 2), 5.5)
    for marker, face, edge, scale, meaning, wanted in (
        ("o", canvas.ORANGE, "white", 1.15, f"{run_name}: executed", lambda row: not row.observed),
        ("D", "white", canvas.ORANGE, 0.8, "observed", lambda row: row.observed),
        ("X", canvas.RED, "white", 10 / size, "a link broke", lambda row: row.broken),
    ):
        if marks := [(row.time, i) for i, row in enumerate(rows) if row.time is not None and wanted(row)]:
            look: dict[str, Any] = {
                "ms": size * scale,
                "mfc": face,
                "mec": edge,
                "mew": size / (4 if face == "white" else 9),
            }
            axes.plot(*zip(*marks, strict=True), marker, zorder=3, clip_on=False, **look)
            look["ms"] = max(size * scale, 5)  # in the legend
            axes.plot([], [], marker, label=meaning, **look)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.margins(x=0.015)
    axes.grid(axis="x")
