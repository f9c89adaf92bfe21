"""A histogram of whole ticks that needs no range in advance, and merges exactly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

BINS = 1 << 16
Counts = NDArray[np.int64]


def _least_shift(least: int, most: int) -> int:
    shift = 0
    while (most >> shift) - (least >> shift) >= BINS:
        shift += 1
    return shift


@dataclass(frozen=True)
class Histogram:
    """Bins are 2^shift ticks wide, the narrowest that cover the range, and aligned to their width.

    So the bins of a part always nest in those of the whole, whatever the order of merging.
    """

    least: int
    most: int
    total: int
    counts: Counts

    @classmethod
    def of(cls, ticks: NDArray[np.float64]) -> Histogram:
        values = ticks.astype(np.int64)
        least, most = int(values.min()), int(values.max())
        # One sum could overflow.
        total = (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())
        shift = _least_shift(least, most)
        return cls(least, most, total, np.bincount((values >> shift) - (least >> shift)))

    @property
    def shift(self) -> int:
        return _least_shift(self.least, self.most)

    @property
    def mean(self) -> float:
        return self.total / int(self.counts.sum())

    def starts(self) -> Counts:
        """The first tick of each bin."""
        return (np.arange(len(self.counts)) + (self.least >> self.shift)) << self.shift

    def __add__(self, other: Histogram) -> Histogram:
        least, most = min(self.least, other.least), max(self.most, other.most)
        shift = _least_shift(least, most)
        counts = np.zeros((most >> shift) - (least >> shift) + 1, np.int64)
        for part in (self, other):
            np.add.at(counts, (part.starts() >> shift) - (least >> shift), part.counts)
        return Histogram(least, most, self.total + other.total, counts)

    def quantile(self, chance: float) -> int:
        """The last tick of the bin in which that share of the values is reached."""
        if chance <= 0:
            return self.least
        reached = np.cumsum(self.counts)
        place = int(np.searchsorted(reached, round(chance * int(reached[-1]), 6)))
        return min(int(self.starts()[place]) + (1 << self.shift) - 1, self.most)
