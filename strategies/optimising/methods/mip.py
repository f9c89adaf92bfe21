"""The disjunctive model as a mixed-integer program (thesis §3.2.3, §5.2)."""

from __future__ import annotations

import math

from strategies.basics.budget import Budget
from strategies.optimising.formulation import Formulation, Found
from strategies.optimising.highs import Solution, Solver
from strategies.optimising.linear import Column, Linear, Model
from strategies.optimising.methods.single_model import solve_whole

LARGE = 1e4  # Beyond this, the solver's absolute tolerances are finer than its arithmetic.


def solve_by_mip(problem: Formulation, budget: Budget) -> Found:
    """The best gives of the whole model as one mixed-integer program, confirmed by the check."""
    return solve_whole(problem, _solve, budget)


def _solve(model: Model, budget: Budget) -> Solution:
    mip = _with_switches(model, budget)
    doing = "solving the linear program" if len(mip.rows) == len(model.rows) else "solving the MIP"
    units = _units(mip.columns)
    columns = [
        Column(low / unit, high / unit, cost * unit, whole)
        for (low, high, cost, whole), unit in zip(mip.columns, units, strict=True)
    ]
    rows = mip.rows if max(units, default=1.0) == 1 else [_in_units(row, units) for row in mip.rows]
    solution = Solver(columns, rows).solve_once(budget, doing)
    if solution.point is None:
        return solution
    return solution._replace(point=[x * unit for x, unit in zip(solution.point, units, strict=False)])


def _with_switches(model: Model, budget: Budget) -> Model:
    """A side is excused by as much as its columns' ranges could make it miss, unless it is picked."""
    mip = Model(list(model.columns), list(model.rows))
    for sides in model.disjunctions:
        budget.poll()
        # An option's column is a switch already: the disjunction is met if it is off.
        switches = [side for side in sides if mip.is_whole(side) and mip.range(side) == (-1.0, 0.0)]
        excuse = Linear.total(side + 1.0 for side in switches)
        others = [side for side in sides if side not in switches]
        if not others:
            mip.rows.append(excuse - 1.0)
            continue
        picks = [mip.add_column(0.0, 1.0, whole=True) for _ in others[1:]]
        excuses = [excuse + Linear.total(picks), *(1.0 - pick for pick in picks)]
        mip.rows += [side - off * mip.range(side)[0] for side, off in zip(others, excuses, strict=True)]
    return mip


def _units(columns: list[Column]) -> list[float]:
    """Count large times in a larger unit: a power of two, so that no digit is lost."""
    sizes = [max(abs(column.low), abs(column.high)) for column in columns]
    unit = 2.0 ** math.ceil(math.log2(max([LARGE, *sizes]) / LARGE))
    return [unit if size > LARGE else 1.0 for size in sizes]


def _in_units(row: Linear, units: list[float]) -> Linear:
    terms = {column: factor * units[column] for column, factor in row.terms.items()}
    size = max((abs(factor) for column, factor in terms.items() if units[column] > 1), default=1.0)
    return Linear(terms, row.constant) * (1 / max(size, 1.0))
