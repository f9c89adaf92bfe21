"""Plans with choices are decided about as fast as by a bare zone game in C++.

The plans are the controllable ones of `long` (one vehicle, up to 80 choices of 10 options) and `pair` (two
coupled vehicles) in `tests/plans/generated`. The C++ game gives only a verdict. It reads a plan as integers
from standard input and prints its verdict first and its processor seconds last. Ours is the best of three
times to validate the plan and check it. The shares are of 1,000 seeded single-vehicle plans of the thesis's
sizes, 1 to 8 choices of 1 to 10 options, whose end must fall in a narrow window. Their legs vary more than
the work after them can absorb, so no timetable fits and `strong` has no share.
"""

from __future__ import annotations

import random
import shlex
import statistics
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from functools import partial

import stpu
from benchmarks.harness import Figure, Setup, best_seconds, generated
from strategies.checking.verdict import LEVELS
from strategies.networks.network import Label, Network

PLANS = 1_000


def _sketch_seconds(command: str, plan: stpu.Plan) -> float:
    def spelled(label: Label) -> list[int]:
        return [len(label), *(value for pick in label for value in pick)]

    network = Network.of(plan)
    values = [network.size, len(network.choices), len(network.links)]
    for choice in network.choices:
        values += [len(choice.rewards), *spelled(choice.guard)]
    for link in network.links:
        values += [*link[:4], int(link.contingent), *spelled(link.label)]
    text = " ".join(map(str, values))
    answers = [subprocess.check_output(shlex.split(command), input=text, text=True).split() for _ in range(2)]
    if answers[0][0] != "1":
        raise RuntimeError("the C++ game disagrees on a verdict")
    return min(float(answer[-1]) for answer in answers)


def _validate_and_check(mapping: dict[str, object]) -> None:
    stpu.check(stpu.Plan.model_validate(mapping))


def mission(seed: int) -> stpu.Plan:
    draw = random.Random(seed)
    links: list[dict[str, object]] = [{"from": "origin", "to": "0", "min": 40, "max": 70, "contingent": True}]
    choices, middle = {}, 55.0
    for step in range(1, draw.randint(1, 8) + 1):
        options = [f"site {i}" for i in range(draw.randint(1, 10))]
        choices[f"pick {step}"] = {"options": {option: draw.randint(0, 100) for option in options}}
        for option in options:
            site, when = f"{step} {option}", {f"pick {step}": option}
            travel, work = draw.randint(10, 60), draw.randint(2, 20)
            leg = {"min": travel, "max": travel + draw.randint(5, 20), "contingent": True}
            links.append({"from": str(step - 1), "to": site, "when": when} | leg)
            links.append(
                {"from": site, "to": str(step), "min": work, "max": work + draw.randint(1, 8), "when": when}
            )
            middle += (travel + work + 8.5) / len(options)
    width = draw.randint(15, 80)
    links.append(
        {"from": "origin", "to": str(len(choices)), "min": middle - width / 2, "max": middle + width / 2}
    )
    return stpu.Plan.model_validate({"choices": choices, "links": links})


def _shares() -> Iterator[Figure]:
    plans = [mission(seed) for seed in range(PLANS)]
    undecided, seconds = 0, {}
    for level in LEVELS:
        start = time.perf_counter()
        verdicts = Counter(stpu.check(plan, level).controllable for plan in plans)
        seconds[level] = time.perf_counter() - start
        detail = f"{seconds[level]:.1f} s for all"
        yield Figure(f"Controllable at level `{level}`", 100 * verdicts[True] / PLANS, "%", detail)
        undecided += verdicts[None]
    yield Figure(
        "Time at level `fixed`, against `dynamic`", seconds["fixed"] / seconds["dynamic"], "times", at_most=1
    )
    yield Figure("Undecided, at all levels together", undecided, "plans", at_most=0)


def measure(setup: Setup) -> Iterator[Figure]:
    for family in ("long", "pair") if setup.sketch else ():
        plans = generated(family)
        times = [
            (
                best_seconds(partial(_validate_and_check, plan.to_mapping()), 3),
                _sketch_seconds(setup.sketch, plan),
            )
            for plan in plans
        ]
        ours, theirs = map(sum, zip(*times, strict=True))
        typical = statistics.median(mine / other for mine, other in times)
        detail = f"{len(plans)} plans, {ours:.2f} s against {theirs:.2f} s; median ratio {typical:.2f}"
        what = f"Validating and checking `{family}`, summed, against the C++ game"
        yield Figure(what, ours / theirs, "times", detail, at_most=1.2)
    seconds = max(best_seconds(partial(stpu.check, plan), 1) for plan in generated("convoy"))
    yield Figure("Checking the slowest `convoy` (3 to 12 coupled vehicles)", seconds, "s")
    if setup.corpus:
        plan = stpu.load(setup.corpus / "foreign" / "mers" / "AUV-1000.cctp")
        yield Figure(
            "Checking `AUV-1000` (60 choices)", best_seconds(partial(stpu.check, plan)), "s", at_most=1
        )
    yield from _shares()
