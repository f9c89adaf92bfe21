"""The disjunctive model as a mixed-integer program (thesis §3.2.3, §5.2)."""

from __future__ import annotations

from strategies.budget import Budget
from strategies.optimising.formulation import Formulation, Found
from strategies.optimising.highs import Program, Solution
from strategies.optimising.linear import Linear, Model
from strategies.optimising.methods.whole import solve_whole


def solve_by_mip(problem: Formulation, budget: Budget) -> Found:
    return solve_whole(problem, _solve, budget)


def _solve(model: Model, budget: Budget) -> Solution:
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
    doing = "solving the linear program" if len(mip.rows) == len(model.rows) else "solving the MIP"
    return Program(mip.columns, mip.rows).solve_once(budget, doing)
