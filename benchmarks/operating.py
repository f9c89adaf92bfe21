"""What a change to a running plan costs.

Five vehicles drive chains of legs and meet every eighth leg. The run is in real time, and is changed when it
is half done. An amendment moves one deadline, and a replan follows a leg that ends too early. The loop's
pause is the longest delay of a task that asks to run every millisecond. As in `stpu run`, what was loaded
beforehand is kept from the garbage collector. Each figure is the median of five runs.
"""

from __future__ import annotations

import asyncio
import gc
import time
from collections.abc import Callable, Iterator
from statistics import median

import stpu
from benchmarks.harness import Figure, Setup

TRIES, VEHICLES = 5, 5


class Silence:
    """A transport whose plant takes every message and says nothing."""

    async def open(self, executive: stpu.Executive) -> None:
        pass

    def send(self, topic: str, payload: bytes, receipt: Callable[[], None]) -> None:
        receipt()

    async def close(self) -> None:
        pass


def convoy(steps: int) -> stpu.Strategy:
    links: list[dict[str, object]] = []
    for step in range(steps):
        for vehicle in range(VEHICLES):
            leave, arrive = f"leave {vehicle}.{step}", f"arrive {vehicle}.{step}"
            links.append({"from": f"arrive {vehicle}.{step - 1}" if step else "origin", "to": leave})
            least = 20 * (step >= steps // 2)
            links.append({"from": leave, "to": arrive, "min": least, "max": 30, "contingent": True})
        if step % 8 == 7:
            ends = (f"arrive {(step + other) % VEHICLES}.{step}" for other in (0, 1))
            links.append(dict(zip(("from", "to"), ends, strict=True)) | {"min": -100, "max": 100})
    last = {"name": "deadline", "from": "origin", "to": f"arrive 0.{steps - 1}", "max": 40 * steps}
    return stpu.compile(stpu.Plan.model_validate({"links": [*links, last]}))


async def _change(strategy: stpu.Strategy, steps: int, amend: bool) -> tuple[float, float]:
    """How long the answer took, and the loop's longest pause meanwhile."""
    executive, alarms = stpu.Executive(strategy, Silence(), tolerance=0.2), list[str]()
    executive.add_listener(lambda news: isinstance(news, stpu.Alarm) and alarms.append(news.kind))
    run = asyncio.create_task(executive.run())
    await asyncio.sleep(0.1)
    for step in range(steps // 2):
        ends = [f"arrive {vehicle}.{step}" for vehicle in range(VEHICLES)]
        while not set(ends) <= set(executive.status()["awaiting"]):  # noqa: ASYNC110
            await asyncio.sleep(0.001)
        for end in ends:
            executive.receive("observe", end.encode())
    await asyncio.sleep(0.5)
    gc.freeze()
    if alarms:
        raise RuntimeError(f"the run was disturbed too soon: {alarms}")
    start, longest = time.perf_counter(), 0.0
    if amend:
        executive.amend(set={"deadline": {"max": 39 * steps}})
    else:
        executive.receive("observe", f"arrive 0.{steps // 2}".encode())
    async with asyncio.timeout(20):
        while ("amended" if amend else "replanned") not in alarms:
            before = time.perf_counter()
            await asyncio.sleep(0.001)
            longest = max(longest, time.perf_counter() - before - 0.001)
    took = time.perf_counter() - start
    executive.abort()
    await run
    return took, longest


def _medians(events: int, amend: bool) -> list[float]:
    strategy = convoy(steps := events // VEHICLES // 2)
    tries = [asyncio.run(_change(strategy, steps, amend)) for _ in range(TRIES)]
    return [median(each) for each in zip(*tries, strict=True)]


def measure(setup: Setup) -> Iterator[Figure]:
    yield Figure("The answer to an amendment at 500 events", _medians(500, True)[0], "s", at_most=0.5)
    took, pause = _medians(2_500, False)
    detail = f"the replan takes {took:.2f} s"
    yield Figure(
        "The loop's longest pause in a replan at 2,500 events", pause * 1e3, "ms", detail, at_most=10
    )
