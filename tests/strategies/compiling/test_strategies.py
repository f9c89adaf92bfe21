"""What a strategy holds, and its file."""

import json
import random
from pathlib import Path

import pytest

import stpu
from benchmarks.growth import fleet
from strategies.compiling import storage
from strategies.compiling.strategy import program_of
from support import referee
from support.brinks import brink, seeds
from support.corpus import CONFIGS, worked
from support.world import hostile, play

SAMPLES = Path(__file__).parent / "samples"


def strategy_of(plan, **options):
    return stpu.compile(stpu.Plan.model_validate(plan), **options)


def test_dominated_edges_are_dropped():
    bounds = [("a", "b", 2, 3), ("b", "c", 2, 3), ("a", "c", 1, 9), ("c", "d", 1, 2), ("a", "d", 0, 7)]
    links = [{"from": start, "to": end, "min": low, "max": high} for start, end, low, high in bounds]
    rules = {rule.event: rule for rule in strategy_of({"origin": "a", "links": links}).rules()}
    assert (rules["c"].after, rules["c"].within) == ({"b": 2}, {"b": 3})
    assert (rules["d"].after, rules["d"].within) == ({"c": 1}, {"c": 2, "a": 7})
    assert (rules["d"].earliest, rules["d"].latest) == (5, 7)


def test_every_run_is_inside_the_windows():
    for seed in seeds(30):
        strategy = strategy_of(brink(seed)[0])
        times = play(strategy, hostile(strategy.plan, random.Random(seed)))["times"]
        assert all(rule.earliest <= times[rule.event] <= rule.latest for rule in strategy.rules()), seed


def test_vehicles_that_meet_keep_few_edges_and_their_plan():
    strategy = stpu.compile(fleet(2_000))
    assert program_of(strategy).circuit.edge_count() < 5 * 2_000
    trace = play(strategy, hostile(strategy.plan, random.Random(0)))
    assert not referee.faults(strategy.plan.to_mapping(), trace)


def test_the_envelopes_of_dinner_are_those_of_the_thesis():
    [point] = strategy_of(worked("dinner")).envelopes()
    spans = {
        o.option: [(s.event, s.after, s.min, s.max) for zone in o.zones for s in zone] for o in point.options
    }
    assert point.events == ["shopped"]
    assert list(spans.items()) == [
        ("steak", [("shopped", "leave", 30, 40)]),
        ("quick", [("shopped", "leave", 35, 50)]),
    ]


@pytest.mark.parametrize("choices", [False, True])
def test_a_stored_strategy_runs_the_same(choices):
    for seed in seeds(10):
        strategy = strategy_of(brink(seed, choices)[0])
        loaded, durations = (
            stpu.Strategy.from_bytes(strategy.to_bytes()),
            hostile(strategy.plan, random.Random(0)),
        )
        assert loaded.digest == strategy.digest
        assert play(loaded, durations) == play(strategy, durations)


@pytest.mark.parametrize("name", ["handover-1", "survey-1", "dock-1", "drone-2", "warehouse-2"])
def test_samples_of_each_format_open_and_run_as_they_did(name):
    strategy = stpu.Strategy.load(SAMPLES / f"{name}.stpu")
    recorded = json.loads((SAMPLES / f"{name}.json").read_text())
    assert strategy.digest == recorded["digest"]
    for run in recorded["runs"]:
        durations, outcomes = (
            {int(i): v for i, v in run.get(k, {}).items()} for k in ("durations", "outcomes")
        )
        trace = play(strategy, durations, outcomes=outcomes)
        assert (trace["times"], trace["choices"]) == (run["times"], run["choices"])


def shared_zones(data):
    content = storage.unseal(data)
    program = storage.decode(content["program"])
    program.tables.states[7] = 0
    return storage.seal(content | {"program": storage.encode(program)})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:-40], "damaged: its checksum"),
        (lambda data: data.replace(b'"max":50', b'"max":51'), "damaged: its checksum"),
        (lambda data: data[:40], "damaged"),
        (lambda data: data.replace(b'"version": 2', b'"version": 3'), "version 3.*Upgrade"),
        (lambda data: b"links: []", "not a strategy"),
        (shared_zones, "out of order"),
    ],
)
def test_a_spoiled_file_is_refused(spoil, message, tmp_path):
    path = tmp_path / "survey.stpu"
    path.write_bytes(spoil(stpu.compile(stpu.load(CONFIGS / "survey.yaml")).to_bytes()))
    with pytest.raises(stpu.PlanError, match=rf"survey\.stpu.*{message}"):
        stpu.Strategy.load(path)


def test_a_plan_so_large_that_some_dominated_edges_stay_is_still_kept():
    strategy = stpu.compile(fleet(20_000, rare=True))
    assert stpu.simulate(strategy, 100, durations="bounds").success_rate == 1
