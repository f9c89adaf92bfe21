"""The Gantt chart: a bar for each task with its spread, the deadlines, one run, and each resource's load.

A small plan gets a row for each bar. A large one gets a row for each lane, and below it pages that name
every bar. A bar that holds a resource has that resource's colour.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from dispatcher.protocol.traces import Trace
from simulator.montecarlo.traces import gaps_in
from simulator.report import canvas
from simulator.report.markup import Markup, folded
from simulator.results.results import Results
from simulator.results.schedule import Load, Spread, loads_of, spreads_of
from simulator.results.wording import amount, percent
from strategies.showing.lanes import Bar, gantt_of

NAMED_ROWS = 40  # One chart has no more rows at full height than this.
MOST_NAMED = 1000  # A plan with more bars gets no pages that name them.
MOST_DRAWN = 4000  # More bars would be thinner than a pixel.
TALLEST = 9.6  # The rows of one chart share at most so many inches.
ROW, NAME, LOAD_ROW = 0.24, 0.16, 0.5  # These are the heights in inches of a row, a name and a load.
FAR = 2.0  # A deadline beyond this many times the work's end would squash the bars, and is left out.
PLAIN = "#7d9cbf"  # Beside bars that hold a resource, the others step back in this colour.
PALETTE = ("#1f8a70", "#8156b8", "#a8762a", "#c2508a", "#4d7c1f", "#2a9bb8")


class Item(NamedTuple):
    """A bar with all that is drawn of it. `run` is its start and end in the one run."""

    name: str
    milestone: bool
    spread: Spread | None
    run: tuple[float, float] | None
    colour: str
    deadlines: list[float]
    breaks: list[float]

    @property
    def usual(self) -> tuple[float, float]:
        return (self.spread.start, self.spread.end) if self.spread else self.run or (0.0, 0.0)


class _ChartRow(NamedTuple):
    name: str
    items: list[Item]
    striped: bool = False


def gantt_charts(results: Results, trace: Trace, broken: Collection[int], run_name: str) -> list[Markup]:
    """The chart that leads the report, and folded ones with more detail. Nothing if no event happened."""
    loads = loads_of(results)[: len(PALETTE)]
    colours = {load.resource: colour for load, colour in zip(loads, PALETTE, strict=False)}
    lanes = _lanes(results, trace, broken, colours)
    named = [_ChartRow(_title(item), [item], lane.striped) for lane in lanes for item in lane.items]
    unit, small = results.plan.unit, len(named) <= NAMED_ROWS
    if not named:
        return []
    # Among many lanes, one simulated run is only worth its ink if it failed. A real one has no `number`.
    with_run = small or not trace["success"] or "number" not in trace
    charts = [_chart(named if small else _overview(lanes), unit, run_name, loads, with_run=with_run)]
    if not small and len(named) <= MOST_NAMED:
        size = math.ceil(len(named) / math.ceil(len(named) / NAMED_ROWS))
        pages = [_chart(named[first : first + size], unit, run_name) for first in range(0, len(named), size)]
        charts.append(folded(f"All {len(named):,} bars by name, with {run_name}", *pages))
    if rows := _by_resource(results, trace, colours):
        charts.append(folded(f"Who held each resource in {run_name}", _chart(rows, unit, run_name)))
    return charts


def _lanes(
    results: Results, trace: Trace, broken: Collection[int], colours: dict[str, str]
) -> list[_ChartRow]:
    """The plan's lanes, with the bars that some run had."""
    plan, times = results.plan, trace["times"]
    gantt, links, finished = gantt_of(plan), plan.all_links, gaps_in(plan, trace)
    spreads = dict(zip(gantt.bars, spreads_of(results, gantt.bars), strict=True))
    deadlines = defaultdict(list)
    breaks: dict[str, list[float]] = defaultdict(list)
    for deadline in gantt.deadlines:
        if deadline.since == plan.origin and results.links[deadline.link][3:] != (None, None):
            deadlines[deadline.event].append(deadline.within)
    for index in broken:  # A link breaks when the later of its events happens.
        event = max(links[index].end, links[index].start, key=lambda event: times.get(event, -1))
        breaks[event] += [times[event]] if event in times else []
    ends = {bar.end for bar in gantt.bars}

    def item(bar: Bar) -> Item:
        happened = bar.start in times if bar.link is None else bar.link in finished
        uses = () if bar.link is None else links[bar.link].uses
        own = {bar.end} | ({bar.start} - ends)  # An event between two bars is marked on the earlier one.
        return Item(
            bar.name,
            bar.link is None,
            spreads[bar],
            (times[bar.start], times[bar.end]) if happened else None,
            next(
                (colours[resource] for resource in colours if resource in uses),
                PLAIN if colours else canvas.BLUE,
            ),
            [time for event in own for time in deadlines[event]],
            [time for event in own for time in breaks[event]] if happened else [],
        )

    lanes = [(lane.name, [i for i in map(item, lane.bars) if i.spread or i.run]) for lane in gantt.lanes]
    return [_ChartRow(*lane, striped=n % 2 == 1) for n, lane in enumerate(lane for lane in lanes if lane[1])]


def _title(item: Item) -> str:
    share = item.spread.share if item.spread else 0.0
    return canvas.label(item.name) + ("" if share == 1 else f" ({percent(share)})")


def _overview(lanes: list[_ChartRow]) -> list[_ChartRow]:
    """A row for each lane. Where there is room, a long lane is cut into several rows."""
    every = math.ceil(sum(len(lane.items) for lane in lanes) / MOST_DRAWN)
    rows = []
    for lane in lanes:
        size = max(12, math.ceil(len(lane.items) / max(1, NAMED_ROWS // 2 // len(lanes))))
        for first in range(0, len(lane.items), size):
            items = lane.items[first : first + size]
            name = lane.name if len(items) == len(lane.items) else f"{items[0].name} \N{HORIZONTAL ELLIPSIS}"
            kept = [item for i, item in enumerate(items) if i % every == 0 or item.deadlines or item.breaks]
            rows.append(_ChartRow(canvas.label(name), kept, lane.striped))
    return rows[:: math.ceil(len(rows) / MOST_DRAWN)]


def _by_resource(results: Results, trace: Trace, colours: dict[str, str]) -> list[_ChartRow]:
    """For each resource, as many rows as the one run had holders at once."""
    plan, times, finished = results.plan, trace["times"], gaps_in(results.plan, trace)
    bars = [bar for bar in gantt_of(plan).bars if bar.link in finished] if colours else []
    rows: list[_ChartRow] = []
    for number, (resource, colour) in enumerate(colours.items()):
        own: list[_ChartRow] = []
        held = [bar for bar in bars if resource in plan.all_links[bar.link or 0].uses]
        for bar in sorted(held, key=lambda bar: times[bar.start])[:MOST_DRAWN]:
            start, end = times[bar.start], times[bar.end]
            row = next((row for row in own if row.items[-1].usual[1] <= start), None)
            if row is None:
                own.append(row := _ChartRow("" if own else canvas.label(resource), [], number % 2 == 1))
            row.items.append(Item(bar.name, False, Spread(1, *[start] * 3, *[end] * 3), None, colour, [], []))
        rows += own
    return rows


def _chart(
    rows: list[_ChartRow], unit: str, run_name: str, loads: Sequence[Load] = (), *, with_run: bool = True
) -> Markup:
    height = min(ROW * len(rows), TALLEST if len(rows) > NAMED_ROWS else math.inf)
    named = list(range(0, len(rows), math.ceil(NAME * len(rows) / height)))
    names = [rows[place].name for place in named]
    load_names = [f"{canvas.label(load.resource, 24)} ({load.capacity})" for load in loads]
    left, below = canvas.margin_for(names + load_names), LOAD_ROW * len(loads)
    axes = canvas.new_axes(canvas.WIDE, height + below, left)
    strips = [canvas.split_below(axes, LOAD_ROW) for _ in loads][::-1]
    items = [(place, item) for place, row in enumerate(rows) for item in row.items]
    first, last = _time_range([item for _, item in items], from_zero=bool(loads))
    axes.set(xlim=(first, last), ylim=(len(rows) - 0.5, -0.5))
    stripes = [_box(first, last, place, 1) for place, row in enumerate(rows) if row.striped]
    axes.add_collection(PolyCollection(stripes, facecolors=canvas.STRIPE, zorder=0))
    pitch = 72 * height / len(rows)  # This is in points, as the sizes of markers are.
    _draw_spreads(axes, items, crowded=len(items) > len(rows))
    tips = _draw_bars(axes, items, pitch)
    if len(items) > len(rows) and pitch >= 12:
        _name_bars(axes, items, (last - first) * canvas.LETTER / (canvas.WIDE - left))
    if with_run:
        _draw_run(axes, items, pitch, run_name)
    _draw_limits(axes, items, pitch, last, run_name)
    canvas.name_rows(axes, named, names)
    for strip, load, name, colour in zip(strips, loads, load_names, PALETTE, strict=False):
        _draw_load(strip, load, name, colour)
        strip.set_xlim(first, last)
    for each in (axes, *strips):
        each.grid(axis="x")
        each.tick_params(labelbottom=False)
    bottom = strips[-1] if strips else axes
    bottom.tick_params(labelbottom=True)
    bottom.set_xlabel(f"time ({unit})")
    canvas.legend_above(axes)
    return canvas.svg(axes, tips)


def _time_range(items: list[Item], *, from_zero: bool) -> tuple[float, float]:
    times = [time for item in items for time in (item.run or ())]
    times += [time for item in items if item.spread for time in (item.spread.first, item.spread.last)]
    first, last = min(times), max(times)
    first = 0 if from_zero or first < last / 4 else first
    reach = first + FAR * (last - first)
    last = max([last, *(time for item in items for time in item.deadlines if time <= reach)])
    margin = 0.012 * (last - first or 1)
    return first - margin, last + margin


def _box(start: float, end: float, middle: float, height: float) -> list[tuple[float, float]]:
    top, bottom = middle - height / 2, middle + height / 2
    return [(start, top), (end, top), (end, bottom), (start, bottom)]


def _swatch(axes: Axes, colour: str, width: float, meaning: str) -> None:
    axes.plot([], [], color=colour, linewidth=width, solid_capstyle="butt", label=meaning)


def _draw_spreads(axes: Axes, items: list[tuple[int, Item]], *, crowded: bool) -> None:
    """In a row of many bars the spreads would hide each other, so only the last bar's is drawn."""
    shown = dict(items).items() if crowded else items
    spreads = [(place, item.spread) for place, item in shown if item.spread]
    spreads = [(place, spread) for place, spread in spreads if (spread.first, spread.last) != spread[3:5]]
    if not spreads:
        return
    lines = [(place, s.end if crowded else s.first, s.last) for place, s in spreads]
    bands = [_box(s.end if crowded else s.early, s.late, place, 0.56) for place, s in spreads]
    axes.hlines(*zip(*lines, strict=True), color=canvas.LIGHT, linewidth=0.8, zorder=1)
    axes.add_collection(PolyCollection(bands, facecolors=canvas.PALE, zorder=2))
    plain = any(item.colour == canvas.BLUE for _, item in items)
    _swatch(axes, canvas.BLUE if plain else PLAIN, 7, "median")
    _swatch(axes, canvas.PALE, 7, "the row's end, to 95%" if crowded else "5% to 95%")
    _swatch(axes, canvas.LIGHT, 0.8, "all runs")


def _draw_bars(axes: Axes, items: list[tuple[int, Item]], pitch: float) -> list[str]:
    """Returns what to say of each bar while the pointer rests on it."""
    bars = [(place, item, item.spread) for place, item in items if item.spread and not item.milestone]
    boxes = PolyCollection(
        [_box(spread.start, spread.end, place, 0.56) for place, _, spread in bars],
        facecolors=[item.colour for _, item, _ in bars],
        edgecolors=["white" if spread.end > spread.start else item.colour for _, item, spread in bars],
        linewidths=min(0.5, pitch / 20),
        zorder=3,
    )
    boxes.set_urls([canvas.tip(number) for number in range(len(bars))])
    axes.add_collection(boxes)
    events = [(item.usual[1], place) for place, item in items if item.spread and item.milestone]
    _mark(axes, events, "D", 0.36 * pitch, color=canvas.BLUE, markeredgecolor="white", markeredgewidth=0.5)
    return [f"{item.name}: {amount(spread.start)} to {amount(spread.end)}" for _, item, spread in bars]


def _name_bars(axes: Axes, items: list[tuple[int, Item]], letter: float) -> None:
    """Write its name on each bar that has room for it. A letter is `letter` wide in time."""
    for place, item in items:
        start, end = item.usual
        if item.spread and end - start >= letter * (canvas.width_of(item.name) + 0.5):
            text = canvas.label(item.name)
            axes.text(
                (start + end) / 2, place, text, color="white", size=7.5, ha="center", va="center_baseline"
            )


def _draw_run(axes: Axes, items: list[tuple[int, Item]], pitch: float, run_name: str) -> None:
    runs = [(place + 0.38, *item.run) for place, item in items if item.run]
    if runs:
        axes.hlines(*zip(*runs, strict=True), color=canvas.ORANGE, linewidth=0.15 * pitch, zorder=4)
        instants = [(end, place) for place, start, end in runs if start == end]
        _mark(axes, instants, "o", 0.22 * pitch, color=canvas.ORANGE)
        _swatch(axes, canvas.ORANGE, 2.5, run_name)


def _draw_limits(axes: Axes, items: list[tuple[int, Item]], pitch: float, last: float, run_name: str) -> None:
    deadlines = [(time, place) for place, item in items for time in item.deadlines]
    look = {"color": canvas.RED, "markeredgewidth": 2}
    _mark(axes, [mark for mark in deadlines if mark[0] <= last], "|", 0.85 * pitch, "deadline", **look)
    later = [(last, place) for time, place in deadlines if time > last]
    _mark(axes, later, ">", 0.3 * pitch, "a far later deadline", color=canvas.RED)
    breaks = [(time, place) for place, item in items for time in item.breaks]
    _mark(axes, breaks, "X", 10, f"a link broke in {run_name}", color=canvas.RED, markeredgecolor="white")


def _mark(
    axes: Axes,
    points: Iterable[tuple[float, float]],
    marker: str,
    size: float,
    meaning: str = "",
    **look: object,
) -> None:
    if columns := list(zip(*points, strict=True)):
        axes.plot(*columns, marker, markersize=size, zorder=5, clip_on=False, **look)  # type: ignore[arg-type]
        if meaning:
            axes.plot([], [], marker, markersize=8, label=meaning, **look)  # type: ignore[arg-type]


def _draw_load(axes: Axes, load: Load, name: str, colour: str) -> None:
    axes.fill_between(load.times, load.most, step="post", color=colour, alpha=0.18, linewidth=0)
    axes.fill_between(load.times, load.mean, step="post", color=colour, linewidth=0)
    axes.axhline(load.capacity, color=colour, linestyle=":", linewidth=0.8)
    top = max(load.capacity, load.peak, 1)
    axes.set_ylim(0, 1.25 * top)
    canvas.name_rows(axes, [top / 2], [name])
