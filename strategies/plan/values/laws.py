"""Probability laws of durations, by their distribution and quantile functions."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple, Protocol


class Law(Protocol):
    """A distribution of durations, as the optimiser and the simulator need it."""

    def cdf(self, x: float) -> float:
        """The chance of a duration of at most x."""

    def quantile(self, p: float) -> float:
        """The least duration whose `cdf` reaches p; at 0 and 1, the ends of the law's range."""


class UniformLaw(NamedTuple):
    """Every duration in its range is equally likely."""

    low: float
    high: float

    def cdf(self, x: float) -> float:
        if x >= self.high:
            return 1.0
        return 0.0 if x <= self.low else (x - self.low) / (self.high - self.low)

    def quantile(self, p: float) -> float:
        return self.low + p * (self.high - self.low)


class NormalLaw(NamedTuple):
    """The bell curve, without bounds."""

    mean: float
    sd: float

    def cdf(self, x: float) -> float:
        return math.erfc((self.mean - x) / self.sd / math.sqrt(2)) / 2

    def quantile(self, p: float) -> float:
        from statistics import NormalDist  # It is slow to import, and most plans never come here.

        if not 0 < p < 1:
            return math.inf if p >= 1 else -math.inf
        return NormalDist(self.mean, self.sd).inv_cdf(p)


class LognormalLaw(NamedTuple):
    """The logarithm of the duration is normal."""

    logarithm: NormalLaw

    def cdf(self, x: float) -> float:
        return self.logarithm.cdf(math.log(x)) if x > 0 else 0.0

    def quantile(self, p: float) -> float:
        return math.exp(self.logarithm.quantile(p))


class TriangularLaw(NamedTuple):
    """The density rises in a straight line to the mode, and falls in another."""

    low: float
    mode: float
    high: float

    def cdf(self, x: float) -> float:
        low, mode, high = self
        if not low < x < high:
            return float(x >= high)
        if x <= mode:
            return (x - low) / (high - low) * (x - low) / (mode - low)
        return 1 - (high - x) / (high - low) * (high - x) / (high - mode)

    def quantile(self, p: float) -> float:
        low, mode, high = self
        if p * (high - low) <= mode - low:
            return low + math.sqrt(p * (high - low) * (mode - low))
        return high - math.sqrt((1 - p) * (high - low) * (high - mode))


class EmpiricalLaw(NamedTuple):
    """Each sample is equally likely. The samples are sorted."""

    samples: tuple[float, ...]

    def cdf(self, x: float) -> float:
        return bisect.bisect_right(self.samples, x) / len(self.samples)

    def quantile(self, p: float) -> float:
        # Rounded, so that 0.999 of 1,000 samples is the 999th whatever the last bit says.
        return self.samples[max(math.ceil(round(p * len(self.samples), 9)) - 1, 0)]


class ConditionedLaw:
    """A continuous law, given that the duration lies between `low` and `high`."""

    def __init__(self, law: Law, low: float, high: float) -> None:
        self.law, self.low, self.high = law, low, high
        self.below = law.cdf(low)
        self.mass = law.cdf(high) - self.below

    def cdf(self, x: float) -> float:
        return min(max((self.law.cdf(x) - self.below) / self.mass, 0.0), 1.0)

    def quantile(self, p: float) -> float:
        x = self.law.quantile(1.0 if p >= 1 else min(self.below + p * self.mass, 1.0))
        return min(max(x, self.low), self.high)
