"""`simulate`: how often a plan works, and what goes wrong when it does not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

import numpy as np

from simulator.best_effort.tuning import best_effort
from simulator.measured import with_measured
from simulator.montecarlo.batches import grand_total, running_totals
from simulator.montecarlo.experiment import Experiment
from simulator.parallel.opening import open_workers
from simulator.parallel.workers import Workers
from simulator.results.results import Results
from simulator.results.stress import sweep
from simulator.sampling.durations import Aspect, Durations
from strategies.basics.budget import Progress
from strategies.basics.errors import PlanError
from strategies.basics.files import FilePath
from strategies.checking.verdict import Level, Undecided
from strategies.compiling.strategy import Strategy
from strategies.plan.model import Plan

DEFAULT_RUNS = 10_000
MOST_RUNS = 10**15
COMPARED: tuple[Level, ...] = ("dynamic", "fixed", "strong")


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a simulation. `results` covers the runs that were done by then."""

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.results = results


def simulate(
    plan_or_strategy: Plan | Strategy,
    runs: int | None = None,
    seed: int = 0,
    *,
    durations: Durations = "model",
    measured: Sequence[FilePath] = (),
    until_error: float | None = None,
    stretch: Aspect | None = None,
    min_success: float | None = None,
    compare: bool = False,
    level: Level = "dynamic",
    budget: float = 60.0,
    reaction: float = 0.0,
    jobs: int = 1,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Follow a strategy through `runs` runs (10,000), and judge each against the plan's own links.

    A plan is compiled first, with `level`, `budget` and `reaction`; to its best-effort strategy if it
    is not controllable. Durations in the `measured` files replace their links' distributions.
    With `until_error` the runs end once the success rate's interval is at most that wide. `stretch` fills in
    `results.stress`, whose target is `min_success`, and `compare` fills in `results.comparison`.
    The results depend on `seed`, never on `jobs` (0 is all cores) or `cluster`.
    """
    if runs is None:
        runs = DEFAULT_RUNS if until_error is None else MOST_RUNS
    _check_arguments(runs, until_error, stretch, min_success)
    if not isinstance(plan_or_strategy, Plan | Strategy):
        raise TypeError("simulate takes a Plan or a Strategy; read a file with stpu.load or Strategy.load")
    plan = plan_or_strategy.plan if isinstance(plan_or_strategy, Strategy) else plan_or_strategy
    if measured:
        plan = with_measured(plan, [measured] if isinstance(measured, str | PathLike) else measured)
    if isinstance(plan_or_strategy, Strategy):
        strategy = plan_or_strategy
        if level not in ("dynamic", strategy.level) or reaction not in (0.0, strategy.reaction):
            raise PlanError("a strategy keeps its own level and reaction. Leave them out, or give the plan.")
    else:
        strategy = best_effort(plan, level, budget, reaction=reaction, progress=progress)
    experiment = Experiment(strategy, plan, seed, durations)
    results = None
    try:
        with open_workers(jobs, cluster, progress) as workers:
            for total in running_totals(experiment, runs, workers, progress, gradual=until_error is not None):
                results = Results(experiment, total)
                if until_error is not None and results.interval[1] - results.interval[0] <= until_error:
                    break
            assert results is not None
            if stretch is not None:
                results.stress = sweep(experiment, stretch, results.runs, min_success, workers, progress)
            for other in COMPARED if compare else ():
                results.comparison[other] = (
                    Results(experiment, total)
                    if other == strategy.level
                    else _rival(experiment, other, total.runs, budget, workers, progress)
                )
    except KeyboardInterrupt:
        if results is None:
            raise
        raise Interrupted(results) from None
    return results


def _rival(
    experiment: Experiment,
    level: Level,
    runs: int,
    budget: float,
    workers: Workers,
    progress: Progress | None,
) -> Results | None:
    """The same runs under the strategy of another level, or None if the budget finds none."""
    reaction = experiment.strategy.reaction
    try:
        strategy = best_effort(experiment.plan, level, budget, reaction=reaction, progress=progress)
    except Undecided:
        return None
    trial = replace(experiment, strategy=strategy)
    return Results(trial, grand_total(trial, runs, workers, progress))


def _check_arguments(runs: int, error: float | None, stretch: str | None, min_success: float | None) -> None:
    if not isinstance(runs, int | np.integer) or not 1 <= runs <= MOST_RUNS:
        raise ValueError(f"runs is {runs!r}; give a whole number from 1 to 10^15")
    if error is not None and not 0 < error <= 1:
        raise ValueError(f"until_error is {error}; give a width above 0 and at most 1, such as 0.001")
    if stretch not in (None, "spread", "mean"):
        raise ValueError(f"stretch is {stretch!r}; give 'spread' or 'mean'")
    if min_success is not None and not 0 <= min_success <= 1:
        raise ValueError(f"min_success is {min_success}; give a rate from 0 to 1")
