"""Time per link must not grow with the plan.

Each format loads the same chain of tasks at 2,000 and at 20,000 links, from a file, with validation and
warnings; the figure is the larger plan's time per link over the smaller's. Each time is the best of five.
"""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import stpu
from benchmarks.harness import Figure, Setup, best_seconds

SIZES = (2_000, 20_000)
SUFFIXES = ("yaml", "json", "csv", "xlsx", "graphml", "plainstnu")
LARGEST = "lanes/dc_2500_000.stnu"


def chain(links: int) -> stpu.Plan:
    tasks = [
        {"from": f"e{i}", "to": f"e{i + 1}", "min": 1 + i % 7, "max": 10 + i % 13, "contingent": i % 4 == 1}
        for i in range(links)
    ]
    return stpu.Plan.model_validate({"origin": "e0", "links": tasks})


def _seconds(plan: stpu.Plan, path: Path) -> float:
    with warnings.catch_warnings(action="ignore", category=stpu.PlanWarning):  # the origin's new name
        stpu.save(plan, path)
    return best_seconds(partial(stpu.load, path))


def measure(setup: Setup) -> Iterator[Figure]:
    plans = [chain(links) for links in SIZES]
    with tempfile.TemporaryDirectory() as folder:
        for suffix in SUFFIXES:
            small, large = (_seconds(plan, Path(folder, f"plan.{suffix}")) for plan in plans)
            yield Figure(
                f"Time per link, 20,000 links against 2,000 (.{suffix})",
                large / small * SIZES[0] / SIZES[1],
                "times",
                f"{large * 1000:.0f} ms and {small * 1000:.0f} ms",
                at_most=1.5,
            )
    if setup.corpus:
        seconds = best_seconds(partial(stpu.load, setup.corpus / "foreign" / LARGEST))
        yield Figure(f"Loading `{LARGEST}` (2,500 events, GraphML)", seconds, "s", at_most=0.5)
