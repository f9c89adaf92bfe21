"""Hand batches of runs to the workers, and add up what comes back."""

from __future__ import annotations

import pickle
import threading
from collections import deque
from collections.abc import Iterator
from functools import lru_cache

from simulator.montecarlo.experiment import Experiment, Tally
from simulator.parallel.workers import RemoteWorkers, Workers
from strategies.basics.budget import Progress


@lru_cache(maxsize=16)
def _unpacked(packed: bytes, thread: int) -> Experiment:
    """A worker keeps an experiment's kernels between batches. They are not for two threads."""
    experiment: Experiment = pickle.loads(packed)
    return experiment


def _tally(task: tuple[bytes, range]) -> Tally:
    return _unpacked(task[0], threading.get_ident()).tally(task[1])


def running_totals(
    experiment: Experiment, runs: int, workers: Workers, progress: Progress | None, *, gradual: bool = False
) -> Iterator[Tally]:
    """The tally so far, after each batch. The batches are the same whoever works on them."""
    batches = experiment.batches(runs, gradual=gradual)
    if isinstance(workers, RemoteWorkers) and next(experiment.batches(runs, gradual=False)).stop < runs:
        packed = pickle.dumps(experiment)
        tallies = workers.map(_tally, ((packed, batch) for batch in batches))
    else:  # A single batch is done before a worker has started.
        tallies = Workers().map(experiment.tally, batches)
    total = None
    for tally in tallies:
        total = tally if total is None else total + tally
        yield total
        if progress:
            of = "" if gradual else f" of {runs:,}"
            progress(f"{total.runs:,}{of} runs, {total.runs - total.successes:,} failed")


def grand_total(experiment: Experiment, runs: int, workers: Workers, progress: Progress | None) -> Tally:
    """The tally of all the runs."""
    return deque(running_totals(experiment, runs, workers, progress), maxlen=1)[0]
