"""Where the work is done: in this process, in a pool of processes, or on a Dask cluster."""

from __future__ import annotations

import itertools
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, TypeVar

from strategies.errors import PlanError

Task = TypeVar("Task")
Answer = TypeVar("Answer")

AHEAD = 4  # tasks handed out for each core, so that none waits for the next
WORKER_DIED = (
    "a worker process died. If memory ran out, use fewer jobs. "
    'A script that asks for jobs must do so under `if __name__ == "__main__":`.'
)


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def ignore_interrupts() -> None:
    """Ctrl-C reaches every process of the terminal, but only the first one is to act on it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class Workers:
    """Does the work in this process."""

    def map(self, work: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
        """The answers in the order of the tasks, which may be endless. Only a few are begun ahead."""
        return map(work, tasks)


class RemoteWorkers(Workers):
    """Does the work elsewhere, so functions and tasks must be picklable."""

    def cores(self) -> int:
        raise NotImplementedError

    def submit(self, work: Callable[[Task], Answer], task: Task) -> Any:
        raise NotImplementedError

    def answer(self, future: Any) -> Any:
        raise NotImplementedError

    def map(self, work: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
        waiting = iter(tasks)
        started: deque[Any] = deque()
        while True:
            room = max(AHEAD * max(self.cores(), 1) - len(started), 0)
            started.extend(self.submit(work, task) for task in itertools.islice(waiting, room))
            if not started:
                return
            yield self.answer(started.popleft())


class _Pool(RemoteWorkers):
    def __init__(self, jobs: int) -> None:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        self._jobs = jobs
        # Not forked: the caller may have threads, and a fork keeps their locks.
        self._pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), ignore_interrupts)

    def cores(self) -> int:
        return self._jobs

    def submit(self, work: Callable[[Task], Answer], task: Task) -> Future[Answer]:
        return self._pool.submit(work, task)

    def answer(self, future: Future[Answer]) -> Answer:
        return future.result()

    def close(self) -> None:
        # Whatever still runs is no longer wanted. Python offers this as a method only from 3.14 on.
        for process in list((self._pool._processes or {}).values()):
            process.terminate()
        # A process may have died in the middle of an answer, whose rest the pool would wait for.
        self._pool._result_queue._writer.close()  # type: ignore[attr-defined]
        self._pool.shutdown()


@contextmanager
def open_workers(
    jobs: int = 1, cluster: str | None = None, progress: Callable[[str], None] | None = None
) -> Iterator[Workers]:
    """`jobs` processes, or one for each core if it is 0; or the Dask `cluster`, an address or "local"."""
    if jobs < 0:
        raise ValueError(f"jobs is {jobs}; give a number of processes, or 0 for all cores")
    jobs = jobs or all_cores()
    if cluster is not None:
        from simulator.cluster import connect

        with connect(cluster, jobs, progress) as workers:
            yield workers
    elif jobs == 1:
        yield Workers()
    else:
        from concurrent.futures import BrokenExecutor

        pool = _Pool(jobs)
        try:
            yield pool
        except BrokenExecutor:
            raise PlanError(WORKER_DIED) from None
        finally:
            pool.close()
