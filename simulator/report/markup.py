"""The page's HTML. Functions take plain text and escape it; only `Markup` passes as it is."""

from __future__ import annotations

import html
import re
from importlib.resources import files

from simulator.results.wording import Table
from strategies.basics.text import printable

# The page may run no script and make no request.
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_FIGURE = re.compile(r"[-\d.,%]+( to [\d.%]+)?|-?inf")


class Markup(str):
    """Text that is already HTML."""


def _inner(*parts: str) -> str:
    return "".join(part if isinstance(part, Markup) else _text(part) for part in parts)


def _text(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(printable(text)))


def tag(name: str, *parts: str, kind: str = "") -> Markup:
    """An element of the class `kind`. Parts that are not Markup are escaped."""
    attribute = f' class="{kind}"' if kind else ""
    return Markup(f"<{name}{attribute}>{_inner(*parts)}</{name}>")


def note(text: str) -> Markup:
    """A remark in small print."""
    return tag("p", text, kind="note")


def card(title: str, *parts: str, kind: str = "") -> Markup:
    """A section under a heading."""
    return Markup(tag("section", tag("h2", title), *parts, kind=kind) + "\n")


def folded(title: str, *parts: str) -> Markup:
    """Parts that stay hidden until their title is clicked."""
    return tag("details", tag("summary", title), *parts)


def grid(table: Table) -> Markup:
    """Columns of figures are set to the right."""
    header, *rows = table.rows
    kinds = ["figure" if all(_FIGURE.fullmatch(row[i]) for row in rows) else "" for i in range(len(header))]

    def line(cell: str, row: list[str]) -> Markup:
        return tag("tr", *(tag(cell, text, kind=kind) for text, kind in zip(row, kinds, strict=True)))

    return tag("table", line("th", header), *(line("td", row) for row in rows))


def table_card(table: Table, remark: str, kind: str = "") -> Markup:
    """Nothing, if the table is empty."""
    return card(table.title, note(remark), grid(table), kind=kind) if table.rows[1:] else Markup()


def page(title: str, subtitle: str, cards: list[Markup]) -> str:
    """The whole document, with its style inside it."""
    style = files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    body = tag("main", tag("h1", title), note(subtitle), tag("div", *cards, kind="cards"))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{html.escape(printable(title))}</title>
<style>
{style}</style>
</head>
<body>
{body}
</body>
</html>
"""
