"""Time must grow with the plan, and not with its square.

Five vehicles each drive a chain of uncertain legs. Every eighth leg, two pairs of them must arrive within
ten minutes of each other, and all share one deadline. Each size has a process of its own, whose peak
memory is read at its end. Each time is the best of five.
"""

from __future__ import annotations

import random
import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import stpu
from benchmarks.harness import Figure, Setup, best_seconds

VEHICLES = 5
STEPS_BETWEEN_MEETINGS = 8


def fleet(events: int, seed: int = 0) -> stpu.Plan:
    draw = random.Random(seed)
    steps = events // VEHICLES // 2
    links: list[dict[str, object]] = []
    for step in range(steps):
        for vehicle in range(VEHICLES):
            leave, arrive = f"leave {vehicle}.{step}", f"arrive {vehicle}.{step}"
            before = f"arrive {vehicle}.{step - 1}" if step else "origin"
            least = draw.randint(8, 12)
            links.append({"from": before, "to": leave, "min": 1, "max": 40})
            links.append(
                {
                    "from": leave,
                    "to": arrive,
                    "min": least,
                    "max": least + draw.randint(1, 5),
                    "contingent": True,
                }
            )
        if step % STEPS_BETWEEN_MEETINGS == 0:
            for one, other in (draw.sample(range(VEHICLES), 2) for _ in range(2)):
                links.append(
                    {"from": f"arrive {one}.{step}", "to": f"arrive {other}.{step}", "min": -10, "max": 10}
                )
    links += [{"from": "origin", "to": f"arrive {v}.{steps - 1}", "max": 20 * steps} for v in range(VEHICLES)]
    return stpu.Plan.model_validate({"unit": "min", "links": links})


def _time(events: int) -> tuple[float, float, float]:
    plan = fleet(events)
    checking, compiling = best_seconds(lambda: stpu.check(plan)), best_seconds(lambda: stpu.compile(plan))
    return checking, compiling, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(setup: Setup) -> Iterator[Figure]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        small, large = pool.map(_time, (2_000, 20_000))
    for i, (what, most) in enumerate((("Checking", None), ("Compiling", 20))):
        detail = f"{large[i] * 1e3:.0f} ms against {small[i] * 1e3:.0f} ms"
        yield Figure(
            f"{what} 20,000 events, against 2,000", large[i] / small[i], "times", detail, at_most=most
        )
    yield Figure("Peak memory at 20,000 events", large[2], "GiB", at_most=4)
