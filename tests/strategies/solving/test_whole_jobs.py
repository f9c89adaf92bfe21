"""Outcomes, deferred links, resources, latency and totals, against the referee."""

import itertools
import random

import pytest

import stpu
from support import referee
from support.brinks import seeds
from support.corpus import PLANS
from support.mixed_plans import as_links, fleet_plan, mixed_plan, strategies
from support.oracle import Closure
from support.small_plans import small_plan
from support.world import any_outcomes, hostile, play


def check(mapping, level="dynamic"):
    return stpu.check(stpu.Plan.model_validate(mapping), level)


def runs_of(strategy, count=8):
    rng, plan = random.Random(0), strategy.plan
    for _ in range(count):
        yield play(
            strategy,
            hostile(plan, rng),
            outcomes=any_outcomes(plan, rng),
            news_first=lambda: rng.random() < 0.5,
        )


def test_verdicts_on_mixed_plans_are_the_referees():
    verdicts = []
    for seed in seeds(300):
        plan = mixed_plan(seed, slack=seed % 3)
        verdicts.append(expected := referee.solve(plan))
        verdict = check(plan)
        assert verdict.controllable is expected, seed
        if not expected:
            alone = plan | {"links": [plan["links"][i] for i in verdict.conflict.links]}
            names = {link.get("name") for link in alone["links"]} | {"c"}
            alone["choices"] = {n: c for n, c in plan["choices"].items() if c.get("when", {}).keys() <= names}
            assert not referee.solve(alone), seed
    assert 0.2 < sum(verdicts) / len(verdicts) < 0.8


@pytest.mark.parametrize("level", ["dynamic", "fixed", "strong"])
@pytest.mark.parametrize("prefer", ["each", "total"])
def test_runs_of_mixed_plans_keep_every_link_and_never_peek(level, prefer):
    plans = (mixed_plan(seed, slack=4) | {"prefer": prefer} for seed in seeds(150))
    for strategy in strategies(plans, 30, level=level):
        traces = list(runs_of(stpu.Strategy.from_bytes(strategy.to_bytes())))
        assert not referee.audit(as_links(strategy.plan), traces), strategy.plan.to_mapping()
        if level != "dynamic":
            taken = {pick for trace in traces for pick in trace["choices"].items()}
            assert len(taken) == len(dict(taken))


def test_each_level_asks_more_than_the_one_before():
    counts = [0] * 4
    for seed in seeds(200):
        plan = mixed_plan(seed, resource=False, slack=3)
        strong, fixed, dynamic, weak = found = [
            bool(check(plan, k)) for k in ("strong", "fixed", "dynamic", "weak")
        ]
        assert strong <= fixed <= min(dynamic, weak), seed
        counts = [count + one for count, one in zip(counts, found, strict=True)]
    assert counts[0] < counts[2] < counts[3]


def test_a_timetable_beside_outcomes_is_the_same_in_every_run():
    for strategy in strategies((mixed_plan(seed, slack=5) for seed in seeds(100)), 20, level="strong"):
        timetable = stpu.check(strategy.plan, "strong").timetable
        for trace in runs_of(strategy):
            if not strategy.plan.resources:  # Compiling may find a better order than checking does.
                assert {e: trace["times"][e] for e in trace["latest"]}.items() <= timetable.items()


@pytest.mark.parametrize("latency", [0, 0.5])
def test_fleets_never_overload_and_name_their_units(latency):
    plans = (fleet_plan(seed) | {"latency": latency} for seed in seeds(25))
    for strategy in strategies(plans, 12):
        plan, rng = strategy.plan, random.Random(0)
        for _ in range(6):
            lags = {event: latency * rng.choice([0, 1]) for event in plan.event_names()[1:]}
            trace = play(
                strategy,
                hostile(plan, rng),
                lambda rng=rng: latency * rng.choice([0, 1]),
                outcomes=any_outcomes(plan, rng),
                lags=lags,
            )
            faults = referee.faults(as_links(plan), trace)
            assert not [fault for fault in faults if not (latency and "was made after" in fault)], (
                plan.to_mapping()
            )
            assert trace["times"].keys() <= set(plan.event_names())
            spans = {
                (resource, unit, trace["times"][start], trace["times"][start.replace(".start", ".end")])
                for start, units in trace["units"].items()
                for resource, names in units.items()
                for unit in names
            }
            for one, two in itertools.combinations(sorted(spans), 2):
                assert one[:2] != two[:2] or one[3] <= two[2], plan.to_mapping()


def test_outside_the_bounds_no_task_starts_on_a_resource_that_is_taken():
    for strategy in strategies(map(fleet_plan, seeds(25)), 12):
        plan, rng = strategy.plan, random.Random(0)
        for _ in range(10):
            trace = play(strategy, hostile(plan, rng, beyond=6), outcomes=any_outcomes(plan, rng))
            faults = referee.faults(as_links(plan), trace)
            assert not [fault for fault in faults if " took " not in fault], plan.to_mapping()


def worst_case(plan, command, news):
    """Each link at its worst, written out independently for the reduction rules."""
    observed = {link["to"] for link in plan["links"] if link.get("contingent")}
    offsets = lambda e: (0, 0) if e == "Z" else (-news, -news) if e in observed else (0, command)  # noqa: E731
    links = []
    for link in plan["links"]:
        (first, last), (least, most) = offsets(link["from"]), offsets(link["to"])
        low, high = (first - least, last - least) if link.get("contingent") else (last - least, first - most)
        links.append(
            link | {"min": float(link.get("min", 0)) + low, "max": float(link.get("max", "inf")) + high}
        )
    return plan | {"links": links}


def test_latency_takes_each_link_at_its_worst():
    verdicts = set()
    for seed in seeds(150):
        plan, command, news = small_plan(seed, loose=True).to_mapping(), seed % 3, seed % 4
        verdicts.add(expected := Closure(worst_case(plan, command, news)).controllable)
        assert check(plan | {"latency": {"command": command, "news": news}}).controllable is expected, seed
    assert verdicts == {True, False}


def reward(plan, trace):
    return sum(plan["choices"][name]["options"][option] for name, option in trace["choices"].items())


def test_the_total_is_never_below_that_of_any_options_fixed_in_advance():
    tried = 0
    for seed in seeds(400):
        plan = mixed_plan(seed, outcomes=False, resource=False, slack=2) | {"prefer": "total"}
        if len(plan["choices"]) < 2 or plan["choices"]["d"]["when"] or not check(plan, "fixed"):
            continue
        tried += 1
        pairs = ({"c": c, "d": d} for c in "xy" for d in "pq")
        sure = max(reward(plan, {"choices": picks}) for picks in pairs if referee.solve(plan, fixed=picks))
        for level in ("dynamic", "fixed"):
            for trace in runs_of(stpu.compile(stpu.Plan.model_validate(plan), level)):
                assert reward(plan, trace) >= sure, (seed, level)
    assert tried > 15


TOUR = {
    "origin": "Z",
    "prefer": "total",
    "choices": {name: {"options": {"visit": worth, "skip": 0}} for name, worth in [("near", 1), ("far", 5)]},
    "links": [
        {"from": "Z", "to": "A", "min": 2, "max": 4, "contingent": True, "when": {"near": "visit"}},
        {"from": "Z", "to": "A", "max": 0, "when": {"near": "skip"}},
        {"from": "A", "to": "B", "min": 2, "max": 4, "contingent": True, "when": {"far": "visit"}},
        {"from": "A", "to": "B", "max": 0, "when": {"far": "skip"}},
        {"from": "Z", "to": "B", "max": 6},
    ],
}


def test_the_log_says_what_an_option_was_given_up_for():
    first, *_ = stpu.Dispatcher(stpu.compile(stpu.Plan.model_validate(TOUR))).advance(0)
    assert first.reason == "skips `near`, so that `far` stays sure: 5 from here on, against 1 with `visit`"


def test_waiting_for_the_better_option_is_safe_and_is_done():
    for trace in runs_of(stpu.compile(stpu.load(PLANS / "faults" / "best-option.yaml"))):
        assert trace["choices"] == {"x": "p"}


def link(start, end, low=0, high="inf", **keys):
    return {"from": start, "to": end, "min": low, "max": high, **keys}


GRASP = link("Z", "A", 1, 2, contingent=True, name="grasp", outcomes=["held", "dropped"])
DROPPED = {"when": {"grasp": "dropped"}}
EITHER = {"c": {"options": ["x", "y"]}}


@pytest.mark.parametrize(
    ("plan", "says"),
    [
        (
            {"links": [GRASP, link("A", "B", 5, **DROPPED), link("Z", "B", 0, 6)]},
            "if `grasp` ends as `dropped`",
        ),
        (
            {"links": [GRASP, link("B", "A", 1, **DROPPED)]},
            "`B` would have to be executed before .* sure not to be skipped",
        ),
        (
            {"links": [GRASP, link("B", "A", 1), link("B", "C", 1, 2, contingent=True, **DROPPED)]},
            "begins only when its label is known",
        ),
        (
            {
                "choices": EITHER,
                "links": [
                    link("Z", "A", 1, 9, contingent=True),
                    link("A", "B", 0, 0),
                    link("Z", "B", 0, 5, when={"c": "x"}),
                    link("Z", "B", 5, 9, when={"c": "y"}),
                ],
            },
            "Add `defer: true` to",
        ),
        ({"latency": 2, "links": [link("Z", "A", 3, 4)]}, "latency is the cause.* at most 1 s"),
        (
            {"latency": 2, "links": [link("Z", "A", 3, 4), link("Z", "A", 5)]},
            "cannot be kept without it either",
        ),
        ({"links": [link("A", "Z", 1)]}, "no event can come before the origin"),
        (
            {"links": [link("Z", "A", 5), link("A", "B"), link("Z", "B", 0, 4)]},
            "from 0 to -1, which lets `B` come before `A`$",
        ),
        (
            {
                "resources": {"dock": 1},
                "tasks": {t: {"duration": 3, "deadline": 5, "uses": {"dock": 1}} for t in "ab"},
            },
            "`dock` has 1 unit, too few for `a` and `b`.\nWith one more unit",
        ),
    ],
)
def test_a_no_names_its_cause(plan, says):
    with pytest.raises(stpu.NotControllable, match=says):
        stpu.compile(stpu.Plan.model_validate({"origin": "Z"} | plan))


def test_an_event_that_only_one_outcome_observes_keeps_its_time_under_the_others():
    links = [GRASP, link("A", "B", 1, 2, contingent=True, **DROPPED), link("A", "B", 0, 9)]
    plan = stpu.Plan.model_validate({"origin": "Z", "links": links})
    assert stpu.check(plan, "strong").timetable["B"] == 2  # Only then is it known not to be observed.
    held = [t for t in runs_of(stpu.compile(plan, "strong"), 20) if t["outcomes"] == {"grasp": "held"}]
    assert {trace["times"]["B"] for trace in held} == {2}


def test_a_robot_that_another_kept_waiting_past_its_deadline_still_goes_on():
    plan = stpu.Plan.model_validate(fleet_plan(135) | {"latency": 0.5})
    strategy = stpu.compile(plan)
    longest = {i: link.max for i, link in enumerate(plan.all_links) if link.contingent}
    for late in longest:
        trace = play(strategy, longest | {late: 50}, outcomes=any_outcomes(plan, random.Random(0)))
        assert {f"{robot} home.end" for robot in "abc"} <= trace["times"].keys()
