"""Linear models as plain data. Times are in the plan's unit, which suits a solver's tolerances."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from strategies.plan.ticks import TICKS_PER_UNIT

TICK = 1 / TICKS_PER_UNIT
TOLERANCE = TICK / 20  # A solver's answer may be off by this much.

Point = Sequence[float]  # A point has a value for each column.


class Column(NamedTuple):
    """One variable of a model: its range, its cost per unit, and whether it must be an integer."""

    low: float
    high: float
    cost: float = 0.0
    whole: bool = False


class Linear:
    """A constant plus columns times their factors. As a constraint it says: this is not negative."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, float] | None = None, constant: float = 0.0) -> None:
        self.terms = terms or {}
        self.constant = constant

    @classmethod
    def of(cls, column: int) -> Linear:
        return cls({column: 1.0})

    @classmethod
    def total(cls, parts: Iterable[Linear]) -> Linear:
        terms: dict[int, float] = {}
        constant = 0.0
        for part in parts:
            constant += part.constant
            for column, factor in part.terms.items():
                terms[column] = terms.get(column, 0.0) + factor
        return cls({column: factor for column, factor in terms.items() if factor}, constant)

    def __add__(self, other: Linear | float) -> Linear:
        if isinstance(other, Linear):
            return Linear.total((self, other))
        return Linear(self.terms, self.constant + other)

    def __mul__(self, times: float) -> Linear:
        return Linear({c: factor * times for c, factor in self.terms.items() if times}, self.constant * times)

    def __neg__(self) -> Linear:
        return self * -1.0

    def __sub__(self, other: Linear | float) -> Linear:
        return self + -other

    def __rsub__(self, other: float) -> Linear:
        return -self + other

    def at(self, point: Point) -> float:
        return self.constant + sum(factor * point[column] for column, factor in self.terms.items())


Disjunction = tuple[Linear, ...]  # At least one is not negative; the empty one cannot be met.


@dataclass
class Model:
    """Minimise the columns' cost such that every row, and one side of every disjunction, holds."""

    columns: list[Column] = field(default_factory=list)
    rows: list[Linear] = field(default_factory=list)
    disjunctions: list[Disjunction] = field(default_factory=list)

    def copy(self) -> Model:
        return Model(list(self.columns), list(self.rows), list(self.disjunctions))

    def add_column(self, low: float, high: float, cost: float = 0.0, *, whole: bool = False) -> Linear:
        self.columns.append(Column(low, high, cost, whole))
        return Linear.of(len(self.columns) - 1)

    def require(self, *sides: Linear) -> None:
        """Add that one of these holds, leaving out what the columns' ranges decide."""
        possible = self.undecided(sides)
        if possible is None:
            return
        if len(possible) > 1:
            self.disjunctions.append(possible)
        else:
            self.rows.append(possible[0] if possible else Linear(constant=-1.0))

    def undecided(self, sides: Iterable[Linear]) -> Disjunction | None:
        """The sides that can hold within the columns' ranges; None if one always does."""
        possible = []
        for side in sides:
            least, most = self.range(side)
            if least >= -TOLERANCE:
                return None
            if most >= -TOLERANCE:
                possible.append(side)
        return tuple(possible)

    def range(self, linear: Linear) -> tuple[float, float]:
        least = most = linear.constant
        for index, factor in linear.terms.items():
            low, high, _, _ = self.columns[index]
            least += factor * (low if factor > 0 else high)
            most += factor * (high if factor > 0 else low)
        return least, most

    def is_whole(self, linear: Linear) -> bool:
        return all(self.columns[column].whole for column in linear.terms)

    def cost(self, point: Point) -> float:
        return math.fsum(column.cost * value for column, value in zip(self.columns, point, strict=False))
