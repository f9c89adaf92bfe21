"""The objectives on plans with tasks, resources, outcomes and latency."""

import subprocess
import sys

import pytest

import stpu
from support import referee
from support.corpus import CONFIGS, generated
from support.mixed_plans import as_links, mixed_plan


def plan_of(**keys):
    return stpu.Plan.model_validate(keys)


ONE_DOCK = {
    "resources": {"dock": 1},
    "tasks": {
        "slow": {"duration": [4, 6], "uses": {"dock": 1}},
        "quick": {"duration": [1, 2], "uses": {"dock": 1}},
        "drive": {"duration": [5, 7], "after": ["quick"]},
    },
}
RETRY = {
    "tasks": {
        "grasp": {"duration": [1, 3], "outcomes": ["held", "dropped"]},
        "again": {"duration": [1, 4], "after": ["grasp"], "when": {"grasp": "dropped"}},
        "lift": {"duration": 2, "after": ["grasp", "again"]},
    }
}


def due(task, time):
    return [{"from": "origin", "to": f"{task}.end", "max": time, "relax": {"max": 1}}]


@pytest.mark.parametrize(
    ("plan", "objective", "value"),
    [
        (ONE_DOCK, "makespan", 9),
        (ONE_DOCK | {"links": due("drive", 8) + due("slow", 6)}, "relax", 3),
        (ONE_DOCK | {"links": due("drive", 12)}, "max-delay", 3),
        (RETRY, "makespan", 9),
        (RETRY | {"links": due("lift", 7)}, "relax", 2),
        (RETRY | {"links": due("lift", 10)}, "max-delay", 2),
        # Three commands are late, but only the news of the outcome has to be waited for.
        (RETRY | {"links": due("lift", 13)}, "max-latency", 1),
        (RETRY | {"links": due("lift", 7), "latency": {"command": 1}}, "relax", 5),
    ],
)
def test_on_paper(plan, objective, value):
    best = stpu.optimize(plan_of(**plan), objective, budget=20)
    assert best.value == pytest.approx(value, abs=1e-3)
    assert stpu.check(best.plan).controllable


def test_the_most_latency_is_written_into_the_plan_and_is_a_metric():
    best = stpu.optimize(plan := stpu.load(CONFIGS / "handover.yaml"), "max-latency")
    assert best.plan.latency.command == best.plan.latency.news == stpu.measure(plan).max_latency == best.value
    assert not stpu.check(plan_of(**plan.to_mapping() | {"latency": best.value + 1e-5}))


def test_the_plan_that_utility_writes_earns_what_was_printed():
    best = stpu.optimize(plan_of(**generated("tour")[3]["plan"] | {"prefer": "each"}), "utility")
    for trace in stpu.simulate(best.plan, 300, durations="bounds").traces():
        assert (
            sum(best.plan.choices[c].options[option] for c, option in trace["choices"].items())
            >= best.value
            > 0
        )


def test_the_referee_accepts_each_repair_of_a_mixed_plan():
    repaired = 0
    for seed in range(40):
        plan = plan_of(**mixed_plan(seed))
        best = None if stpu.check(plan) else stpu.optimize(plan, budget=0.5, relax_all=True)
        bounds = (
            [bound for link in best.plan.links for bound in (link.min, link.max)]
            if best and best.plan
            else [0.5]
        )
        if all(abs(bound) == float("inf") or bound == round(bound) for bound in bounds):
            assert referee.solve(as_links(best.plan)), seed
            repaired += 1
    assert repaired > 5


@pytest.mark.parametrize(
    "modules", ["highspy, ortools.sat.python.cp_model", "ortools.sat.python.cp_model, highspy"]
)
def test_the_two_solvers_load_in_either_order(modules):
    plan = f"stpu.Plan.model_validate({ONE_DOCK})"
    script = f"import {modules}, stpu; print(stpu.optimize({plan}, 'makespan').value)"
    assert float(subprocess.check_output([sys.executable, "-c", script])) == 9
