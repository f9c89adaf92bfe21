"""Time must grow with the plan, and not with its square.

Five vehicles each drive a chain of uncertain legs, and share one deadline. Every eighth leg, two pairs of
them must arrive within ten minutes of each other. With *rare* meetings that is every sixtieth leg, and a
vehicle may idle ten times as long: a meeting's edges then span hundreds of events, and the compiler keeps
about an eighth more edges than it must, rather than prove each of them needed. Each size has a process of its
own, whose peak memory is read at its end. Each time is the best of three.
"""

from __future__ import annotations

import random
import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import stpu
from benchmarks.harness import Figure, Setup, best_seconds

VEHICLES = 5


def fleet(events: int, rare: bool = False) -> stpu.Plan:
    draw = random.Random(0)
    between, idle = (60, 400) if rare else (8, 40)
    steps = events // VEHICLES // 2
    links: list[dict[str, object]] = []
    for step in range(steps):
        for vehicle in range(VEHICLES):
            leave, arrive = f"leave {vehicle}.{step}", f"arrive {vehicle}.{step}"
            before = f"arrive {vehicle}.{step - 1}" if step else "origin"
            least = draw.randint(8, 12)
            links.append({"from": before, "to": leave, "min": 1, "max": idle})
            links.append(
                {
                    "from": leave,
                    "to": arrive,
                    "min": least,
                    "max": least + draw.randint(1, 5),
                    "contingent": True,
                }
            )
        if step % between == 0:
            for one, other in (draw.sample(range(VEHICLES), 2) for _ in range(2)):
                links.append(
                    {"from": f"arrive {one}.{step}", "to": f"arrive {other}.{step}", "min": -10, "max": 10}
                )
    links += [{"from": "origin", "to": f"arrive {v}.{steps - 1}", "max": 20 * steps} for v in range(VEHICLES)]
    return stpu.Plan.model_validate({"unit": "min", "links": links})


def _time(events: int, rare: bool) -> tuple[float, float, float]:
    plan = fleet(events, rare)
    checking, compiling = (best_seconds(partial(work, plan), 3) for work in (stpu.check, stpu.compile))
    return checking, compiling, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(setup: Setup) -> Iterator[Figure]:
    for rare, suffix in ((False, ""), (True, ", with rare meetings")):
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            small, large = pool.map(partial(_time, rare=rare), (2_000, 20_000))
        for i, (verb, most) in enumerate((("Checking", None), ("Compiling", 20))):
            what = f"{verb} 20,000 events, against 2,000{suffix}"
            detail = f"{large[i] * 1e3:,.0f} ms against {small[i] * 1e3:,.0f} ms"
            yield Figure(what, large[i] / small[i], "times", detail, at_most=most)
        yield Figure(f"Peak memory at 20,000 events{suffix}", large[2], "GiB", at_most=4)
