"""Plans with shared resources: a yard of robots, lab cells, and PSPLIB's projects.

`yard` and `cell` are in `tests/plans/generated`. The largest yard has 100 robots and 20 docks. The projects
are the corpus's RCPSP/max files, in which a duration d may stray by one or two times its root. Their
makespans are taken on the ten samples behind the published figures. Stepping means one `Dispatcher` for each
run.
"""

from __future__ import annotations

import json
import math
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

import stpu
from benchmarks.harness import Figure, Setup, best_seconds, generated
from benchmarks.stepping import against_stepping, step


def _project(corpus: Path, case: dict[str, Any]) -> stpu.Plan:
    mapping = stpu.load(corpus / case["file"]).to_mapping()
    for task in mapping["tasks"].values():
        nominal = task["duration"]
        doubt = case["spread"] * math.sqrt(nominal)
        task["duration"] = [int(max(min(nominal, 1), nominal - doubt)), int(nominal + doubt)]
        task.pop("contingent", None)
    return stpu.Plan.model_validate(mapping)


def _makespan(strategy: stpu.Strategy, sample: list[float]) -> float:
    links = (i for i, link in enumerate(strategy.plan.all_links) if link.contingent)
    return step(stpu.Dispatcher(strategy), dict(zip(links, sample, strict=True)))


def _projects(corpus: Path) -> Iterator[Figure]:
    ratios, seconds = [], []
    for case in map(json.loads, (corpus / "jobs" / "projects.jsonl").read_text().splitlines()):
        if not case.get("dynamic"):
            continue
        plan, start = _project(corpus, case), time.perf_counter()
        strategy = stpu.compile(plan)
        seconds += [time.perf_counter() - start] * case["name"].startswith("j30")
        ratios.append(mean(_makespan(strategy, sample) for sample in case["samples"]) / case["published"])
    detail = f"{len(seconds)} projects; {max(seconds):.1f} s at most"
    yield Figure("Compiling a j30 project, on average", mean(seconds), "s", detail, at_most=3)
    what = "Mean makespan, against the published method's"
    yield Figure(what, mean(ratios), "times", f"{len(ratios)} projects", at_most=0.97)


def measure(setup: Setup) -> Iterator[Figure]:
    yards, cells = generated("yard"), generated("cell")
    for verb, work, most in (("Checking", stpu.check, 2), ("Compiling", stpu.compile, 5)):
        yield Figure(
            f"{verb} the yard of 100 robots", best_seconds(partial(work, yards[-1]), 3), "s", at_most=most
        )
    stpu.check(cells[0])  # This imports the solver.
    for verb, work in (("Checking", stpu.check), ("Compiling", stpu.compile)):
        seconds = [best_seconds(partial(work, cell), 1) for cell in cells]
        detail = ", ".join(f"{each:.1f}" for each in seconds) + " s"
        yield Figure(f"{verb} the slowest `cell`", max(seconds), "s", detail, at_most=10)
    yield against_stepping("Monte Carlo with a queue", yards[2], 30)
    if setup.corpus:
        yield from _projects(setup.corpus)
