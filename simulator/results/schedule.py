"""When each bar of a Gantt chart happens, and how full each resource is, over the sampled runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulator.results import estimates
from simulator.results.results import Results, experiment_of, sample_of
from simulator.sampling.durations import Floats
from strategies.plan.ticks import TICKS_PER_UNIT
from strategies.showing.lanes import Bar

CELLS = 1 << 20  # So many times are sorted at most, which keeps a large plan's report quick.
LEAST_RUNS = 200
LOAD_STEPS = 240


class Spread(NamedTuple):
    """A bar over the `share` of runs that had it, in the plan's unit.

    `start` and `end` are medians. In 95% of those runs it began after `early`, and in 95% it ended by
    `late`. It always lay between `first` and `last`.
    """

    share: float
    first: float
    early: float
    start: float
    end: float
    late: float
    last: float


class Load(NamedTuple):
    """The units of a resource in use: the `mean` and the `most` over the runs, at each of the `times`.

    `busy` is the share of its units' time that is used until a run ends. `peak` is the most units that
    were ever in use for a stretch of time.
    """

    resource: str
    capacity: int
    times: Floats
    mean: Floats
    most: Floats
    busy: float
    peak: int


def spreads_of(results: Results, bars: Sequence[Bar]) -> list[Spread | None]:
    """One for each bar, and None for a bar that no sampled run had."""
    if not bars:
        return []
    starts, ends = _stretches(results, bars)
    shares = np.count_nonzero(ends == ends, axis=1) / ends.shape[1]
    table = np.hstack(
        [estimates.quantiles(starts, [0, 0.05, 0.5]), estimates.quantiles(ends, [0.5, 0.95, 1])]
    )
    return [Spread(s, *row) if s else None for s, row in zip(shares.tolist(), table.tolist(), strict=True)]


def loads_of(results: Results) -> list[Load]:
    """One for each resource that some link uses, the busiest first."""
    network, links = experiment_of(results).network, results.plan.all_links
    holders: dict[int, list[tuple[Bar, int]]] = {}
    for link in network.links:
        for resource, units in link.uses:
            written = links[link.source]
            holders.setdefault(resource, []).append((Bar("", written.start, written.end, link.source), units))
    names = list(results.plan.resources)
    loads = [_load(results, names[r], network.capacities[r], held) for r, held in sorted(holders.items())]
    return sorted(loads, key=lambda load: -load.busy)


def _load(results: Results, resource: str, capacity: int, holders: list[tuple[Bar, int]]) -> Load:
    starts, ends = _stretches(results, [bar for bar, _ in holders])
    runs = starts.shape[1]
    units = np.array([units for _, units in holders])[:, None] * (ends > starts)
    # Ends come first, so that a unit which is given back and taken in one instant counts once.
    moments, changes = np.nan_to_num(np.vstack([ends, starts])), np.vstack([-units, units])
    in_order = np.take_along_axis(changes, np.argsort(moments, axis=0, kind="stable"), axis=0)
    makespans = sample_of(results).makespans[:runs] / TICKS_PER_UNIT
    times = np.linspace(0, makespans.max(), LOAD_STEPS + 1)
    steps = np.zeros((len(times) + 1, runs))
    np.add.at(steps, (np.searchsorted(times, moments), np.arange(runs)), changes)
    used = steps.cumsum(axis=0)[:-1]
    available = capacity * float(makespans.sum())
    busy = float(-(moments * changes).sum()) / available if available else 0.0
    peak = int(in_order.cumsum(axis=0).max())
    return Load(resource, capacity, times, used.mean(axis=1), used.max(axis=1), busy, peak)


def _stretches(results: Results, bars: Sequence[Bar]) -> tuple[Floats, Floats]:
    """[bar, run]: when it began and when it ended. Both are NaN in a run in which its link did not count."""
    sample, links = sample_of(results), experiment_of(results).network.links
    runs = slice(max(CELLS // len(bars), LEAST_RUNS))
    event = {name: i for i, name in enumerate(results.plan.event_names())}
    starts = sample.times[[event[bar.start] for bar in bars], runs] / TICKS_PER_UNIT
    ends = sample.times[[event[bar.end] for bar in bars], runs] / TICKS_PER_UNIT
    missing = np.isnan(starts) | np.isnan(ends)
    for row, bar in enumerate(bars):
        for choice, option in () if bar.link is None else links[bar.link].label:
            missing[row] |= sample.picks[choice, runs] != option
    starts[missing] = ends[missing] = np.nan
    return starts, ends
