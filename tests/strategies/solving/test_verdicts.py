"""Verdicts against independent oracles."""

import itertools
import math
import random

import pytest

import stpu
from support import referee
from support.brinks import brink, controllable, forks, seeds, tightened
from support.corpus import generated
from support.oracle import Closure
from support.small_plans import small_plan

LEVELS = ("dynamic", "fixed", "strong", "weak")


@pytest.mark.parametrize("family", ["stpu", "brink", "chain", "fork", "knot", "tangle", "long", "worked"])
def test_known_verdicts(family):
    for case in generated(family):
        plan = stpu.Plan.model_validate(case["plan"])
        for level in LEVELS:
            if case.get(level) is not None:
                assert stpu.check(plan, level).controllable is case[level], (case["name"], level)


@pytest.mark.parametrize("choices", [False, True])
def test_tiny_plans_against_the_brute_force_game(choices):
    verdicts = set()
    for seed in seeds(150):
        plan = small_plan(seed, choices=choices)
        verdicts.add(expected := referee.solve(plan.to_mapping()))
        assert stpu.check(plan).controllable is expected, seed
    assert verdicts == {True, False}


def test_plans_on_the_brink_against_the_reduction_rules():
    for seed in seeds(60):
        kept, lost = brink(seed)
        assert Closure(kept).controllable, seed
        assert not any(Closure(plan).controllable for plan in lost), seed


def branches(plan):
    names = list(plan["choices"])
    for options in itertools.product(*(plan["choices"][name]["options"] for name in names)):
        picks = dict(zip(names, options, strict=True))
        links = [link for link in plan["links"] if link.get("when", {}).items() <= picks.items()]
        yield {"origin": "Z", "links": [link | {"when": {}} for link in links]}


@pytest.mark.parametrize("level", ["fixed", "strong", "weak"])
def test_the_search_for_fixed_options_against_enumeration(level):
    for seed in seeds(25):
        rng = random.Random(seed)
        kept, lost = tightened(forks(rng), rng, 3, level)
        for plan in (kept, *lost):
            assert any(controllable(branch, level) for branch in branches(plan)) is controllable(
                plan, level
            ), seed


def outcomes(plan):
    ends = [(k["min"], k["max"]) if k.get("contingent") else (None,) for k in plan["links"]]
    for durations in itertools.product(*ends):
        pairs = zip(plan["links"], durations, strict=True)
        yield plan | {"links": [k if d is None else k | {"min": d, "max": d} for k, d in pairs]}


def test_weak_controllability_against_every_extreme_outcome():
    for seed in seeds(200):
        plan = small_plan(seed).to_mapping()
        assert controllable(plan, "weak") is all(Closure(known).controllable for known in outcomes(plan)), (
            seed
        )


def test_a_timetable_survives_every_extreme_outcome():
    strong = 0
    for seed in seeds(200):
        plan = small_plan(seed, loose=True)
        if verdict := stpu.check(plan, "strong"):
            strong += 1
            for known in outcomes(plan.to_mapping()):
                times = dict(verdict.timetable)
                for _, link in itertools.product(range(3), known["links"]):
                    if link.get("contingent") and link["from"] in times:
                        times[link["to"]] = times[link["from"]] + link["min"]
                assert not referee.faults(known, {"times": times}), seed
    assert strong > 20


@pytest.mark.parametrize("choices", [False, True])
def test_a_conflict_loses_alone_and_needs_every_link(choices):
    for seed in seeds(15):
        for plan in brink(seed, choices)[1][-2:]:
            links = [plan["links"][i] for i in stpu.check(stpu.Plan.model_validate(plan)).conflict.links]
            assert controllable(plan | {"links": links}) is False, seed
            for i in range(len(links)):
                assert controllable(plan | {"links": links[:i] + links[i + 1 :]}), seed


def test_the_world_may_break_a_requirement_on_its_own_link():
    links = [
        {"from": "origin", "to": "b", "max": 10, "contingent": True},
        {"from": "origin", "to": "b", "min": 5},
    ]
    verdict = stpu.check(stpu.Plan.model_validate({"links": links}))
    assert (verdict.conflict.links, verdict.conflict.shortfall) == ([0, 1], 5)


def test_one_tick_decides():
    def plan(deadline):
        legs = [{"from": "origin", "to": "a", "max": 0.1}, {"from": "a", "to": "b", "max": 0.2}]
        return {
            "links": [
                *(k | {"contingent": True} for k in legs),
                {"from": "origin", "to": "b", "max": deadline},
            ]
        }

    assert controllable(plan(0.3))
    assert not controllable(plan(0.299999))


def test_a_spent_budget_is_undecided_and_says_what_to_try():
    plan = stpu.Plan.model_validate(generated("convoy")[0]["plan"])
    verdict = stpu.check(plan, budget=0)
    assert verdict.controllable is None
    assert "larger budget" in verdict.advice
    with pytest.raises(stpu.Undecided):
        stpu.compile(plan, budget=0)


@pytest.mark.parametrize("when", [{}, {"c": "x"}])
def test_an_interrupt_gets_out_of_the_compiled_code(when):
    links = [
        {"from": f"e{i}", "to": f"e{i + 1}", "min": 1, "max": 2, "when": when}
        for i in range(6000 if when else 30_000)
    ]
    plan = stpu.Plan.model_validate({"links": links, "choices": {"c": {"options": ["x"]}}})

    def interrupt(doing):
        if "propagating" in doing or "zone game" in doing:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stpu.check(plan, budget=math.inf, progress=interrupt)
