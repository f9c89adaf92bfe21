"""Seeded runs under loss, repeats, delay, outages and crashes, judged on the plant's own times."""

import functools
import itertools
import os
import random

import pytest

import stpu
from simulator.plant.faults import Radio
from simulator.plant.plant import Plant
from support import referee
from support.corpus import generated, worked
from support.desk import ERRAND, compiled
from support.small_plans import small_plan
from support.storm import Storm, durations_of, kill_at

TOLERANCE = 0.05
SLACK = TOLERANCE + 1e-5


@functools.cache
def plans():
    """Controllable ones, with and without choices, in seconds."""
    cases = [case for family in ("stpu", "fork", "knot", "tangle") for case in generated(family)[:60]]
    found = [ERRAND, worked("dinner"), worked("two-choices"), worked("wait")]
    return [plan | {"unit": "s"} for plan in found + [case["plan"] for case in cases if case["dynamic"]]]


def requirements_broken(plan, truth):
    faults = referee.faults(plan, truth, SLACK)
    contingent = tuple(f"{k.start} -> {k.end} took" for k in referee.links_of(plan) if k.contingent)
    return [fault for fault in faults if not fault.startswith(contingent)]


def assert_sound(plan, storm, trace):
    assert len(set(storm.deeds)) == len(storm.deeds), "done twice"
    assert all(len(ids) == 1 for ids in storm.ids.values()), "commanded under two ids"
    assert len(storm.deeds) == len(trace["actions"]), "a command was lost"
    assert trace["message"].startswith("Every link held") or trace["broken"], trace["message"]
    assert trace["times"] == pytest.approx(storm.truth["times"], abs=1e-5)
    if trace["success"]:
        assert not requirements_broken(plan, storm.truth)


@pytest.mark.parametrize("batch", range(4))
def test_nothing_is_lost_or_done_twice_whichever_record_a_crash_tears(batch, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    journal, runs, endings, alarms = tmp_path / "journal", 0, set(), set()
    for seed in itertools.count(batch, 4):
        rng = random.Random(seed)
        plan = rng.choice(plans())
        strategy = compiled(plan)
        durations = durations_of(strategy.plan, seed, 0, "bounds", overrun=rng.choice([0, 0, 0.3]))
        radio = Radio(rng.choice([0, 0.02, 0.4]), rng.choice([0, 0.3]), rng.choice([0, 0.1, 0.3]), 0.2)
        begins = rng.uniform(0.1, 10)
        outages = [(begins, begins + rng.choice([0, 0.5]), begins + 1)] * rng.randrange(2)
        policy = rng.choice(["replan", "continue"])
        for record in itertools.count():
            journal.unlink(missing_ok=True)
            kill_at(monkeypatch, record, rng.choice([0, 0.5, 1]))
            storm = Storm(strategy, durations, radio, seed, outages)
            storm.controls = [(rng.uniform(0.1, 12), storm.stall)] * (rng.random() < 0.3)
            storm.misdates = lambda rng=rng: rng.random() < 0.5
            trace = storm.run(rng.choice([0.01, 0.7, 4]), journal=journal, confirm=True, on_violation=policy)
            assert_sound(plan, storm, trace)
            assert stpu.replay(strategy, journal) == trace
            runs += 1
            endings.add(trace["state"])
            alarms.update(storm.alarms)
            if not storm.crashes:
                break
        if runs >= int(os.environ.get("STORM_RUNS", 250)):
            break
    assert endings == {"succeeded", "failed"}
    assert {"late", "overrun"} <= alarms
    assert "clock" in alarms or batch == 3  # All the radios of that batch delay their reports.


def test_degenerate_plans_survive_every_fault_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    judged = 0
    for seed in range(int(os.environ.get("STORM_RUNS", 250))):
        rng, plan = random.Random(seed), small_plan(seed, choices=seed % 4 > 0, loose=True).to_mapping()
        try:
            strategy = compiled(plan, rng.choice([0, 0, 0.3]))
        except stpu.NotControllable:
            continue
        durations = durations_of(strategy.plan, seed, 0, "bounds", overrun=0.1)
        durations = {link: took * rng.choice([1, 1, 1, 0.5]) for link, took in durations.items()}
        begins, radio = rng.uniform(0.1, 5), Radio(rng.choice([0, 0.3]), rng.choice([0, 0.3]), 0.3, 0.2)
        storm = Storm(strategy, durations, radio, seed, [(begins, begins + rng.choice([0, 0.5]), begins + 2)])
        kill_at(monkeypatch, rng.randrange(20), rng.choice([0, 0.5, 1]))
        trace = storm.run(rng.choice([0.01, 4]), journal=tmp_path / str(seed), confirm=seed % 3 == 0)
        assert stpu.replay(strategy, tmp_path / str(seed)) == trace
        if "plant" in {action["witness"] for action in trace["actions"]}:
            assert_sound(plan, storm, trace)
            judged += 1
    assert judged > 100


def test_a_plant_that_never_confirms_is_judged_by_the_receipts(monkeypatch):
    monkeypatch.setattr(Plant, "_confirm", lambda *_: None)
    for seed, plan in enumerate(plans()):
        rng, strategy = random.Random(seed), compiled(plan)
        begins = rng.uniform(0.1, 4)
        outage = (begins, begins + 1, begins + rng.uniform(1, 3))
        storm = Storm(strategy, durations_of(strategy.plan, seed), Radio(repeats=0.3), seed, [outage])
        trace = storm.run()
        if "doubt" not in {action["witness"] for action in trace["actions"]}:
            assert_sound(plan, storm, trace)
        assert len(set(storm.deeds)) == len(storm.deeds) == len(trace["actions"])
        assert not trace["message"].startswith("Every link held") or not requirements_broken(
            plan, storm.truth
        )


def test_repeats_and_short_delays_never_fail_a_run():
    for seed, plan in enumerate(plans()):
        strategy = compiled(plan)
        storm = Storm(
            strategy, durations_of(strategy.plan, seed, 0, "bounds"), Radio(0.01, 0.01, 0, 0.5), seed
        )
        trace = storm.run(on_violation="abort", tolerance=0.2)
        assert trace["success"], (seed, trace["message"])
        assert not referee.faults(plan, storm.truth, 0.2)


def test_a_strategy_with_a_reaction_survives_delays_of_exactly_that():
    survived = with_choices = 0
    for seed, plan in enumerate(plans()):
        try:
            strategy = compiled(plan, 0.5)
        except stpu.NotControllable:
            continue
        for number in range(3):
            storm = Storm(strategy, durations_of(strategy.plan, seed, number, "bounds"), Radio(delay=0.5))
            trace = storm.run(on_violation="abort", tolerance=0)
            assert (trace["success"], storm.alarms) == (True, []), (seed, trace["message"])
            assert not referee.faults(plan, storm.truth)
            assert not any(action["lateness"] for action in trace["actions"])
        survived += 1
        with_choices += bool(plan.get("choices"))
    assert survived > with_choices >= 10


def test_without_a_reaction_the_same_delay_breaks_a_tight_plan():
    links = [
        {"from": "a", "to": "b", "min": 1, "max": 9, "contingent": True},
        {"from": "b", "to": "c", "max": 0.2},
    ]
    plan = {"origin": "a", "links": links}
    assert Storm(compiled(plan), {0: 4}, Radio(delay=0.5)).run()["broken"] == [1]
    with pytest.raises(stpu.NotControllable):
        compiled(plan, 0.5)


def test_once_the_guarantee_is_said_to_hold_again_no_later_link_breaks():
    restored = 0
    for seed, plan in enumerate(plans() * 2):
        strategy, entries = compiled(plan), []
        durations = durations_of(strategy.plan, seed, 0, "bounds")
        for index in random.Random(seed).sample(sorted(durations), min(len(durations), 1)):
            link = strategy.plan.links[index]
            durations[index] = max(link.min - 0.7, 0) if seed % 2 else link.max + 0.7
        storm = Storm(strategy, durations)
        trace = storm.run(on_entry=entries.append)
        assert_sound(plan, storm, trace)
        alarms = [
            entry for entry in entries if entry.kind in ("replanned", "unguaranteed", "overrun", "early")
        ]
        if alarms and alarms[-1].kind == "replanned" and "if" not in alarms[-1].message.split():
            restored += 1
            for link in (strategy.plan.links[index] for index in trace["broken"]):
                assert max(trace["times"][link.start], trace["times"][link.end]) <= alarms[-1].time, seed
    assert restored >= 15
