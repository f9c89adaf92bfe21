"""The only file that speaks to HiGHS. What its documentation and source say, and we allow for:

- For a linear program `time_limit` counts all runs of one object together; for a MIP, only this one.
- A model without columns is "empty", even if one of its rows cannot hold.
- A MIP is "optimal" within 0.01% by default, and a whole column may be off by a millionth.
- A MIP may be "unbounded or infeasible". Our costs are bounded, so that means infeasible.
- Errors are statuses, not exceptions. A row that it refuses is simply not there.
- Its tolerances are absolute. Times in the millions make it call a feasible model infeasible.
- It drops a factor below a billionth, with only a warning.
- Each thread has one pool of workers, and a run that asks for a pool of another size fails.
- It swallows an exception raised in a callback, so Ctrl-C must land in another thread.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

from strategies.basics.budget import Budget, OutOfBudget
from strategies.optimising.linear import TOLERANCE, Column, Linear

INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
STOPPED = (Status.kTimeLimit, Status.kInterrupt)
FEASIBLE_SOLUTION = 2  # This is a value of `primal_solution_status`.
SLICE_SECONDS = 0.25  # Python sees Ctrl-C and reports progress this often
FEASIBILITY = TOLERANCE / 5
NOISE = 1e-15  # A sum in floating point may be off by this share of its largest term.

_drop_workers = getattr(highspy.Highs, "resetThreadScheduler", None) or highspy.Highs.resetGlobalScheduler


class Solution(NamedTuple):
    """The best point found, if any, and a cost that none can beat."""

    point: list[float] | None
    bound: float
    proved: bool = True


class Solver:
    """A linear program that stays warm while rows come and go, or a MIP that is solved once."""

    def __init__(self, columns: Sequence[Column], rows: Sequence[Linear]) -> None:
        self._highs = highs = highspy.Highs()
        self._set(
            output_flag=False, threads=1, primal_feasibility_tolerance=FEASIBILITY, small_matrix_value=1e-12
        )
        columns = columns or [Column(0.0, 0.0)]
        low, high, cost, whole = np.array(columns, dtype=float).T
        ends = np.abs([low, high])
        self._noise = NOISE * ends[np.isfinite(ends)].max(initial=0.0)
        priced = np.abs(cost[cost != 0])
        # This brings the costs near 1.
        self._scale = math.sqrt(priced.min() * priced.max()) if priced.size else 1.0
        everyone = np.arange(len(columns), dtype=np.int32)
        _accept(highs.addVars(len(columns), low, high))
        _accept(highs.changeColsCost(len(columns), everyone, cost / self._scale))
        self._whole = bool(whole.any())
        if self._whole:
            _accept(highs.changeColsIntegrality(len(columns), everyone, whole.astype(np.uint8)))
        self.size = 0
        self.add(rows)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            _accept(self._highs.setOptionValue(name, value))

    def add(self, rows: Sequence[Linear]) -> None:
        starts = np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.int32)
        columns = np.array([column for row in rows for column in row.terms], dtype=np.int32)
        factors = np.array([factor for row in rows for factor in row.terms.values()], dtype=float)
        least = np.array([-row.constant for row in rows], dtype=float)
        most = np.full(len(rows), math.inf)
        _accept(self._highs.addRows(len(rows), least, most, len(columns), starts[:-1], columns, factors))
        self.size += len(rows)

    def set_least(self, row: int, least: float) -> None:
        """Change what the terms of a row must reach; minus infinity switches it off."""
        _accept(self._highs.changeRowBounds(row, least, math.inf))

    def remove(self, rows: Sequence[int]) -> None:
        """Delete rows, given in rising order. Later ones move up."""
        _accept(self._highs.deleteRows(len(rows), np.array(rows, dtype=np.int32)))
        self.size -= len(rows)

    def solve_warm(self, budget: Budget) -> Solution:
        """Solve a linear program from the last basis. Raises OutOfBudget."""
        solution = self._simplex(budget)
        if solution.point is None and self._noise > FEASIBILITY:
            self._set(primal_feasibility_tolerance=self._noise)
            solution = self._simplex(budget)
            self._set(primal_feasibility_tolerance=FEASIBILITY)
        return solution

    def _simplex(self, budget: Budget) -> Solution:
        highs, fresh_starts, seconds = self._highs, ["on", "off"], SLICE_SECONDS
        self._set(presolve="off")
        while True:
            budget.poll()
            self._set(time_limit=highs.getRunTime() + min(seconds, budget.left))
            self._run()
            status = highs.getModelStatus()
            if status == Status.kOptimal:
                return Solution(highs.getSolution().col_value, highs.getObjectiveValue() * self._scale)
            if status in INFEASIBLE:
                return Solution(None, math.inf)
            if status != Status.kTimeLimit:
                if not fresh_starts:
                    raise self._gave_up()
                highs.clearSolver()  # A worn basis is the usual cause.
                self._set(presolve=fresh_starts.pop())
            elif not fresh_starts:
                seconds *= 2  # A presolved run cannot be resumed.

    def solve_once(self, budget: Budget, doing: str) -> Solution:
        """Solve a large model; at the end of the budget, give what is known."""
        budget.poll(doing)
        highs = self._highs
        self._set(time_limit=budget.left, mip_rel_gap=0.0, mip_abs_gap=TOLERANCE)
        self._set(mip_feasibility_tolerance=FEASIBILITY)
        self._run_interruptibly(budget, doing)
        status, info = highs.getModelStatus(), highs.getInfo()
        if status in INFEASIBLE:
            return Solution(None, math.inf)
        if status != Status.kOptimal and status not in STOPPED:
            raise self._gave_up()
        proved = status == Status.kOptimal
        feasible = proved or info.primal_solution_status == FEASIBLE_SOLUTION
        bound = info.objective_function_value if proved else -math.inf
        if self._whole and not proved and info.mip_node_count > 0:  # Before that, the bound is a stale 0.
            bound = info.mip_dual_bound
        return Solution(highs.getSolution().col_value if feasible else None, bound * self._scale, proved)

    def _run(self) -> None:
        """The program around us may use HiGHS too, so neither take its pool nor leave ours."""
        _drop_workers(False)
        try:
            self._highs.run()
        finally:
            _drop_workers(False)

    def _run_interruptibly(self, budget: Budget, doing: str) -> None:
        highs, stop = self._highs, threading.Event()

        def stop_if_asked(event: Any) -> None:
            if stop.is_set():
                event.interrupt()

        (highs.cbMipInterrupt if self._whole else highs.cbSimplexInterrupt).subscribe(stop_if_asked)
        finished = threading.Event()

        def run() -> None:
            try:
                self._run()
            finally:
                finished.set()

        threading.Thread(target=run).start()
        try:
            while not finished.wait(SLICE_SECONDS):
                if budget.progress:
                    budget.progress(doing)
        finally:
            stop.set()
            finished.wait()

    def _gave_up(self) -> OutOfBudget:
        status = self._highs.modelStatusToString(self._highs.getModelStatus())
        return OutOfBudget(f"the solver HiGHS gave up ({status})")


def _accept(status: object) -> None:
    if status == highspy.HighsStatus.kError:
        raise OutOfBudget("the solver HiGHS refused the model, whose numbers span too wide a range")
