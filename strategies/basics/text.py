"""Small pieces of the sentences that people read."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot move the cursor or fake a line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(name: str) -> str:
    """A user's name in backticks, safe to print."""
    return f"`{printable(name)}`"


def number(value: float) -> str:
    """A time or cost to the tick, without trailing zeros."""
    return f"{round(value, 6) + 0.0:.6f}".rstrip("0").rstrip(".")


def counted(count: int, noun: str) -> str:
    """The count and the noun, with an `s` unless it is one."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(words: Iterable[str], last: str = "and") -> str:
    """The words with commas between them, and `last` before the final one."""
    *most, final = list(words) or [""]
    return f"{', '.join(most)} {last} {final}" if most else final


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question that offers the nearest known name, or nothing if none is near."""
    nearest = difflib.get_close_matches(name, list(known), n=1)
    return f" Did you mean {quoted(nearest[0])}?" if nearest else ""
