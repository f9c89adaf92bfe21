"""Spread work over `dask.distributed`.

Each task carries all that it needs. Dask can make a task again when its worker dies, which it
cannot do for scattered data; it gives up on a task after the fourth such death.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from simulator.workers import Answer, RemoteWorkers, Task
from strategies.budget import Progress
from strategies.errors import PlanError
from strategies.text import quoted

try:
    import dask.config
    import distributed
except ImportError:
    raise PlanError("a cluster needs Dask. Install it with: pip install 'dask[distributed]'") from None

CONNECT_SECONDS = 10
POLL_SECONDS = 1.0
LOCAL_SETTINGS = {
    # Dask's own low threshold returns each block's memory to the system, to be fetched again at once.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 26,
}
# Run in each local worker as it starts.
LOCAL_PRELOAD = "from simulator.workers import ignore_interrupts\nignore_interrupts()\n"


class _Cluster(RemoteWorkers):
    def __init__(self, client: Any, progress: Progress | None) -> None:
        self._client, self._progress = client, progress
        self._cores, self._counted = 0, -POLL_SECONDS

    def cores(self) -> int:
        """Workers come and go, so they are counted again now and then."""
        if time.monotonic() >= self._counted + POLL_SECONDS:
            self._cores, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._cores

    def submit(self, work: Callable[[Task], Answer], task: Task) -> Any:
        # A pure task would be hashed whole, and shared with other clients, who may cancel it.
        return self._client.submit(work, task, pure=False)

    def answer(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=POLL_SECONDS)
            except TimeoutError:
                # Without workers Dask waits for ever, and says nothing.
                if self._progress and not self.cores():
                    self._progress("waiting for a worker to join the cluster")


@contextmanager
def connect(address: str, jobs: int, progress: Progress | None) -> Iterator[RemoteWorkers]:
    with ExitStack() as stack:
        target: Any = address
        if address == "local":
            stack.enter_context(dask.config.set(LOCAL_SETTINGS))
            target = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=jobs,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # it serves HTTP in any case
                    silence_logs=logging.CRITICAL,
                    preload=[LOCAL_PRELOAD],
                )
            )
        try:
            client = distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise PlanError(
                f"the cluster {quoted(address)} cannot be reached: {error}. "
                "Give the address of a running `dask scheduler`, such as tcp://HOST:8786, or `local`."
            ) from None
        stack.callback(client.close)
        try:
            yield _Cluster(client, progress)
        except distributed.KilledWorker:
            raise PlanError("one task keeps killing the cluster's workers. Give them more memory.") from None
        except (CancelledError, distributed.comm.CommClosedError):
            raise PlanError(f"the cluster {quoted(address)} was lost. Check its scheduler.") from None
