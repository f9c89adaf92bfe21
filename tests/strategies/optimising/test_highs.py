"""What the optimiser assumes of HiGHS, tried on the version that is installed."""

import math
import random

import highspy
import pytest

from strategies.basics.budget import Budget, OutOfBudget
from strategies.optimising.highs import Solver
from strategies.optimising.linear import Column, Linear

X = Linear.of(0)


def least_x():
    return Solver([Column(0.0, 10.0, 2.0)], [X - 3.0])


def market_split():
    """A small MIP that takes very long to prove."""
    rng, rows = random.Random(0), []
    for _ in range(6):
        row = Linear({column: float(rng.randint(0, 99)) for column in range(50)})
        row -= sum(row.terms.values()) // 2
        rows += [row, -row]
    return Solver([Column(0.0, 1.0, 1.0, whole=True)] * 50, rows)


def test_rows_come_and_go_on_a_warm_program():
    program = least_x()
    assert program.solve_warm(Budget()) == ([3], 6, True)
    program.add([X - 11.0])
    assert program.solve_warm(Budget()) == (None, math.inf, True)
    program.set_least(1, -math.inf)
    assert program.solve_warm(Budget()).bound == 6
    program.remove([0])
    program.set_least(0, 5.0)
    assert program.solve_warm(Budget()).bound == 10


def test_a_row_without_columns_can_still_fail():
    assert Solver([], [Linear(constant=-1.0)]).solve_warm(Budget()).point is None
    assert Solver([], [Linear(constant=-1.0)]).solve_once(Budget(), "").point is None
    assert Solver([], []).solve_warm(Budget()).bound == 0


def test_a_tick_is_not_lost_in_the_tolerance():
    assert Solver([Column(0.0, 1000.0)], [X - 1000.000001]).solve_warm(Budget()).point is None


def test_a_tiny_factor_is_kept():
    point = Solver([Column(0.0, 1e9, 1.0)], [X * 5e-10 - 0.25]).solve_warm(Budget()).point
    assert point == [pytest.approx(5e8)]


def test_a_refused_row_is_not_passed_over():
    with pytest.raises(OutOfBudget, match="refused"):
        least_x().add([X * 1e16])


def test_a_mip_is_solved_to_the_end_and_not_to_a_relative_gap():
    columns = [Column(0.0, 1.0, -value, whole=True) for value in (6, 5, 5)] + [Column(1e7, 1e7, 1.0)]
    solution = Solver(columns, [Linear({0: -6.0, 1: -5.0, 2: -5.0}, 10.0)]).solve_once(Budget(), "")
    assert solution.bound == pytest.approx(1e7 - 10, abs=1e-3)


def test_a_mip_that_runs_out_of_time_proves_nothing():
    solution = market_split().solve_once(Budget(0.3), "")
    assert not solution.proved
    assert solution.bound < 50


def test_ctrl_c_stops_a_mip():
    def press(_):
        raise KeyboardInterrupt

    budget = Budget(progress=press)
    with pytest.raises(KeyboardInterrupt):
        market_split().solve_once(budget, "")


def test_a_program_that_uses_highs_itself_is_not_disturbed():
    theirs = highspy.Highs()
    theirs.setOptionValue("output_flag", False)
    theirs.setOptionValue("threads", 2)
    for cost in (1.0, 2.0):
        theirs.addVariable(0, 1, cost)
        assert theirs.run() == highspy.HighsStatus.kOk
        assert least_x().solve_warm(Budget()).bound == 6
