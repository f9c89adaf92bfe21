"""Simulation: Monte Carlo against the bare draws, against the `Dispatcher`, on two cores, and in memory.

A simulation is `stpu.simulate` of a compiled strategy, with judging and the statistics over all runs. The
bare draws are NumPy's `random` or `standard_normal`, unscaled, in blocks that fit the cache. The
plan with normal durations is `dynamic248.json` with each link's bounds three deviations from its mean.
Stepping means one `Dispatcher` for each run, in a Python loop; making the dispatchers is not timed.
Two cores are timed with their processes started already. Memory is the peak of a process that
simulates `configs/handover.yaml`. Best effort is scored on 20,000 runs that its tuning did not see,
against the share of outcomes that some timetable survives with foresight. Times are the best of several.
"""

from __future__ import annotations

import csv
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import stpu
from benchmarks.harness import ROOT, Figure, Setup, best_seconds, eight_of_ten
from benchmarks.stepping import against_stepping, seconds_per_run
from simulator.montecarlo.batches import grand_total
from simulator.montecarlo.experiment import Experiment
from simulator.parallel.opening import open_workers
from simulator.parallel.workers import Workers, all_cores

ROVER = "heatlab/dynamic248.json"
RUNS = 500_000
DRAWN_AT_ONCE = 1000
SHARED_RUNS = 1 << 22
# Not `getrusage`, whose peak a process inherits from the one that started it.
PEAK = """
import sys, stpu
stpu.simulate(stpu.load(sys.argv[1]), int(sys.argv[2])).to_mapping()
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""


def _against_draws(law: str, plan: stpu.Plan, draw: Callable[[], object], most: float) -> Figure:
    def draw_all() -> None:
        for _ in range(RUNS // DRAWN_AT_ONCE):
            draw()

    strategy = stpu.compile(plan)
    turns = [(seconds_per_run(strategy, RUNS), best_seconds(draw_all) / RUNS) for _ in range(3)]
    ours, bare = map(min, zip(*turns, strict=True))
    detail = f"{1e-6 / ours:.2f} and {1e-6 / bare:.2f} million runs a second"
    what = f"Monte Carlo on `{ROVER}` with {law} durations, against the bare draws"
    return Figure(what, ours / bare, "times", detail, at_most=most)


def _draws(plan: stpu.Plan) -> Iterator[Figure]:
    generator = np.random.default_rng(0)
    block = np.empty((DRAWN_AT_ONCE, sum(link.contingent for link in plan.links)))
    yield _against_draws("uniform", plan, lambda: generator.random(out=block), 2.5)
    mapping = plan.to_mapping()
    for link in mapping["links"]:
        if link.get("contingent"):
            sd = max((link["max"] - link["min"]) / 6, 1e-6)
            link["distribution"] = {"type": "normal", "mean": (link["min"] + link["max"]) / 2, "sd": sd}
    normal = stpu.Plan.model_validate(mapping)
    yield _against_draws("normal", normal, lambda: generator.standard_normal(out=block), 3)


def _two_cores(plan: stpu.Plan) -> Figure:
    experiment, runs = Experiment(stpu.compile(plan), plan, 0), SHARED_RUNS
    one = best_seconds(lambda: grand_total(experiment, runs, Workers(), None), 2)
    with open_workers(2) as workers:
        two = best_seconds(lambda: grand_total(experiment, runs, workers, None), 3)
    detail = f"{two:.2f} and {one:.2f} s for {runs:,} runs"
    return Figure("Two cores against one", one / two, "times faster", detail, at_least=1.7)


def _memory(plan: Path) -> Figure:
    few, many = (
        int(subprocess.check_output([sys.executable, "-c", PEAK, plan, str(runs)])) for runs in (10**6, 10**8)
    )
    detail = f"{many / 1024:.0f} and {few / 1024:.0f} MiB"
    return Figure("Memory at 100 million runs against one million", many / few, "times", detail, at_most=1.1)


def _best_effort(corpus: Path, folder: str, least: float) -> Figure:
    table = csv.DictReader((corpus / "foreign.tsv").read_text().splitlines(), delimiter="\t")
    rows = [row for row in table if row["foresight"] and f"/{folder}/" in row["file"]]
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=stpu.PlanWarning):
        ours = sum(stpu.simulate(stpu.load(corpus / row["file"]), 20_000, 1).success_rate for row in rows)
    seconds, possible = time.perf_counter() - start, sum(float(row["foresight"]) for row in rows)
    detail = f"{ours / len(rows):.1%} of runs on {len(rows)} plans; {seconds / len(rows):.1f} s a plan"
    what = f"Best effort on `{folder}`, against foresight"
    return Figure(what, 100 * ours / possible, "%", detail, at_least=least)


def measure(setup: Setup) -> Iterator[Figure]:
    yield against_stepping("Monte Carlo with 8 choices of 10 options", eight_of_ten(), 50)
    if all_cores() > 1:
        yield _two_cores(stpu.load(ROOT / "configs" / "survey.yaml"))
    if sys.platform == "linux":
        yield _memory(ROOT / "configs" / "handover.yaml")
    if setup.corpus:
        yield from _draws(stpu.load(setup.corpus / "foreign" / ROVER))
        yield _best_effort(setup.corpus, "heatlab", 97)
        yield _best_effort(setup.corpus, "dream", 65)
