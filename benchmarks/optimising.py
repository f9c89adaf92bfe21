"""Optimising: against CDRU on its own plans, the three methods, and the three levels.

CDRU's times are those in the corpus's `peers.tsv`, not measured in this run. Where it needs over a second,
the figure is its time over ours for the same objective, the best of three. Where it was stopped after 15 s,
the figures are our time to a checked plan, with a budget of 14 s, and how far that plan's `relax` cost
less reward may be from the optimum.

The methods each get half a second for each of 12 generated plans of 7 to 25 events (three robots that hand
work over), by three objectives, as in the thesis's Figure 3.8. The levels repair generated plans of one
vehicle with choices, where every requirement may give way at 1 a unit, as in its section 5.4.2,
also in half a second each.
"""

from __future__ import annotations

import itertools
import json
import random
import statistics
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import stpu
from benchmarks.harness import GENERATED, Figure, Setup, best_seconds, peer_results

PEER_LIMIT = 15.0
SECONDS_EACH = 0.5
METHODS = ("conflict", "mip", "nlp")
LEVELS = ("strong", "fixed", "dynamic")


def measure(setup: Setup) -> Iterator[Figure]:
    with warnings.catch_warnings(action="ignore", category=stpu.PlanWarning):
        figures = [*_methods(), *_levels(), *(_against_cdru(setup.corpus) if setup.corpus else ())]
    yield from figures


def _timed(plan: stpu.Plan, *asked: Any, **options: Any) -> tuple[stpu.Optimum, float]:
    start = time.perf_counter()
    return stpu.optimize(plan, *asked, **options), time.perf_counter() - start


def _against_cdru(corpus: Path) -> Iterator[Figure]:
    for row in peer_results(corpus):
        stopped = row["value"].startswith("stopped")
        if row["peer"] != "CDRU" or not (stopped or float(row["value"]) > 1000):
            continue
        plan, name = stpu.load(corpus / row["file"]), f"`{Path(row['file']).stem}`"
        objective = row["measure"].split(",")[0]
        if not stopped:
            ours = 1000 * best_seconds(partial(stpu.optimize, plan, objective, "fixed"), 3)
            detail = f"{ours:.0f} ms against {row['value']} ms"
            yield Figure(
                f"Faster than CDRU on {name}", float(row["value"]) / ours, "times", detail, at_least=10
            )
            continue
        best, seconds = _timed(plan, objective, "fixed", PEER_LIMIT - 1)
        what = f"A checked repair of {name}, where CDRU was stopped"
        if best.value is None or best.bound is None:
            yield Figure(what, float("inf"), "s", best.headline, at_most=PEER_LIMIT)
            continue
        gap = f"none beats {best.bound:.6g}: a gap of {abs(best.bound / best.value - 1):.1%}"
        detail = f"{objective} {best.value:.6g}, {'optimal' if best.optimal else gap}"
        yield Figure(what, seconds, "s", detail, at_most=PEER_LIMIT)


def robots(tasks: int, seed: int, *, tight: bool) -> stpu.Plan:
    """Robots that work in turn through uncertain tasks. If `tight`, the hand-overs cannot all be kept."""
    rng, links = random.Random(seed), []
    for task in range(tasks):
        before, low = "Z" if task < 3 else f"done{task - 3}", rng.randint(3, 9)
        work = {"min": low, "max": low + rng.randint(1, 5), "contingent": True}
        links.append({"from": before, "to": f"start{task}", "max": 8 if tight else 25})
        links.append({"from": f"start{task}", "to": f"done{task}", **work})
        if task % 3 and rng.random() < 0.6:
            width = rng.randint(1, 5) if tight else rng.randint(8, 14)
            links.append({"from": f"done{task - 1}", "to": f"done{task}", "min": -2, "max": width - 2})
    priced = [link | {"relax": {"min": rng.randint(1, 9), "max": rng.randint(1, 9)}} for link in links]
    return stpu.Plan.model_validate({"origin": "Z", "links": priced})


def _methods() -> Iterator[Figure]:
    stpu.optimize(robots(4, 0, tight=True), method="nlp")  # imports SciPy
    for objective in ("relax", "max-delay", "min-flexibility"):
        plans = [robots(n, seed, tight=objective == "relax") for n in (3, 4, 6, 12) for seed in range(3)]
        runs = {
            m: [_timed(plan, objective, budget=SECONDS_EACH, method=m) for plan in plans] for m in METHODS
        }
        optima = [
            next((best.value for best, _ in answers if best.optimal), None)
            for answers in zip(*runs.values(), strict=True)
        ]
        for method, answers in runs.items():
            proved = sum(best.optimal for best, _ in answers)
            reached = sum(
                None not in (best.value, optimum) and abs(best.value - optimum) < 1e-3
                for (best, _), optimum in zip(answers, optima, strict=True)
            )
            yield Figure(
                f"Median time for `{objective}` by `{method}`",
                1000 * statistics.median(seconds for _, seconds in answers),
                "ms",
                f"of {len(plans)} plans, {reached} at a known optimum and {proved} proved",
            )


def _levels() -> Iterator[Figure]:
    cases = map(json.loads, (GENERATED / "chain.jsonl").read_text().splitlines())
    cases = [case for case in cases if not case["fixed"]][::2]
    plans = [stpu.Plan.model_validate(case["plan"]) for case in cases]
    answers = {
        k: [stpu.optimize(p, level=k, budget=SECONDS_EACH, relax_all=True) for p in plans] for k in LEVELS
    }
    for stricter, freer in itertools.pairwise(LEVELS):
        savings = [1 - b.value / a.value for a, b in zip(answers[stricter], answers[freer], strict=True)]
        counts = [
            sum(low < s <= high for s in savings) for low, high in ((-1, 0), (0, 0.1), (0.1, 0.5), (0.5, 1))
        ]
        yield Figure(
            f"Mean repair cost saved by level `{freer}` over `{stricter}`",
            100 * statistics.mean(savings),
            "%",
            "nothing in {}, up to 10% in {}, up to 50% in {}, more in {}; ".format(*counts)
            + f"{sum(best.optimal for best in answers[freer])} of {len(plans)} proved",
            at_least=0,
        )
    paid = sum(
        best.value != 0 for best, case in zip(answers["dynamic"], cases, strict=True) if case["dynamic"]
    )
    detail = f"of {sum(case['dynamic'] for case in cases)} that need dynamic choices"
    yield Figure(
        "Controllable plans that are given a repair at level `dynamic`", paid, "plans", detail, at_most=0
    )
