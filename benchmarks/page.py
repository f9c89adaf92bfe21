"""docs/performance.md and its plot, from the record."""

from __future__ import annotations

import math
import textwrap
from pathlib import Path

import matplotlib.figure
from matplotlib.ticker import FuncFormatter, NullLocator

from benchmarks.harness import Figure
from benchmarks.record import Measurement, Record
from strategies.basics.files import replacing, write_atomically

PLOT = "images/performance.png"
WIDEST = 30.0  # a margin beyond this, such as that of no faults at all, is drawn at the edge
INTRODUCTION = f"""\
# Performance

`python -m benchmarks` measures everything here and writes this page; `python -m benchmarks TOPIC` reruns one
section. A ratio compares two things measured in the same run. Figures on other people's plans and programs
need `--corpus DIR`, `--peer CMD` or `--sketch CMD`, and are left out without them.

![Each figure against its target]({PLOT})
"""
WEAK_SPOTS = """\
- The lead over the Java tool's check is least on small plans with many links for each event.
- On most small plans with choices, the bare C++ game is faster. It loses the sums on a few hard plans.
- Compiling grows faster than its target on some extreme shapes of plan.
- Large repairs can end with a wide gap to their bound. The method `nlp` is only a baseline.
"""


def write(docs: Path, record: Record) -> None:
    (docs / PLOT).parent.mkdir(exist_ok=True)
    with replacing(docs / PLOT) as file:
        _plot(record).savefig(file, format="png", dpi=100, metadata={"Software": None})
    parts = [INTRODUCTION, _behind(record), *(_section(*item) for item in record.items())]
    write_atomically(docs / "performance.md", "\n".join(parts))


def _behind(record: Record) -> str:
    missed = [
        f"- [{topic.title()}](#{topic}). {figure}.\n"
        for topic, measurement in record.items()
        for figure in measurement.figures
        if not figure.met
    ]
    return "## Where we are behind\n\n" + "".join(missed) + WEAK_SPOTS


def _section(topic: str, measurement: Measurement) -> str:
    rows = [("figure", "measured", "target", "from"), ("---",) * 4]
    for figure in measurement.figures:
        target = figure.target if figure.met else f"{figure.target}: **missed**"
        rows.append((figure.what, figure.result, target, figure.detail))
    table = "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |\n" for row in rows)
    origin = f"`{measurement.command}`, {measurement.date}, on {measurement.machine}."
    return f"## {topic.title()}\n\n{measurement.method}\n\n{table}\n{origin}\n"


def margin(figure: Figure) -> float:
    """How many times better than its target a figure is; below 1 if it is worse."""
    pairs = [(figure.value, figure.at_least), (figure.at_most, figure.value)]
    ratios = [_ratio(more, less) for more, less in pairs if more is not None and less is not None]
    return min(max(min(ratios), 1 / WIDEST), WIDEST)


def _ratio(more: float, less: float) -> float:
    if more == less:
        return 1.0
    return more / less if less > 0 else math.inf if more > less else 0.0


def _plot(record: Record) -> matplotlib.figure.Figure:
    rows: list[tuple[str, Figure | None]] = []
    for topic, measurement in record.items():
        if aimed := [figure for figure in measurement.figures if figure.target]:
            rows.append((topic.title(), None))
            rows += [(textwrap.shorten(f.what.replace("`", ""), 90, placeholder="..."), f) for f in aimed]
    picture = matplotlib.figure.Figure(figsize=(12, 0.8 + 0.22 * len(rows)), layout="constrained")
    axes = picture.subplots()
    axes.set(xscale="log", xlim=(1 / WIDEST / 1.2, WIDEST * 1.2), ylim=(len(rows), -1))
    axes.set_xlabel("times better than the target (left of the line: missed)")
    axes.set_xticks([0.1, 0.3, 1, 3, 10, 30])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_yticks(range(len(rows)), [label for label, _ in rows], fontsize=9, parse_math=False)
    axes.tick_params(left=False)
    axes.spines[["left", "top", "right"]].set_visible(False)
    axes.axvline(1, color="black", linewidth=0.8)
    for row, (label, (_, figure)) in enumerate(zip(axes.get_yticklabels(), rows, strict=True)):
        if figure is None:
            label.set_fontweight("bold")
            continue
        colour = "tab:blue" if figure.met else "tab:red"
        axes.plot([1, margin(figure)], [row, row], "-o", color=colour, markevery=[1], markersize=5)
        place = {"xytext": (6, 0), "textcoords": "offset points", "xycoords": ("axes fraction", "data")}
        axes.annotate(figure.result, (1, row), va="center", fontsize=9, color=colour, **place)
    return picture
