"""How messages name the parts of a plan."""

from __future__ import annotations

import math

from strategies.plan.model import Plan
from strategies.text import number, quoted


def link_title(plan: Plan, index: int) -> str:
    """A link by its name, or else by its ends, with its line if it was read from a file."""
    link, line = plan.links[index], plan.line_of(index)
    title = quoted(link.name) if link.name else f"{quoted(link.start)} -> {quoted(link.end)}"
    return title if line is None else f"{title} (line {line})"


def span(low: float, high: float, unit: str) -> str:
    """A range of durations in words."""
    if low == high:
        return f"exactly {number(low)} {unit}"
    if math.isinf(low) or math.isinf(high):
        if math.isinf(low) and math.isinf(high):
            return "any time"
        return f"at least {number(low)} {unit}" if math.isinf(high) else f"at most {number(high)} {unit}"
    return f"{number(low)} to {number(high)} {unit}"
