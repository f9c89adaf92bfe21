"""Workers that are processes on this machine."""

from __future__ import annotations

import multiprocessing
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future

from simulator.parallel.workers import (
    Argument,
    RemoteWorkers,
    Returned,
    ignore_interrupts,
)


def _start_worker() -> None:
    ignore_interrupts()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is killed cannot tell its workers to stop."""
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


class Pool(RemoteWorkers):
    """So many processes, which end when this is closed or its own process dies."""

    def __init__(self, jobs: int) -> None:
        from concurrent.futures import ProcessPoolExecutor

        self._jobs = jobs
        # Not forked: the caller may have threads, and a fork keeps their locks.
        self._pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)

    def cores(self) -> int:
        return self._jobs

    def submit(self, work: Callable[[Argument], Returned], task: Argument) -> Future[Returned]:
        return self._pool.submit(work, task)

    def answer(self, future: Future[Returned]) -> Returned:
        return future.result()

    def close(self) -> None:
        # Whatever still runs is no longer wanted. Python offers this as a method only from 3.14 on.
        for process in list((self._pool._processes or {}).values()):
            process.terminate()
        # A process may have died in the middle of an answer, whose rest the pool would wait for.
        self._pool._result_queue._writer.close()  # type: ignore[attr-defined]
        self._pool.shutdown()
