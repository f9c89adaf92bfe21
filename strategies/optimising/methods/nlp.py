"""The disjunctive model as a smooth non-linear program, solved to a local optimum (thesis §3.2.4).

The thesis multiplies the sides of a disjunction. We use `a + b + sqrt(a² + b²)`, which is not negative
exactly if `a` or `b` is not, and needs no extra columns or penalty. The start is the optimum without
the disjunctions, which is also the only bound that this method knows.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from strategies.basics.budget import Budget, OutOfBudget
from strategies.optimising.formulation import Formulation, Found
from strategies.optimising.highs import Solution, Solver
from strategies.optimising.linear import TICK, Disjunction, Linear, Model
from strategies.optimising.methods.single_model import solve_whole

MOST_ENTRIES = 1_500_000  # SLSQP is dense, and one of its steps cannot be interrupted
SMOOTHING = 1e-12  # This keeps the derivative finite where both sides are 0.

_Vector = NDArray[np.float64]


def solve_by_nlp(problem: Formulation, budget: Budget) -> Found:
    """The best gives that a local solver finds and the check accepts. It proves no bound."""
    return solve_whole(problem, _solve, budget)


def _solve(model: Model, budget: Budget) -> Solution:
    from scipy import optimize  # It is slow to import, and only this method needs it.

    start = Solver(model.columns, model.rows).solve_warm(budget)
    if start.point is None or not model.disjunctions:
        return start
    size = len(model.columns)
    if size * (size + len(model.rows) + len(model.disjunctions)) > MOST_ENTRIES:
        raise OutOfBudget("the plan is too large for the method `nlp`; use `conflict`")
    low, high, cost, _ = np.array(model.columns, dtype=float).T
    cost /= np.abs(cost).max() or 1.0
    rows, either = _Rows(model.rows, size), _Disjunctions(model.disjunctions, size)
    result = optimize.minimize(
        lambda x: cost @ x,
        _nearly_met(model, start, budget),
        jac=lambda _: cost,
        method="SLSQP",
        bounds=optimize.Bounds(low, high),
        constraints=[
            {"type": "ineq", "fun": rows.values, "jac": lambda _: rows.matrix},
            {"type": "ineq", "fun": lambda x: either.at(x)[0], "jac": lambda x: either.at(x)[1]},
        ],
        callback=lambda _: budget.poll("solving the non-linear program"),
        options={"maxiter": 200, "ftol": 1e-9},
    )
    return Solution(result.x.tolist(), start.bound)


def _nearly_met(model: Model, start: Solution, budget: Budget) -> list[float] | None:
    """Of the points as cheap as the start, one at which the sides of the disjunctions are high."""
    sides = Linear.total(side for disjunction in model.disjunctions for side in disjunction)
    columns = [column._replace(cost=-sides.terms.get(i, 0.0)) for i, column in enumerate(model.columns)]
    cost = Linear({i: column.cost for i, column in enumerate(model.columns) if column.cost})
    return Solver(columns, [*model.rows, start.bound + TICK - cost]).solve_warm(budget).point or start.point


class _Rows:
    def __init__(self, rows: Sequence[Linear], size: int) -> None:
        self.matrix = np.zeros((len(rows), size))
        for index, row in enumerate(rows):
            self.matrix[index, list(row.terms)] = list(row.terms.values())
        self._constants = np.array([row.constant for row in rows])

    def values(self, x: _Vector) -> _Vector:
        return np.asarray(self.matrix @ x + self._constants)


class _Disjunctions:
    def __init__(self, disjunctions: Sequence[Disjunction], size: int) -> None:
        # Repeating its last side changes nothing, and gives every disjunction as many.
        width = max(map(len, disjunctions))
        self._sides = [_Rows([d[min(k, len(d) - 1)] for d in disjunctions], size) for k in range(width)]

    def at(self, x: _Vector) -> tuple[_Vector, _Vector]:
        """The values, and their derivatives."""
        a, slope = self._sides[0].values(x), self._sides[0].matrix
        for side in self._sides[1:]:
            b = side.values(x)
            norm = np.sqrt(a * a + b * b + SMOOTHING)
            a, slope = a + b + norm, (1 + a / norm)[:, None] * slope + (1 + b / norm)[:, None] * side.matrix
        return a, slope
