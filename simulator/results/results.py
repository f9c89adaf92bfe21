"""What a simulation found, in the plan's names and unit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dispatcher.protocol.traces import Trace
from simulator.montecarlo.experiment import Block, Experiment, Tally
from simulator.montecarlo.traces import traces_of
from simulator.parallel.workers import Workers
from simulator.results import estimates
from simulator.results.stress import Stress, sweep
from simulator.sampling.durations import Floats
from strategies.compiling.strategy import Strategy
from strategies.plan.model import Plan
from strategies.plan.ticks import TICKS_PER_UNIT

QUANTILES = {
    "min": 0.0,
    "p05": 0.05,
    "p25": 0.25,
    "p50": 0.5,
    "p75": 0.75,
    "p95": 0.95,
    "p99": 0.99,
    "max": 1.0,
}
SAMPLE_RUNS = 50_000
SAMPLE_CELLS = 1 << 23  # The sample takes no more than 64 MB.
COMPARED_SUCCESSES = 4000
QUICK_STRESS_CELLS = 2_000_000  # A large plan gets fewer runs.
QUICK_STRESS_RUNS = 5000


class LinkResult(NamedTuple):
    """`broken` counts the runs outside the link's bounds; `share` is their part of the failed runs.

    Slack is the least distance from a bound in any run: negative if broken, None without such a
    bound or if the link never counted.
    """

    link: int
    broken: int
    share: float
    slack_min: float | None
    slack_max: float | None


class FailureDriver(NamedTuple):
    """A duration that tells failed runs from good ones: wholly at `strength` 1, not at all at 0."""

    link: int
    strength: float
    when: str


class MakespanDriver(NamedTuple):
    """A duration that moves the makespan: alone at a `correlation` of 1, not at all at 0."""

    link: int
    correlation: float


class Results:
    """What `stpu.simulate` found. Its size does not depend on the number of runs.

    Counts, slack and the makespan cover every run. `events` and `makespan_drivers` come from the
    first `sampled` runs, which are played again when first asked for.
    """

    def __init__(self, experiment: Experiment, tally: Tally) -> None:
        self._experiment, self._tally = experiment, tally
        self.plan: Plan = experiment.plan
        self.strategy: Strategy = experiment.strategy
        self.seed = experiment.seed
        self.durations = experiment.durations
        self.runs = tally.runs
        self.successes = tally.successes
        self.success_rate = tally.successes / tally.runs
        self.violations = tally.violations
        self.failing_runs = list(tally.failing)
        self.sampled = min(tally.runs, SAMPLE_RUNS, max(SAMPLE_CELLS // experiment.cells, 1))
        self.stress: Stress | None = None
        self.comparison: dict[str, Results | None] = {}  # By level. None means that the budget ran out.

    def __repr__(self) -> str:
        return f"<Results: {self.successes:,} of {self.runs:,} runs succeeded>"

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The exact 95% confidence interval of the success rate."""
        return estimates.exact_interval(self.successes, self.runs)

    @cached_property
    def makespan(self) -> dict[str, float]:
        """The mean and quantiles of the last event's time, failed runs included."""
        histogram = self._tally.makespans
        ticks = {"mean": histogram.mean} | {key: histogram.quantile(p) for key, p in QUANTILES.items()}
        return {key: value / TICKS_PER_UNIT for key, value in ticks.items()}

    @cached_property
    def events(self) -> dict[str, dict[str, float]]:
        """For each event, the `share` of runs in which it happened and, if any, quantiles of its time."""
        times = self._sample.times
        rows = (estimates.quantiles(times, list(QUANTILES.values())) / TICKS_PER_UNIT).tolist()
        shares = (np.count_nonzero(times == times, axis=1) / self.sampled).tolist()
        return {
            name: {"share": share} | (dict(zip(QUANTILES, row, strict=True)) if share else {})
            for name, share, row in zip(self.plan.event_names(), shares, rows, strict=True)
        }

    @cached_property
    def options(self) -> dict[str, dict[str, float]]:
        """By choice and option, the share of runs that took it."""
        shares = iter((self._tally.taken / self.runs).tolist())
        return {name: {o: next(shares) for o in choice.options} for name, choice in self.plan.choices.items()}

    @cached_property
    def outcomes(self) -> dict[str, dict[str, dict[str, float | None]]]:
        """By link and outcome: its `share` of all runs, and the `success_rate` of the runs that had it."""
        first = sum(len(choice.options) for choice in self.plan.choices.values())
        counts = zip(self._tally.taken[first:].tolist(), self._tally.won[first:].tolist(), strict=True)
        figures = (
            {"share": had / self.runs, "success_rate": won / had if had else None} for had, won in counts
        )
        links = (link for link in self.plan.all_links if link.outcomes)
        return {str(link.name): {outcome: next(figures) for outcome in link.outcomes} for link in links}

    @cached_property
    def overloads(self) -> dict[str, int]:
        """For each resource, the number of runs that had more of it in use than there is."""
        return dict(zip(self.plan.resources, self._tally.overloaded.tolist(), strict=True))

    @cached_property
    def mean_reward(self) -> float:
        """The sum of the rewards of the options taken, on average over all runs."""
        return math.fsum(
            reward * self.options[name][option]
            for name, choice in self.plan.choices.items()
            for option, reward in choice.options.items()
        )

    @cached_property
    def links(self) -> list[LinkResult]:
        """One for each link of the plan. A contingent link's `broken` counts its violations."""
        tally, failures = self._tally, max(self.runs - self.successes, 1)
        columns = (column.tolist() for column in (tally.broken, tally.shortest, tally.longest))
        return [
            LinkResult(
                link.source,
                broken,
                0.0 if link.contingent else broken / failures,
                _slack(shortest - link.low, written.min),
                _slack(link.high - longest, written.max),
            )
            for link, written, broken, shortest, longest in zip(
                self._experiment.network.links, self.plan.all_links, *columns, strict=True
            )
        ]

    @cached_property
    def failure_drivers(self) -> list[FailureDriver]:
        """The durations that differ between failed and good runs, strongest first."""
        if not self.failing_runs or not (world := self._experiment.world).contingent:
            return []
        good = np.flatnonzero(self._sample.succeeded)[:COMPARED_SUCCESSES]
        if not len(good):
            return []
        failing = np.hstack([world.draw(number, 1) for number in self.failing_runs[: self.sampled]])
        found = map(estimates.separation, failing, self._sample.durations[: len(world.contingent), good])
        drivers = [
            FailureDriver(link, *one) for link, one in zip(world.contingent, found, strict=True) if one
        ]
        return sorted(drivers, key=lambda driver: -driver.strength)

    @cached_property
    def makespan_drivers(self) -> list[MakespanDriver]:
        """The durations that move the makespan, strongest first."""
        contingent = self._experiment.world.contingent
        found = estimates.correlations(
            self._sample.durations[: len(contingent)], self._sample.makespans
        ).tolist()
        drivers = map(MakespanDriver, contingent, found)
        return sorted((d for d in drivers if d.correlation), key=lambda driver: -abs(driver.correlation))

    def trace(self, number: int) -> Trace:
        """Play the run of that number, counted from 0, again."""
        if not 0 <= number < self.runs:
            raise IndexError(f"there is no run {number}; the runs are numbered 0 to {self.runs - 1}")
        return next(traces_of(self._experiment, range(number, number + 1)))

    def traces(self) -> Iterator[Trace]:
        """Play every run again, one after the other."""
        return traces_of(self._experiment, range(self.runs))

    def times(self) -> dict[str, Floats]:
        """Each event's time in every run, NaN where it was skipped. This alone grows with the runs."""
        times = np.empty((self._experiment.network.size, self.runs))
        first = 0
        for block in self._experiment.blocks(range(self.runs)):
            times[:, first : first + len(block.faults)] = block.times / TICKS_PER_UNIT
            first += len(block.faults)
        return dict(zip(self.plan.event_names(), times, strict=True))

    def to_mapping(self) -> dict[str, Any]:
        """Everything, as `stpu simulate --json` prints it."""
        return key_figures(self) | {
            "failing_runs": self.failing_runs,
            "options": self.options,
            "outcomes": self.outcomes,
            "overloads": self.overloads,
            "sampled": self.sampled,
            "events": self.events,
            "links": [self._ends(row.link) | row._asdict() for row in self.links],
            "failure_drivers": [driver._asdict() for driver in self.failure_drivers],
            "makespan_drivers": [driver._asdict() for driver in self.makespan_drivers],
            "stress": self.stress and self.stress.to_mapping(),
            "comparison": {level: other and key_figures(other) for level, other in self.comparison.items()},
        }

    def _ends(self, index: int) -> dict[str, Any]:
        link = self.plan.all_links[index]
        return {"name": link.name, "from": link.start, "to": link.end, "contingent": link.contingent}

    @cached_property
    def _sample(self) -> Block:
        return self._experiment.keep(range(self.sampled))


def _slack(ticks: float, bound: float) -> float | None:
    return ticks / TICKS_PER_UNIT if math.isfinite(bound) and math.isfinite(ticks) else None


def key_figures(results: Results) -> dict[str, Any]:
    """The figures that every plan has, as a campaign gives them for each file."""
    return {
        "runs": results.runs,
        "successes": results.successes,
        "success_rate": results.success_rate,
        "interval": list(results.interval),
        "guaranteed": results.strategy.guaranteed,
        "level": results.strategy.level,
        "seed": results.seed,
        "durations": results.durations,
        "unit": results.plan.unit,
        "violations": results.violations,
        "makespan": results.makespan,
        "mean_reward": results.mean_reward,
    }


def experiment_of(results: Results) -> Experiment:
    """The runs behind the results. This and the next two are for this project; users never need them."""
    return results._experiment


def tally_of(results: Results) -> Tally:
    """The counts over all runs, in ticks."""
    return results._tally


def sample_of(results: Results) -> Block:
    """The first `sampled` runs, whole."""
    return results._sample


def makespan_bars(results: Results, most: int) -> tuple[Floats, Floats]:
    """The edges of at most that many bars, in the plan's unit, and each bar's share of the runs."""
    histogram = results._tally.makespans
    if histogram.least == histogram.most:
        return histogram.least / TICKS_PER_UNIT + np.array([-0.5, -0.01, 0.01, 0.5]), np.array([0.0, 1, 0])
    bins = math.ceil(len(histogram.counts) / most)  # So many bins make one bar.
    shares = np.add.reduceat(histogram.counts, np.arange(0, len(histogram.counts), bins)) / results.runs
    edges = histogram.starts()[0] + np.arange(len(shares) + 1) * (bins << histogram.shift)
    return edges / TICKS_PER_UNIT, shares


def stress_of(results: Results) -> Stress:
    """The sweep that was asked for, or else a quick one of the spread."""
    runs = min(results.sampled, QUICK_STRESS_RUNS, max(QUICK_STRESS_CELLS // results._experiment.cells, 200))
    return results.stress or sweep(results._experiment, "spread", runs, None, Workers())
