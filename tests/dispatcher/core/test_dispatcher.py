"""The Dispatcher against a hostile world, and against its misuse."""

import math
import random

import pytest

import stpu
from support import referee
from support.brinks import brink, seeds
from support.corpus import CONFIGS, generated, worked
from support.oracle import Closure
from support.small_plans import small_plan
from support.world import hostile, play


def strategy_of(plan, **options):
    return stpu.compile(stpu.Plan.model_validate(plan), **options)


def faults(strategy, rng, runs=12):
    def coin():
        return rng.random() < 0.5

    traces = [play(strategy, hostile(strategy.plan, rng), news_first=coin) for _ in range(runs)]
    assert all(t["times"][event] <= latest for t in traces for event, latest in t["latest"].items())
    return [fault for trace in traces for fault in referee.faults(strategy.plan.to_mapping(), trace)]


@pytest.mark.parametrize("choices", [False, True])
def test_plans_on_the_brink_are_kept(choices):
    for seed in seeds(60):
        assert not faults(strategy_of(brink(seed, choices)[0]), random.Random(seed)), seed


@pytest.mark.parametrize("level", ["dynamic", "fixed", "strong"])
@pytest.mark.parametrize("choices", [False, True])
def test_degenerate_plans_are_kept(choices, level):
    plans = [small_plan(seed, choices=choices, loose=seed % 4 == 0) for seed in seeds(200)]
    strategies = [stpu.compile(plan, level) for plan in plans if stpu.check(plan, level)]
    assert len(strategies) > 20
    for strategy in strategies:
        assert not faults(strategy, random.Random(0)), strategy.plan


@pytest.mark.parametrize("family", ["fork", "knot", "tangle", "worked"])
def test_no_strategy_uses_the_future(family):
    rng = random.Random(0)
    for case in generated(family):
        if case["dynamic"]:
            strategy = strategy_of(case["plan"])
            traces = [play(strategy, hostile(strategy.plan, rng)) for _ in range(12)]
            assert not referee.audit(case["plan"], traces), case["name"]


def test_coupled_vehicles_are_kept_by_windows():
    case = next(case for case in generated("convoy") if case["dynamic"])
    assert not faults(strategy_of(case["plan"]), random.Random(0))


def test_each_event_is_as_early_as_is_safe():
    for seed in seeds(60):
        plan = brink(seed)[0]
        strategy, closure = strategy_of(plan), Closure(plan)
        trace = play(strategy, hostile(strategy.plan, random.Random(seed)))
        for event in trace["latest"]:
            time = trace["times"][event]
            instant = [link["from"] for link in plan["links"] if link["to"] == event and link["min"] == 0]
            others = [*instant, *(k["to"] for k in plan["links"] if k["from"] == event and k["max"] == 0)]
            assert time == max([closure.earliest(event, trace["times"]), *map(trace["times"].get, others)]), (
                seed
            )


@pytest.mark.parametrize("choices", [False, True])
def test_a_reaction_covers_news_that_is_exactly_that_late(choices):
    compiled = 0
    for seed in seeds(80):
        plan, rng = brink(seed, choices)[0], random.Random(seed)
        try:
            strategy = strategy_of(plan, reaction=0.5)
        except stpu.NotControllable:
            continue
        compiled += 1
        for delay in (lambda: 0.5, lambda rng=rng: rng.choice([0, 0.25, 0.5])) * 4:
            trace = play(strategy, hostile(strategy.plan, rng), delay)
            assert trace["late"] == 0, seed
            trace["decided"] = {choice: time - 0.5 for choice, time in trace["decided"].items()}
            assert not referee.faults(plan, trace), seed
    assert compiled > 10


def test_a_reaction_that_cannot_be_afforded_is_refused():
    with pytest.raises(stpu.NotControllable, match=r"reaction of 0\.1"):
        strategy_of(worked("instant-reaction"), reaction=0.1)


@pytest.mark.parametrize(
    ("shopping", "option"), [(30, "steak"), (40, "steak"), (40.000001, "quick"), (50, "quick")]
)
def test_dinner_takes_the_best_safe_option(shopping, option):
    strategy = strategy_of(worked("dinner"))
    durations = hostile(strategy.plan, random.Random(0)) | {0: shopping}
    trace = play(strategy, durations)
    assert (trace["choices"], trace["decided"]) == ({"dinner": option}, {"dinner": shopping})


def test_an_early_arrival_breaks_no_link_that_can_be_kept():
    strategy = stpu.compile(stpu.load(CONFIGS / "survey.yaml"))
    durations = {i: link.max for i, link in enumerate(strategy.plan.links)} | {0: 14}
    trace = play(strategy, durations)
    assert referee.faults(strategy.plan.to_mapping(), trace) == [
        "launch -> at_depth took 14, outside [20, 50]"
    ]


WAIT = {
    "origin": "a",
    "links": [
        {"from": "a", "to": "b", "min": 10, "max": 20, "contingent": True},
        {"from": "c", "to": "b", "min": -3, "max": 5},
        {"from": "c", "to": "d", "min": 1, "max": 2, "contingent": True},
    ],
}


def test_a_wait_ends_with_the_arrival_or_with_its_time():
    early, late = stpu.Dispatcher(strategy_of(WAIT)), stpu.Dispatcher(strategy_of(WAIT))
    for run in (early, late):
        assert [action.event for action in run.advance(0)] == ["a"]
        assert run.due() == 15
    early.observe("b", 11)
    assert early.advance(11) == [stpu.Execute("c", 11, 14)]
    assert late.advance(16) == [stpu.Execute("c", 15, 18)]  # `b` may come meanwhile.
    late.observe("b", 12)  # late news revises nothing
    assert (late.due(), late.finished) == (None, False)
    late.observe("d", 16)
    assert late.finished


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda run: run.advance(4), "cannot go back"),
        (lambda run: run.advance(math.nan), "no time"),
        (lambda run: run.observe("bb", 12), "no event"),
        (lambda run: run.observe("d", 12), "has not begun"),
        (lambda run: run.observe("c", 12), "not observed"),
        (lambda run: run.observe("a", 12), "already happened"),
        (lambda run: run.observe("b", -1), "began at 0"),
        (lambda run: run.slip("c", 12), "not handed out"),
    ],
)
def test_misuse_is_refused_and_changes_nothing(misuse, message):
    run = stpu.Dispatcher(strategy_of(WAIT))
    run.advance(5)
    with pytest.raises(stpu.DispatchError, match=message):
        misuse(run)
    run.observe("b", 11)
    assert run.advance(11) == [stpu.Execute("c", 11, 14)]


def test_what_follows_a_slipped_event_counts_from_its_real_time():
    links = [{"from": "origin", "to": "a", "min": 1}, {"from": "a", "to": "b", "min": 2}]
    run = stpu.Dispatcher(strategy_of({"links": links}))
    run.advance(1)
    run.slip("a", 1.5)
    assert run.due() == 3.5


def test_simultaneous_events_come_in_the_order_of_their_links():
    links = [{"from": "y", "to": "x", "max": 0}, {"from": "z", "to": "y"}]
    run = stpu.Dispatcher(strategy_of({"events": {"w": {}, "x": {}}, "links": links}))
    assert [action.event for action in run.advance(0)] == ["origin", "w", "z", "y", "x"]
