"""Block Monte Carlo: draw durations, follow the strategy, judge the runs, and keep only counts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.montecarlo.histogram import Counts, Histogram
from simulator.montecarlo.judging import FAILED, VIOLATED, Judge
from simulator.montecarlo.rollout import Rollout
from simulator.sampling.durations import Durations, Floats, Stretch, World
from strategies.compiling.strategy import Strategy
from strategies.networks.network import Network
from strategies.plan.model import Plan

KEPT_FAILURES = 1000
BLOCK_CELLS = 1 << 17  # A block's events and durations stay in the processor's cache.
BATCH_CELLS = 1 << 26  # A batch takes about a tenth of a second.
LARGEST_BATCH = 1 << 19
FIRST_BATCH = 1000


class Block(NamedTuple):
    """Runs side by side, a column each. Times are in ticks, and NaN for what did not happen."""

    durations: Floats  # All the rows of `Draws`, which begin with the durations.
    times: Floats
    picks: NDArray[np.int32]
    decided: Floats
    faults: NDArray[np.uint8]
    makespans: Floats

    @property
    def succeeded(self) -> NDArray[np.bool_]:
        succeeded: NDArray[np.bool_] = (self.faults & FAILED) == 0
        return succeeded


@dataclass(frozen=True)
class Tally:
    """What is kept of any number of runs. It is all in integers, so tallies add up exactly."""

    runs: int
    successes: int
    violations: int
    failing: tuple[int, ...]  # These are the numbers of the first runs that failed.
    makespans: Histogram
    taken: Counts  # This counts each option, with the options of all choices in a row.
    won: Counts  # This counts the same among the runs that succeeded.
    shortest: Floats  # This and the next two go by link.
    longest: Floats
    broken: Counts
    overloaded: Counts  # This goes by resource.

    def __add__(self, later: Tally) -> Tally:
        return Tally(
            self.runs + later.runs,
            self.successes + later.successes,
            self.violations + later.violations,
            (self.failing + later.failing)[:KEPT_FAILURES],
            self.makespans + later.makespans,
            self.taken + later.taken,
            self.won + later.won,
            np.minimum(self.shortest, later.shortest),
            np.maximum(self.longest, later.longest),
            self.broken + later.broken,
            self.overloaded + later.overloaded,
        )


@dataclass(frozen=True)
class Experiment:
    """An endless row of numbered runs. `plan` is the strategy's, perhaps with other distributions."""

    strategy: Strategy
    plan: Plan
    seed: int
    durations: Durations = "model"
    stretch: Stretch | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """Without the kernels, which a worker makes anew."""
        return Experiment, (self.strategy, self.plan, self.seed, self.durations, self.stretch)

    @cached_property
    def network(self) -> Network:
        return Network.of(self.plan)

    @cached_property
    def world(self) -> World:
        return World(self.plan, self.seed, self.durations, self.stretch)

    @cached_property
    def _rollout(self) -> Rollout:
        return Rollout(self.strategy)

    @cached_property
    def _judge(self) -> Judge:
        return Judge(self.network)

    @cached_property
    def cells(self) -> int:
        """How many numbers one run takes."""
        return self.network.size + self.world.draws.rows + len(self.network.choices)

    def play(self, durations: Floats) -> Block:
        times, picks, decided = self._rollout.run(durations)
        faults, makespans = np.zeros(times.shape[1], np.uint8), np.zeros(times.shape[1])
        self._judge.judge(times, picks, faults, makespans)
        return Block(durations, times, picks, decided, faults, makespans)

    def blocks(self, runs: range) -> Iterator[Block]:
        # An odd number of cache lines, so that the rows of a block do not fall on each other.
        size = 8 * (min(max(BLOCK_CELLS // self.cells // 8, 4), 512) | 1)
        for first in range(runs.start, runs.stop, size):
            yield self.play(self.world.draw(first, min(size, runs.stop - first)))

    def keep(self, runs: range) -> Block:
        """All these runs in one block."""
        return Block._make(np.concatenate(parts, axis=-1) for parts in zip(*self.blocks(runs), strict=True))

    def batches(self, runs: int, *, gradual: bool) -> Iterator[range]:
        """Cut the runs into pieces of work. Gradual ones start small, for a caller who may stop early."""
        largest = min(max(BATCH_CELLS // (self.cells + len(self.network.links)), 64), LARGEST_BATCH)
        first = 0
        while first < runs:
            size = min(max(first // 8, FIRST_BATCH), largest) if gradual else largest
            yield range(first, min(first + size, runs))
            first += size

    def tally(self, runs: range) -> Tally:
        self._judge.reset()
        sizes = [len(choice.rewards) for choice in self.network.choices]
        # Each choice has a bin for the runs that never made it, ahead of its options.
        unmade = np.cumsum([0, *(size + 1 for size in sizes)])
        taken, failed_with = np.zeros(unmade[-1], np.int64), np.zeros(unmade[-1], np.int64)
        faults, makespans = [], []
        for block in self.blocks(runs):
            faults.append(block.faults)
            makespans.append(block.makespans)
            if sizes:
                bins = block.picks + (unmade[:-1, None] + 1)
                taken += np.bincount(bins.ravel(), minlength=len(taken))
                failed_with += np.bincount(bins[:, ~block.succeeded].ravel(), minlength=len(taken))
        flags = np.concatenate(faults)
        failed = np.flatnonzero(flags & FAILED)
        return Tally(
            len(runs),
            len(runs) - len(failed),
            int(np.count_nonzero(flags & VIOLATED)),
            tuple(runs.start + run for run in failed[:KEPT_FAILURES].tolist()),
            Histogram.of(np.concatenate(makespans)),
            np.delete(taken, unmade[:-1]),
            np.delete(taken - failed_with, unmade[:-1]),
            *self._judge.record(),
        )
