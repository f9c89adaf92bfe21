"""Trace a negative cycle back to the bounds of the links that it came from (thesis §4.3.2)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum

from strategies.checking.cycle import Inequality, LinkBound, Side


class EdgeKind(IntEnum):
    """The edges that a link stands for."""

    MAX = 0
    MIN = 1
    TO_ONSET = 2
    FROM_ONSET = 3
    WIDTH = 4
    LOWER_CASE = 5
    UPPER_CASE = 6


KINDS = len(EdgeKind)
NO_CAUSE = -1  # The edges of link p have the causes NO_CAUSE - (p + 1) * KINDS + kind.

_WEIGHTS: dict[int, dict[Side, int]] = {
    EdgeKind.MAX: {"max": 1},
    EdgeKind.MIN: {"min": -1},
    EdgeKind.TO_ONSET: {"min": 1},
    EdgeKind.FROM_ONSET: {"min": -1},
    EdgeKind.WIDTH: {"max": 1, "min": -1},
    EdgeKind.LOWER_CASE: {},
    EdgeKind.UPPER_CASE: {"min": 1, "max": -1},
}


def _edge(cause: int) -> tuple[int, int]:
    """The link's position and the kind, for a cause below NO_CAUSE."""
    below, kind = divmod(cause - NO_CAUSE, KINDS)
    return -below - 1, kind


class Derivation:
    """The paths of a cycle. They share steps, and written out could be exponentially long."""

    def __init__(self, paths: list[int], step: Callable[[int], tuple[int, int]]) -> None:
        self._paths = paths
        self._steps: dict[int, tuple[int, int]] = {}
        unseen = list(paths)
        while unseen:
            cause = unseen.pop()
            if cause >= 0 and cause not in self._steps:
                self._steps[cause] = step(cause)
                unseen += self._steps[cause]
        self._uses = self._count(paths, self._steps)

    @property
    def edges(self) -> set[tuple[int, int]]:
        """The position and kind of each link edge in the cycle."""
        return {_edge(cause) for cause in self._uses if cause < NO_CAUSE}

    @property
    def length(self) -> dict[LinkBound, int]:
        return self._sum(self._uses)

    def other_repairs(self) -> Iterator[Inequality]:
        """The ways to stop a reduction, so that the cycle no longer counts though it stays negative."""
        for first, rest in self._steps.values():
            if first < NO_CAUSE and _edge(first)[1] == EdgeKind.LOWER_CASE:
                # The world's early move hurts only if something has to happen before it is seen.
                within = self._steps_within(rest)
                yield Inequality(self._sum(self._count([rest], within)))
                # If that path leans on the same link's late move, it needs the label to come off.
                upper_case = first - EdgeKind.LOWER_CASE + EdgeKind.UPPER_CASE
                for part in {self._steps[cause][0] for cause in within}:
                    if self._last_edge(part) == upper_case:
                        length = self._sum(self._count([part], self._steps_within(part)))
                        yield Inequality({bound: -factor for bound, factor in length.items()}, 1)

    def _last_edge(self, cause: int) -> int:
        while cause >= 0:
            cause = self._steps[cause][1]
        return cause

    def _steps_within(self, path: int) -> set[int]:
        found, unseen = set(), [path]
        while unseen:
            cause = unseen.pop()
            if cause >= 0 and cause not in found:
                found.add(cause)
                unseen += self._steps[cause]
        return found

    def _count(self, paths: list[int], steps: Iterable[int]) -> Counter[int]:
        uses = Counter(paths)
        for cause in sorted(steps, reverse=True):  # A step is always newer than its parts.
            for part in self._steps[cause]:
                uses[part] += uses[cause]
        return uses

    @staticmethod
    def _sum(uses: Counter[int]) -> dict[LinkBound, int]:
        terms: dict[LinkBound, int] = {}
        for cause, times in uses.items():
            if cause < NO_CAUSE:
                position, kind = _edge(cause)
                for side, sign in _WEIGHTS[kind].items():
                    terms[position, side] = terms.get((position, side), 0) + sign * times
        return {bound: factor for bound, factor in terms.items() if factor}
