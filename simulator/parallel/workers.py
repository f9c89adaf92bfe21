"""Where the work is done: in this process, in a pool of processes, or on a Dask cluster."""

from __future__ import annotations

import itertools
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

Argument = TypeVar("Argument")
Returned = TypeVar("Returned")

AHEAD = 4  # Each core is handed so many tasks, so that none waits for the next.
WORKER_DIED = (
    "a worker process died. If memory ran out, use fewer jobs. "
    'A script that asks for jobs must do so under `if __name__ == "__main__":`.'
)


def all_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def ignore_interrupts() -> None:
    """Ctrl-C reaches every process of the terminal, but only the first one is to act on it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class Workers:
    """Does the work in this process."""

    def map(self, work: Callable[[Argument], Returned], tasks: Iterable[Argument]) -> Iterator[Returned]:
        """The answers in the order of the tasks, which may be endless. Only a few are begun ahead."""
        return map(work, tasks)


class RemoteWorkers(Workers):
    """Does the work elsewhere, so functions and tasks must be picklable."""

    def cores(self) -> int:
        raise NotImplementedError

    def submit(self, work: Callable[[Argument], Returned], task: Argument) -> Any:
        raise NotImplementedError

    def answer(self, future: Any) -> Any:
        raise NotImplementedError

    def map(self, work: Callable[[Argument], Returned], tasks: Iterable[Argument]) -> Iterator[Returned]:
        waiting = iter(tasks)
        started: deque[Any] = deque()
        while True:
            room = max(AHEAD * max(self.cores(), 1) - len(started), 0)
            started.extend(self.submit(work, task) for task in itertools.islice(waiting, room))
            if not started:
                return
            yield self.answer(started.popleft())
