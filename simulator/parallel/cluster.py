"""Spread work over `dask.distributed`.

Each task carries all that it needs. Dask can make a task again when its worker dies, which it
cannot do for scattered data; it gives up on a task after the fourth such death. A task that is no longer
wanted ends with its future: `cancel` would wait for a scheduler that may be gone.
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pkgutil import resolve_name
from typing import Any

from simulator.parallel.workers import WORKER_DIED, Argument, RemoteWorkers, Returned
from strategies.basics.budget import Progress
from strategies.basics.errors import PlanError
from strategies.basics.text import quoted

try:
    import dask.config
    import distributed
except ImportError:
    raise PlanError("a cluster needs Dask. Install it with: pip install 'dask[distributed]'") from None

RELEASE = "stpu:__version__"  # The standard library, which every worker has, looks this name up.
CONNECT_SECONDS = 10
POLL_SECONDS = 1.0
LOCAL_SETTINGS = {
    # Dask's own low threshold returns each block's memory to the system, to be fetched again at once.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 26,
}
# Run in each local worker as it starts.
LOCAL_PRELOAD = "from simulator.parallel.workers import ignore_interrupts\nignore_interrupts()\n"
NOT_INSTALLED = "the cluster cannot run stpu: {}. Install this release on its scheduler and on every worker."


class _Cluster(RemoteWorkers):
    def __init__(self, client: Any, address: str, progress: Progress | None) -> None:
        self._client, self._address, self._progress = client, address, progress
        self._cores, self._counted = 0, -math.inf
        self._vetted: set[str] = set()

    def cores(self) -> int:
        """Workers come and go, so they are counted again now and then."""
        if time.monotonic() >= self._counted + POLL_SECONDS:
            with self._explained():
                threads = self._client.nthreads()
                self._vet([worker for worker in threads if worker not in self._vetted])
            self._cores, self._counted = sum(threads.values()), time.monotonic()
        return self._cores

    def _vet(self, workers: list[str]) -> None:
        """Another release may give other results; and a task that a worker cannot unpickle never ends."""
        answers = (
            self._client.run(resolve_name, RELEASE, workers=workers, on_error="return") if workers else {}
        )
        for worker, answer in answers.items():
            if isinstance(answer, ImportError):
                raise PlanError(NOT_INSTALLED.format(f"the worker {quoted(worker)} does not have it"))
            if isinstance(answer, str) and answer != resolve_name(RELEASE):
                raise PlanError(
                    NOT_INSTALLED.format(f"the worker {quoted(worker)} has release {quoted(answer)}")
                )
        self._vetted.update(workers)

    def submit(self, work: Callable[[Argument], Returned], task: Argument) -> Any:
        # A pure task would be hashed whole, and shared with other clients, who may cancel it.
        with self._explained():
            return self._client.submit(work, task, pure=False)

    def answer(self, future: Any) -> Any:
        # Not `result` with a timeout: that covers the transfer too, and a slow one would never end.
        while not future.done():
            with self._explained(), suppress(TimeoutError):
                future.exception(timeout=POLL_SECONDS)
            # Without workers Dask waits for ever, and says nothing.
            if not future.done() and not self.cores() and self._progress:
                self._progress("waiting for a worker to join the cluster")
        with self._explained():
            return future.result()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker:
            raise PlanError("one task keeps killing the cluster's workers. Give them more memory.") from None
        except Exception as error:
            if "deserialization" in str(error):  # The scheduler unpickles tasks too.
                raise PlanError(NOT_INSTALLED.format("its scheduler cannot read the tasks")) from None
            # What a closed client raises differs between releases of Dask.
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise PlanError(
                    f"the cluster {quoted(self._address)} was lost. Check its scheduler."
                ) from None
            raise


def _local_cluster(jobs: int) -> Any:
    try:
        return distributed.LocalCluster(
            n_workers=jobs,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # It serves HTTP in any case.
            silence_logs=logging.CRITICAL,
            preload=[LOCAL_PRELOAD],
        )
    except RuntimeError:
        raise PlanError(WORKER_DIED) from None


@contextmanager
def connect(address: str, jobs: int, progress: Progress | None) -> Iterator[RemoteWorkers]:
    """The workers of the Dask scheduler at this address, or of a new one if it is `local`."""
    with ExitStack() as stack:
        target: Any = address
        if address == "local":
            stack.enter_context(dask.config.set(LOCAL_SETTINGS))
            target = stack.enter_context(_local_cluster(jobs))
        try:
            client = distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise PlanError(
                f"the cluster {quoted(address)} cannot be reached: {error}. "
                "Give the address of a running `dask scheduler`, such as tcp://HOST:8786, or `local`."
            ) from None
        stack.callback(client.close)
        yield _Cluster(client, address, progress)
