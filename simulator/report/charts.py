"""The makespan's histogram, the stress curve, and the envelopes of a decision point."""

from __future__ import annotations

import math
from collections.abc import Mapping

from matplotlib.ticker import MaxNLocator, PercentFormatter

from simulator.report import canvas
from simulator.report.markup import Markup
from simulator.results.results import Results, makespan_bars
from simulator.results.stress import Stress
from simulator.results.wording import amount, percent
from strategies.compiling.decision_points import Envelope, Span

BARS = 48
HEIGHT = 1.9  # This is in inches.
ROUND = (1, 2, 5, 10)  # An axis steps by one of these, times a power of ten.


def makespan_chart(results: Results, actual: float | None) -> Markup:
    """A histogram of the runs' last events, with a line for the `actual` one if it is given."""
    axes = canvas.new_axes(canvas.HALF, HEIGHT)
    edges, shares = makespan_bars(results, BARS)
    axes.stairs(shares, edges, fill=True, color=canvas.LIGHT)
    for key, name, dashes in (("p50", "median", "-"), ("p95", "95%", "--")):
        at = results.makespan[key]
        axes.axvline(at, color=canvas.BLUE, linestyle=dashes, linewidth=1.2, label=f"{name} {amount(at)}")
    if actual is not None:
        axes.axvline(actual, color=canvas.ORANGE, linewidth=2, label=f"this run {amount(actual)}")
    axes.set_xlabel(f"time of the last event ({results.plan.unit})")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=ROUND))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=ROUND))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y")
    canvas.legend_above(axes)
    return canvas.svg(axes)


def stress_chart(stress: Stress) -> Markup:
    """The success rate against the factor on the durations."""
    axes = canvas.new_axes(canvas.HALF, HEIGHT)
    factors, rates, intervals = zip(*stress.curve, strict=True)
    lows, highs = zip(*intervals, strict=True)
    axes.fill_between(factors, lows, highs, color=canvas.PALE, linewidth=0)
    axes.plot(factors, rates, "o-", color=canvas.BLUE, markersize=3, clip_on=False, label="success")
    axes.axhline(stress.target, color=canvas.SOFT, linestyle=":", linewidth=1, label="target")
    if stress.breaking_point not in (None, 1):
        axes.plot(stress.breaking_point, stress.target, "X", color=canvas.RED, ms=8, label="breaking point")
    axes.set_ylim(0, 1.03 * max(stress.target, *highs))
    axes.set_xlabel(f"factor on the durations' {stress.aspect}")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=ROUND))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    canvas.legend_above(axes)
    return canvas.svg(axes)


def _gap(span: Span) -> tuple[str, str]:
    return "the decision" if span.event is None else span.event, span.after


def envelope_chart(options: list[Envelope], shares: Mapping[str, float], unit: str) -> Markup | None:
    """Where each option is safe, along the one gap between events that tells the options apart best.

    None if some zone depends on earlier picks, or only on other gaps, since its bar would promise too much.
    """
    if any(given for envelope in options for given in envelope.given):
        return None
    ranges: dict[tuple[str, str], set[tuple[float, float]]] = {}
    for span in (span for envelope in options for zone in envelope.zones for span in zone):
        ranges.setdefault(_gap(span), set()).add((span.min, span.max))
    gap = max(ranges, key=lambda pair: len(ranges[pair]), default=None)
    if any(
        zone and all(_gap(span) != gap for span in zone) for envelope in options for zone in envelope.zones
    ):
        return None
    finite = [end for ends in ranges.get(gap or ("", ""), ()) for end in ends if math.isfinite(end)] or [0, 1]
    pad = 0.12 * (max(finite) - min(finite) or abs(finite[0]) or 1)
    left, right = min(finite) - pad, max(finite) + pad
    labels = [f"{canvas.label(each.option, 16)}, {percent(shares[each.option])}" for each in options]
    axes = canvas.new_axes(canvas.HALF, 0.26 * len(options), canvas.margin_for(labels), top=0.05)
    for place, envelope in enumerate(options):
        for zone in envelope.zones:
            spans = [(span.min, span.max) for span in zone if _gap(span) == gap]
            low, high = spans[0] if spans else (left, right)
            low, high = max(low, left), min(high, right)
            colour = canvas.BLUE if shares[envelope.option] else canvas.LIGHT
            axes.barh(place, high - low, 0.55, low, color=colour, edgecolor=colour, linewidth=1)
        if not envelope.zones:
            axes.text(left, place, " never safe", color=canvas.SOFT, va="center")
    axes.set(xlim=(left, right), ylim=(len(options) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=ROUND))
    if gap:
        axes.set_xlabel(f"{canvas.label(gap[0], 22)} after {canvas.label(gap[1], 22)} ({unit})")
    else:
        axes.set(xticks=[], xlabel="whatever has happened")
    axes.grid(axis="x")
    canvas.name_rows(axes, list(range(len(options))), labels)
    return canvas.svg(axes)
