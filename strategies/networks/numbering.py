# cython: language_level=3
"""Turn a plan's links into rows of integers. In plain Python this takes longer than checking them."""

from collections.abc import Callable, Mapping
from typing import Any

import cython
from cython.cimports.strategies.native import INFINITY, i64

from strategies.plan.ticks import TICKS_PER_UNIT, to_ticks

SCALE = cython.declare(cython.double, TICKS_PER_UNIT)
EXACT = cython.declare(cython.double, 2.0**52)
ENDLESS = cython.declare(cython.double, float("inf"))
_new_tuple = tuple.__new__


def numbered(
    links: list[Any],
    events: dict[Any, Any],
    label_of: Callable[[Mapping[str, str]], object],
    kind: Any,
    rest: tuple[Any, Any, Any, Any],
) -> tuple[Any, ...]:
    """A named tuple of this `kind` for each link, whose last four fields are `rest`.

    An event that is not yet in `events` is added, with the next number.
    """
    rows: list[Any] = []
    new, (defer, uses, reveals, holding) = _new_tuple, rest
    for index, link in enumerate(links):
        fields: dict[str, Any] = link.__dict__
        start, end = _number(events, fields["start"]), _number(events, fields["end"])
        low, high = _ticks(fields["min"]), _ticks(fields["max"])
        when = fields["when"]
        label = label_of(when) if when else ()
        row = (start, end, low, high, fields["contingent"], label, index, defer, uses, reveals, holding)
        rows.append(new(kind, row))
    return tuple(rows)


@cython.cfunc
@cython.inline
def _number(events: dict[Any, Any], name: object) -> object:
    return events.setdefault(name, len(events))


@cython.cfunc
@cython.inline
def _ticks(bound: cython.double) -> i64:
    """As `to_ticks`, which is called only where a bound needs rounding."""
    scaled: cython.double = bound * SCALE
    whole: i64 = cython.cast(i64, scaled) if -EXACT < scaled < EXACT else 0
    if whole == scaled:
        return whole
    ticks: i64 = INFINITY if bound == ENDLESS else -INFINITY if bound == -ENDLESS else to_ticks(bound)
    return ticks
