"""What all charts share: colours, sizes, and the way from Matplotlib to inline SVG."""

from __future__ import annotations

import html
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.report.markup import Markup
from strategies.basics.text import printable

BLUE, LIGHT, PALE = "#2563a8", "#7fb0e3", "#d5e5f6"
ORANGE, RED, INK, SOFT, LINE = "#e07b00", "#c5382f", "#1c2733", "#5b6b7b", "#e4e9ef"
STRIPE = "#f5f7fa"
WIDE, HALF = 10.0, 4.75  # These widths are in inches. The page shows an inch as about 100 pixels.
LONGEST_LABEL = 36
LETTER = 0.075  # This is the width of one letter, in inches.
STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # Text stays text, to be searched and copied.
    "svg.hashsalt": "stpu",  # The same results give the same page.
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
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # The browser has its own fonts.
        yield


def new_axes(width: float, height: float, left: float = 0.6, top: float = 0.3) -> Axes:
    """Axes `height` inches high, with margins in inches. Fixed margins are far quicker than fitted ones."""
    bottom, right = 0.45, 0.25
    whole = height + top + bottom
    figure = Figure(figsize=(width, whole))
    return figure.add_axes((left / width, bottom / whole, (width - left - right) / width, height / whole))


def split_below(axes: Axes, height: float) -> Axes:
    """Give the lowest `height` inches of the axes to new ones."""
    left, bottom, width, whole = axes.get_position().bounds
    share = height / axes.figure.bbox.height * axes.figure.dpi
    axes.set_position((left, bottom + share, width, whole - share))
    return axes.figure.add_axes((left, bottom, width, share))


def label(name: str, longest: int = LONGEST_LABEL) -> str:
    """The name as a chart shows it. A long one loses its middle, since the ends usually tell names apart."""
    name = printable(name)
    return (
        name
        if len(name) <= longest
        else f"{name[: longest // 2]}\N{HORIZONTAL ELLIPSIS}{name[1 - longest // 2 :]}"
    )


def width_of(text: str) -> int:
    """In letters. Those beyond the Latin, Greek and Cyrillic ones are often twice as wide."""
    return sum(2 if letter >= "\u2e80" else 1 for letter in text)


def margin_for(labels: list[str]) -> float:
    """The inches that these labels need on the left of a chart."""
    return min(0.25 + LETTER * max(map(width_of, labels), default=0), WIDE / 3)


def name_rows(axes: Axes, places: Sequence[float], labels: list[str]) -> None:
    """Write the labels on the left, at these heights. Ticks would be several times slower."""
    beside = axes.get_yaxis_transform()
    axes.set_yticks([])
    for place, text in zip(places, labels, strict=True):
        axes.text(-0.008, place, text, transform=beside, ha="right", va="center")


def legend_above(axes: Axes) -> None:
    """Explain in one line whatever was drawn with a label."""
    if axes.get_legend_handles_labels()[0]:
        spacing = {"borderaxespad": 0, "columnspacing": 1.2, "handlelength": 1.4, "handletextpad": 0.5}
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=7, **spacing)


def tip(number: int) -> str:
    """Give a shape this as its URL, and `svg` gives it the tooltip of that number."""
    return f"#tip{number}"


def svg(axes: Axes, tips: Sequence[str] = ()) -> Markup:
    """The whole figure of these axes, to stand inside a page."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    drawing = text.getvalue()
    # Groups are numbered from 1 in each chart, and a page must not repeat an id.
    drawing = re.sub(r'<g id="[^"]*"', "<g", drawing[drawing.index("<svg") :])

    def titled(link: re.Match[str]) -> str:
        return f"<g><title>{html.escape(printable(tips[int(link[1])]))}</title>{link[2]}</g>"

    return Markup(re.sub(r'<a xlink:href="#tip(\d+)"[^>]*>(.*?)</a>', titled, drawing, flags=re.DOTALL))
