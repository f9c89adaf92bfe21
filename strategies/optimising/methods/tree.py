"""Best-first search over disjunctions that turn up on the way, on one warm linear program (§3.2.5).

A node is a set of rows, and the cheapest point that meets them. If the point breaks a disjunction,
the node gets a child for each side. If it breaks none that is known, the caller examines it.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from strategies.basics.budget import Budget, OutOfBudget
from strategies.optimising.highs import Solver
from strategies.optimising.linear import TOLERANCE, Disjunction, Linear, Model, Point

IDLE_ROWS = 60  # Rows that are switched off still slow every solve, so only this many stay.
WORK_PER_SOLVE = 300_000  # This is in rough nanoseconds.
MOST_NUMBERS = 50_000_000  # The points of all open nodes may hold so many numbers, which take 400 MB.

_Vector = NDArray[np.float64]
Examiner = Callable[[Point], list[Disjunction]]


class Subproblem(NamedTuple):
    bound: float
    order: int
    rows: tuple[Linear, ...]
    point: _Vector
    known_rows: int  # So many rows held everywhere when the point was found.


class Tree:
    """`examine` gives disjunctions that a point breaks and every solution meets; none closes the node.

    Nodes that cannot cost less than `cutoff` are dropped; whoever finds a solution lowers it.
    """

    def __init__(self, model: Model, budget: Budget) -> None:
        self.cutoff = math.inf
        self._model, self._budget = model, budget
        self._whole = np.flatnonzero([column.whole for column in model.columns])
        self._solver = Solver([column._replace(whole=False) for column in model.columns], model.rows)
        self._pool = _Pool([column.cost for column in model.columns])
        self._known_rows = 0
        self._loaded: dict[Linear, int] = {}
        self._on: set[Linear] = set()
        self._negations: dict[Linear, Linear] = {}
        self._order = itertools.count(0, -1)
        self._open: list[Subproblem] = []
        self._current: Subproblem | None = Subproblem(-math.inf, 0, (), np.zeros(0), -1)
        self.learn(model.disjunctions)

    @property
    def bound(self) -> float:
        """No point that is still to be examined costs less."""
        return min((node.bound for node in (self._current, *self._open[:1]) if node), default=math.inf)

    @property
    def size(self) -> int:
        """How many nodes are open."""
        return len(self._open)

    def search(
        self, examine: Examiner, doing: Callable[[], str], poll: Callable[[], None] | None = None
    ) -> None:
        """Run until no node is left. After an OutOfBudget, its own or that of `poll`, `bound` still holds."""
        while self._current or self._open:
            node = self._current = self._current or self._next()
            self._budget.poll(doing() if self._budget.progress else "")
            if poll:
                poll()
            if len(self._open) * len(node.point) > MOST_NUMBERS:
                raise OutOfBudget("the search grew too large for memory")
            children = sorted(self._expand(node, examine)) if node.bound < self.cutoff else []
            # Follow the best child to a leaf: its program is warm, and leaves are where solutions are.
            self._current = children[0] if children else None
            for child in children[1:]:
                heapq.heappush(self._open, child)

    def _next(self) -> Subproblem:
        if self.cutoff < math.inf:
            return heapq.heappop(self._open)
        # The search goes depth first until there is a solution.
        newest = min(self._open, key=lambda node: node.order)
        self._open.remove(newest)
        heapq.heapify(self._open)
        return newest

    def _expand(self, node: Subproblem, examine: Examiner) -> list[Subproblem]:
        if node.known_rows != self._known_rows:
            return self._solve(node.rows)
        sides = self._fractional(node.point) or self._pool.most_broken(node.point, node.rows)
        if not sides:
            found = examine(node.point.tolist())
            if not found:
                return []
            self.learn(found)
            if node.known_rows != self._known_rows:
                return self._solve(node.rows)
            sides = self._pool.most_broken(node.point, node.rows)
            if not sides:
                raise OutOfBudget("the bounds span too wide a range for the solver's precision")
        children, rows = [], node.rows
        for side in sides:
            children += self._solve((*rows, side))
            rows = (*rows, self._negation(side))  # This keeps a point from being in two children.
        return children

    def learn(self, disjunctions: Iterable[Disjunction]) -> None:
        rows = []
        for disjunction in disjunctions:
            sides = self._model.undecided(disjunction)
            if sides is None:
                continue
            sides = self._weakest(sides)
            if len(sides) == 1:
                rows.append(sides[0])
            elif not sides:
                rows.append(Linear(constant=-1.0))
            else:
                self._pool.add(sides)
        if rows:
            self._solver.add(rows)
            self._known_rows += len(rows)

    def _weakest(self, sides: Disjunction) -> Disjunction:
        """Without the sides that imply another."""
        kept: list[Linear] = []
        for side in sides:
            if not any(self._implies(side, other) for other in kept):
                kept = [other for other in kept if not self._implies(other, side)] + [side]
        return tuple(kept)

    def _implies(self, one: Linear, other: Linear) -> bool:
        return self._model.range(other - one)[0] >= -TOLERANCE

    def _fractional(self, point: _Vector) -> Disjunction:
        if not self._whole.size:
            return ()
        values = point[self._whole]
        between = np.flatnonzero(np.abs(values - np.rint(values)) > 1e-6)
        if not between.size:
            return ()
        # The least chosen first: it is mostly there only to lend its cheap gives.
        column = Linear.of(int(self._whole[between[values[between].argmin()]]))
        return column - 1.0, -column

    def _negation(self, side: Linear) -> Linear:
        if side not in self._negations:
            self._negations[side] = -side - float(self._model.is_whole(side))
        return self._negations[side]

    def _solve(self, rows: tuple[Linear, ...]) -> list[Subproblem]:
        """The node with these rows, unless it has no point that is cheap enough."""
        self._switch_to(rows)
        self._budget.spend(WORK_PER_SOLVE)
        point, bound, _ = self._solver.solve_warm(self._budget)
        if point is None or bound >= self.cutoff:
            return []
        return [Subproblem(bound, next(self._order), rows, np.array(point), self._known_rows)]

    def _switch_to(self, rows: tuple[Linear, ...]) -> None:
        solver, wanted = self._solver, set(rows)
        if len(self._loaded) > len(self._on) + IDLE_ROWS:
            idle = sorted(index for row, index in self._loaded.items() if row not in self._on)
            solver.remove(idle)
            self._loaded = {
                row: index - int(np.searchsorted(idle, index))
                for row, index in self._loaded.items()
                if row in self._on
            }
        for row in self._on - wanted:
            solver.set_least(self._loaded[row], -math.inf)
        new = [row for row in dict.fromkeys(rows) if row not in self._loaded]
        for row in wanted.difference(self._on, new):
            solver.set_least(self._loaded[row], -row.constant)
        if new:
            self._loaded.update(zip(new, itertools.count(solver.size)))
            solver.add(new)
        self._on = wanted


class _Pool:
    """All known disjunctions as one sparse matrix, so that a point is tried against them at once."""

    def __init__(self, costs: list[float]) -> None:
        self._costs = costs
        self._prices = np.zeros(0)
        self._disjunctions: list[Disjunction] = []
        self._first_side = np.zeros(0, dtype=np.intp)
        self._first_term = np.zeros(0, dtype=np.intp)
        self._columns = np.zeros(0, dtype=np.intp)
        self._factors = np.zeros(0)
        self._constants = np.zeros(0)

    def add(self, sides: Disjunction) -> None:
        self._prices = np.append(self._prices, [self._price(side) for side in sides])
        self._disjunctions.append(sides)
        starts = np.cumsum([len(self._columns), *(len(side.terms) for side in sides[:-1])])
        self._first_side = np.append(self._first_side, len(self._constants))
        self._first_term = np.append(self._first_term, starts)
        self._columns = np.append(self._columns, [column for side in sides for column in side.terms])
        self._factors = np.append(self._factors, [factor for side in sides for factor in side.terms.values()])
        self._constants = np.append(self._constants, [side.constant for side in sides])

    def _price(self, side: Linear) -> float:
        """The least that it costs to raise the side by 1, other rows aside."""
        return min(
            (abs(self._costs[c] / factor) for c, factor in side.terms.items() if factor > 0), default=1.0
        )

    def most_broken(self, point: _Vector, rows: tuple[Linear, ...]) -> Disjunction:
        """The disjunction that looks dearest to meet, or none. One with a side in `rows` is met."""
        if not self._disjunctions:
            return ()
        values = np.add.reduceat(self._factors * point[self._columns], self._first_term) + self._constants
        nearest = np.maximum.reduceat(values, self._first_side)
        distance = -np.maximum.reduceat(values * self._prices, self._first_side)
        broken = np.flatnonzero(nearest < -TOLERANCE)
        for worst in broken[np.lexsort((nearest[broken], -distance[broken]))]:
            if set(rows).isdisjoint(self._disjunctions[worst]):
                return self._disjunctions[int(worst)]
        return ()
