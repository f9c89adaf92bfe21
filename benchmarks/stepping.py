"""Monte Carlo beside the same runs, made one `Dispatcher` call at a time."""

from __future__ import annotations

import stpu
from benchmarks.harness import Figure, best_seconds
from simulator.sampling.durations import draw_run

STEPPED_RUNS = 200


def step(run: stpu.Dispatcher, durations: dict[int, float]) -> float:
    """Play one run to its end, and return when that was."""
    now = 0.0
    while not run.finished:
        due = run.due()
        owed = ((began + durations[link], event) for event, (link, began) in run.awaiting.items())
        arrival = min(owed, default=None)
        if arrival and (due is None or arrival[0] <= due):
            run.observe(arrival[1], now := arrival[0])
        elif due is not None:
            run.advance(now := due)
    return now


def seconds_per_run(strategy: stpu.Strategy, runs: int) -> float:
    """For `stpu.simulate`, with its statistics."""

    def work() -> object:
        results = stpu.simulate(strategy, runs)
        return results.interval, results.makespan, results.links, results.options

    return best_seconds(work, 3) / runs


def against_stepping(what: str, plan: stpu.Plan, least: float) -> Figure:
    """Making the dispatchers is not timed."""
    strategy = stpu.compile(plan)
    draws = [draw_run(plan, 0, number).durations for number in range(STEPPED_RUNS)]
    fresh = [[stpu.Dispatcher(strategy) for _ in draws] for _ in range(3)]
    stepped = best_seconds(lambda: list(map(step, fresh.pop(), draws)), 3) / STEPPED_RUNS
    ours = seconds_per_run(strategy, 100_000)
    detail = f"{ours * 1e6:.2f} and {stepped * 1e6:.0f} µs a run"
    return Figure(f"{what}, against stepping the `Dispatcher`", stepped / ours, "times faster", detail, least)
