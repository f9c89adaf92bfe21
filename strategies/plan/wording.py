"""How messages name the parts of a plan."""

from __future__ import annotations

from strategies.plan.model import Plan
from strategies.text import quoted


def link_title(plan: Plan, index: int) -> str:
    """A link by its name, or else by its ends, with its line if it was read from a file."""
    link, line = plan.links[index], plan.line_of(index)
    title = quoted(link.name) if link.name else f"{quoted(link.start)} -> {quoted(link.end)}"
    return title if line is None else f"{title} (line {line})"
