"""The plan's time, read from a clock."""

from __future__ import annotations

from datetime import UTC, datetime

from dispatcher.timing.clock import Clock
from strategies.plan.ticks import LONGEST_RUN, SECONDS_PER_UNIT, TICKS_PER_UNIT


class PlanTime:
    """Converts between a clock's seconds and ticks since the origin."""

    def __init__(self, clock: Clock, unit: str, speed: float) -> None:
        self.clock = clock
        self.rate = speed * TICKS_PER_UNIT / SECONDS_PER_UNIT[unit]  # This is in ticks a second.
        self.origin = clock.now()

    def now(self) -> int:
        return round((self.clock.now() - self.origin) * self.rate)

    def ticks(self, seconds: float) -> int:
        return round(max(-LONGEST_RUN, min(seconds * self.rate, LONGEST_RUN)))

    def seconds(self, ticks: float) -> float:
        return ticks / self.rate

    def moment(self, ticks: float) -> float:
        return self.origin + ticks / self.rate

    def timestamp(self) -> datetime:
        return datetime.fromtimestamp(self.clock.wall(), UTC)

    def at(self, timestamp: datetime) -> int:
        """By its age, so that a step of the wall clock earlier in the run does no harm."""
        return self.now() - self.ticks(self.clock.wall() - timestamp.timestamp())
