"""How messages name the parts of a plan."""

from __future__ import annotations

import math

from strategies.basics.text import number, quoted
from strategies.plan.contents import task_link
from strategies.plan.model import Plan


def link_title(plan: Plan, index: int) -> str:
    """A link by its task, its name or else its ends, with its line if it was read from a file."""
    line = plan.line_of(index)
    return link_name(plan, index) + ("" if line is None else f" (line {line})")


def link_name(plan: Plan, index: int) -> str:
    """A link by its task, its name or else its ends."""
    link, made = plan.all_links[index], task_link(plan, index)
    if made is None or made.role == "duration":
        return quoted(link.name) if link.name else f"{quoted(link.start)} -> {quoted(link.end)}"
    if made.earlier is not None:
        return f"{quoted(made.task)} after {quoted(made.earlier)}"
    return f"the {'deadline' if made.role == 'deadline' else 'earliest start'} of {quoted(made.task)}"


def span(low: float, high: float, unit: str) -> str:
    """A range of durations in words."""
    if low == high:
        return f"exactly {number(low)} {unit}"
    if math.isinf(low) or math.isinf(high):
        if math.isinf(low) and math.isinf(high):
            return "any time"
        return f"at least {number(low)} {unit}" if math.isinf(high) else f"at most {number(high)} {unit}"
    return f"{number(low)} to {number(high)} {unit}"
