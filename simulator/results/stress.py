"""How much worse may the durations get? Stretch them, with the same strategy and the same draws."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from simulator.montecarlo.batches import grand_total
from simulator.montecarlo.experiment import Experiment
from simulator.parallel.workers import Workers
from simulator.results.estimates import exact_interval
from simulator.sampling.durations import Aspect, Stretch
from strategies.basics.budget import Progress

MOST_RUNS = 100_000  # Each factor gets no more runs than these.
KEPT_SHARE = 0.95  # Without a target, the plan breaks when success falls below this share of its own.
EXTRAS = [2.0**power for power in range(-10, 7)]  # The factors tried first are 1 plus each of these.
STEPS = 12
BISECTIONS = 8


class StressPoint(NamedTuple):
    factor: float
    success_rate: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Stress:
    """Success as the durations' `aspect` grows by a factor, from `runs` runs at each.

    `breaking_point` is the factor at which success first falls below `target`: 1 if it is there
    already, None if it never does along the `curve`.
    """

    aspect: Aspect
    runs: int
    target: float
    breaking_point: float | None
    curve: list[StressPoint]

    def to_mapping(self) -> dict[str, Any]:
        return vars(self) | {"curve": [point._asdict() for point in self.curve]}


def sweep(
    experiment: Experiment,
    aspect: Aspect,
    runs: int,
    target: float | None,
    workers: Workers,
    progress: Progress | None = None,
) -> Stress:
    """How the success rate falls as the durations are stretched, and where it passes the target."""
    runs = min(runs, MOST_RUNS)
    successes: dict[float, int] = {}

    def rate(factor: float) -> float:
        if factor not in successes:
            if progress:
                progress(f"stretching the {aspect} by {factor:.4g}")
            stretched = replace(experiment, stretch=Stretch(aspect, factor))
            successes[factor] = grand_total(stretched, runs, workers, None).successes
        return successes[factor] / runs

    def first_below(level: float) -> float | None:
        return next((1 + extra for extra in [0.0, *EXTRAS] if rate(1 + extra) < level), None)

    target = KEPT_SHARE * rate(1.0) if target is None else target
    broken = first_below(target)
    if broken is not None and broken > 1:
        holding = max(factor for factor in successes if factor < broken)
        for _ in range(BISECTIONS):
            middle = (holding + broken) / 2
            holding, broken = (holding, middle) if rate(middle) < target else (middle, broken)
    # The curve goes on until most of the success is gone, but not so far that the break is lost in it.
    end = first_below(min(target, rate(1.0) / 4)) or 1 + EXTRAS[-1]
    if broken is not None:
        end = min(end, max(3.0, 1 + 6 * (broken - 1))) if end > 1 else 2.0
    factors = [1 + (end - 1) * step / STEPS for step in range(STEPS + 1)]
    curve = [StressPoint(f, rate(f), exact_interval(successes[f], runs)) for f in factors]
    return Stress(aspect, runs, target, broken, curve)
