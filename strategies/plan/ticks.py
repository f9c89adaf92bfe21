"""Exact time: whole ticks of one millionth of the plan's unit."""

from __future__ import annotations

import math

TICKS_PER_UNIT = 1_000_000
INFINITY = 1 << 60
# No bound may pass LARGEST_BOUND, and all finite bounds together may not pass LARGEST_SUM, so
# that the sum of any few paths stays below INFINITY.
LARGEST_BOUND = 10**15
LARGEST_SUM = 1 << 57
# Times travel as floats. Up to here, every tick survives the trip.
LONGEST_RUN = 1 << 51
SECONDS_PER_UNIT = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


def to_ticks(value: float) -> int:
    """The nearest whole number of ticks. An endless time becomes INFINITY."""
    if math.isinf(value):
        return INFINITY if value > 0 else -INFINITY
    return round(value * TICKS_PER_UNIT)


def from_ticks(ticks: int) -> float:
    """The time in the plan's unit. INFINITY and beyond become `math.inf`."""
    if abs(ticks) >= INFINITY:
        return math.copysign(math.inf, ticks)
    return ticks / TICKS_PER_UNIT
