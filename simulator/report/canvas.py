"""What all charts share: colours, sizes, and the way from Matplotlib to inline SVG."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.report.markup import Markup
from strategies.basics.text import printable

BLUE, LIGHT, PALE = "#2563a8", "#7fb0e3", "#d5e5f6"
ORANGE, RED, INK, SOFT, LINE = "#e07b00", "#c5382f", "#1c2733", "#5b6b7b", "#e4e9ef"
WIDE, HALF = 10.0, 4.75  # inches; the page shows an inch as about 100 pixels
LONGEST_LABEL = 36
LETTER = 0.075  # the width of one, in inches
STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # text stays text, to be searched and copied
    "svg.hashsalt": "stpu",  # the same results give the same page
    "text.parse_math": False,
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": LINE,
    "axes.labelcolor": SOFT,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 10),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": LINE,
    "xtick.color": SOFT,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "ytick.color": SOFT,
    "legend.frameon": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Charts are drawn in here, whatever settings the user's own plots have."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # the browser has its own fonts
        yield


def new_axes(width: float, height: float, left: float = 0.6, top: float = 0.3) -> Axes:
    """Axes `height` inches high, with margins in inches. Fixed margins are far quicker than fitted ones."""
    bottom, right = 0.45, 0.25
    whole = height + top + bottom
    figure = Figure(figsize=(width, whole))
    return figure.add_axes((left / width, bottom / whole, (width - left - right) / width, height / whole))


def split_off(axes: Axes, share: float) -> Axes:
    """Give that share of the axes' width, on the right, to new ones."""
    left, bottom, width, height = axes.get_position().bounds
    axes.set_position((left, bottom, width * (0.97 - share), height))
    return axes.figure.add_axes((left + width * (1 - share), bottom, width * share, height))


def label(name: str, longest: int = LONGEST_LABEL) -> str:
    """Long names lose their middle, since their ends usually tell them apart."""
    name = printable(name)
    return (
        name
        if len(name) <= longest
        else f"{name[: longest // 2]}\N{HORIZONTAL ELLIPSIS}{name[1 - longest // 2 :]}"
    )


def margin_for(labels: list[str]) -> float:
    # Letters beyond the Latin, Greek and Cyrillic ones are often twice as wide.
    widths = (sum(2 if letter >= "\u2e80" else 1 for letter in text) for text in labels)
    return min(0.25 + LETTER * max(widths, default=0), WIDE / 3)


def name_rows(axes: Axes, places: list[int], labels: list[str]) -> None:
    beside = axes.get_yaxis_transform()
    axes.set_yticks([])
    for place, text in zip(places, labels, strict=True):  # ticks would be several times slower
        axes.text(-0.008, place, text, transform=beside, ha="right", va="center")


def legend_above(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderaxespad=0, columnspacing=1.2)


def svg(axes: Axes) -> Markup:
    figure = axes.figure
    assert isinstance(figure, Figure)
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    drawing = text.getvalue()
    # Groups are numbered from 1 in each chart, and a page must not repeat an id.
    return Markup(re.sub(r'<g id="[^"]*"', "<g", drawing[drawing.index("<svg") :]))
