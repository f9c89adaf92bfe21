"""Outcomes that the world decides, and the reward that is sure.

One vehicle does a chain of steps, and each may fail and be tried again twice, before a deadline that the
worst case just meets. The tour of 20 sites and `long` are in `tests/plans/generated`; each option of `long`
is given a seeded reward of 0 to 100. Mean rewards are over 10,000 runs of each plan. Times are the best of
three.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from functools import partial
from statistics import mean

import stpu
from benchmarks.harness import Figure, Setup, best_seconds, eight_of_ten, generated


def retries(steps: int) -> stpu.Plan:
    tasks: dict[str, dict[str, object]] = {}
    before: list[str] = []
    for step in range(steps):
        first, second, third = tries = [f"step {step}, try {number}" for number in (1, 2, 3)]
        tasks[first] = {"duration": [2, 5], "after": before, "outcomes": ["done", "failed"]}
        tasks[second] = tasks[first] | {"after": [first], "when": {first: "failed"}}
        tasks[third] = {"duration": [2, 5], "after": [second], "when": {second: "failed"}}
        before = tries
    tasks["home"] = {"duration": 1, "after": before, "deadline": 15 * steps + 1}
    return stpu.Plan.model_validate({"tasks": tasks})


def _rewarded(plan: stpu.Plan, prefer: str) -> stpu.Plan:
    draw, mapping = random.Random(0), plan.to_mapping()
    for choice in mapping["choices"].values():
        choice["options"] = {option: draw.randint(0, 100) for option in choice["options"]}
    return stpu.Plan.model_validate(mapping | {"prefer": prefer})


def measure(setup: Setup) -> Iterator[Figure]:
    few, many = (best_seconds(partial(stpu.check, retries(steps)), 3) for steps in (30, 300))
    yield Figure("Checking 30 steps that may each be retried twice", few, "s", at_most=1)
    yield Figure("The same for 300 steps, against 30", many / few, "times", f"{many:.2f} s", at_most=12)
    tour = best_seconds(partial(stpu.compile, generated("tour")[-1]), 3)
    yield Figure("Compiling a tour of 20 sites with `prefer: total`", tour, "s", at_most=1)
    total, each = (
        best_seconds(partial(stpu.compile, _rewarded(eight_of_ten(), p)), 3) for p in ("total", "each")
    )
    what = "Compiling 8 choices of 10 options with `prefer: total`, against the default"
    yield Figure(what, total / each, "times", f"{total * 1e3:.0f} and {each * 1e3:.0f} ms", at_most=10)
    plans = generated("long")
    for prefer in ("each", "total"):
        earned = mean(stpu.simulate(stpu.compile(_rewarded(plan, prefer))).mean_reward for plan in plans)
        yield Figure(f"Mean reward on `long` with `prefer: {prefer}`", earned, "", f"{len(plans)} plans")
