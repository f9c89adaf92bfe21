"""Searches that need only a yes or a no, and that more give never turns a yes into a no."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Iterator, Sequence

from strategies.optimising.formulation import Formulation, Gives
from strategies.plan.ticks import INFINITY

Test = Callable[[Gives], bool]


def grid(problem: Formulation) -> int:
    """The greatest step, in ticks, that all of the plan's bounds are multiples of."""
    bounds = (bound for link in problem.network.links for bound in (link.low, link.high))
    return math.gcd(*(bound for bound in bounds if abs(bound) < INFINITY)) or 1


def last_that_holds(holds: Callable[[int], bool], good: int, bad: int, steps: Sequence[int]) -> int:
    """Go from `good` towards `bad` while it holds, bisecting with each step size in turn."""
    sign = 1 if bad > good else -1
    for step in steps:
        stride = step  # doubles, since the answer is mostly near
        while (room := (abs(bad - good) - 1) // step) > 0:
            probe = good + sign * min(stride, (room + 1) // 2 * step)
            if holds(probe):
                good, stride = probe, stride * 8
            else:
                bad = probe
    return good


def push(
    gives: Gives, columns: list[int], goal: Callable[[int, Gives], int], holds: Test, steps: Sequence[int]
) -> Gives:
    """Move the gives towards their goals, earlier columns first, while the test holds.

    Most reach their goal, so they are tried in groups.
    """
    trial = dict(gives)
    for column in columns:
        trial[column] = goal(column, trial)
    if trial == gives or holds(trial):
        return trial
    if len(columns) > 1:
        half = len(columns) // 2
        return push(push(gives, columns[:half], goal, holds, steps), columns[half:], goal, holds, steps)
    [column] = columns
    last = last_that_holds(lambda t: holds({**gives, column: t}), gives[column], trial[column], steps)
    return {**gives, column: last}  # This is a new mapping, since the test may have kept `trial`.


def good_guesses(problem: Formulation, wins: Test) -> Iterator[Gives]:
    """The hardest of each series of the objective's guesses that wins."""
    for series in problem.guesses():
        valid = [gives for gives in series if problem.cost(gives) < math.inf]
        if (first := bisect.bisect_left(valid, True, key=wins)) < len(valid):
            yield valid[first]


def lowered(problem: Formulation, gives: Gives, columns: list[int], wins: Test) -> Gives:
    """Take back as much of these gives as a controllable network can spare, the dearest first."""
    hardest = problem.hardest()
    columns = [column for column in columns if gives[column] > hardest[column]]
    columns.sort(key=lambda column: -problem.model.columns[column].cost)
    return push(
        gives,
        columns,
        lambda column, _: hardest[column],
        lambda trial: problem.cost(trial) < math.inf and wins(trial),
        (grid(problem), 1),
    )
