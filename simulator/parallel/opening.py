"""Choose and start the workers that the caller asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from simulator.parallel.pool import Pool
from simulator.parallel.workers import (
    WORKER_DIED,
    Workers,
    all_cores,
)
from strategies.basics.errors import PlanError


@contextmanager
def open_workers(
    jobs: int = 1, cluster: str | None = None, progress: Callable[[str], None] | None = None
) -> Iterator[Workers]:
    """`jobs` processes, or one for each core if it is 0; or the Dask `cluster`, an address or "local"."""
    if jobs < 0:
        raise ValueError(f"jobs is {jobs}; give a number of processes, or 0 for all cores")
    jobs = jobs or all_cores()
    if cluster is not None:
        from simulator.parallel.cluster import connect

        with connect(cluster, jobs, progress) as workers:
            yield workers
    elif jobs == 1:
        yield Workers()
    else:
        from concurrent.futures import BrokenExecutor

        pool = Pool(jobs)
        try:
            yield pool
        except BrokenExecutor:
            raise PlanError(WORKER_DIED) from None
        finally:
            pool.close()
