import math

import numpy as np
import pytest

import stpu
from simulator.montecarlo.rollout import Rollout
from simulator.plant.faults import SeededWorld
from simulator.plant.in_process import InProcess
from support.corpus import CONFIGS, generated
from support.desk import ERRAND, compiled
from support.storm import Killed, durations_of, kill_at, script_of


def run(strategy, durations, clock=None, **settings):
    clock = clock or stpu.VirtualClock()
    return clock.run(stpu.Executive(strategy, InProcess(script_of(durations)), clock=clock, **settings).run())


@pytest.mark.parametrize("family", ["stpu", "fork", "knot", "tangle"])
def test_a_replay_equals_the_simulated_run_tick_for_tick_also_outside_the_bounds(family):
    cases = [case for case in generated(family) if case["dynamic"]][:20]
    for seed, case in enumerate(cases):
        strategy = compiled(case["plan"] | {"unit": ("ms", "s", "d")[seed % 3]})
        rollout = Rollout(strategy)
        for number in range(3):
            durations = durations_of(strategy.plan, seed, number, "bounds", overrun=0.2 * number)
            ticks = np.array([round(durations[i] * 1e6) for i in rollout.contingent], float).reshape(-1, 1)
            times = zip(strategy.plan.event_names(), rollout.run(ticks).times[:, 0] / 1e6, strict=True)
            trace = run(strategy, durations, tolerance=0, on_violation="continue")
            assert trace["times"] == {e: t for e, t in times if not math.isnan(t)}, (case["name"], number)


def test_the_plant_in_the_executives_process_resumes_with_it(tmp_path, monkeypatch):
    for record in range(1, 10):
        clock, journal = stpu.VirtualClock(), tmp_path / str(record)
        kill_at(monkeypatch, record, 1)
        with pytest.raises(Killed):
            run(compiled(ERRAND), {0: 15}, clock, journal=journal)
        trace = run(compiled(ERRAND), {0: 15}, clock, journal=journal)
        assert trace["times"] == {"a": 0, "b": 15, "c": 17, "d": 22}


def test_durations_can_be_fixed_or_made_to_overrun():
    plan = compiled(ERRAND).plan
    assert SeededWorld(fixed=["b=never"])(plan).durations == {0: math.inf}
    assert all(20 < durations_of(plan, seed, overrun=1)[0] <= 25 for seed in range(20))
    for bad in ("b", "b=-1", "b=nan", "c=3"):
        with pytest.raises(stpu.PlanError, match="--duration"):
            SeededWorld(fixed=[bad]).checked(plan)


@pytest.mark.parametrize("name", ["drone", "warehouse", "lab", "handover"])
def test_a_replay_has_the_simulated_runs_outcomes_and_delays(name):
    strategy = stpu.compile(stpu.load(CONFIGS / f"{name}.yaml"))
    for number, simulated in enumerate(stpu.simulate(strategy, 6, seed=3).traces()):
        trace = run(strategy, SeededWorld(3, number), tolerance=0, on_violation="continue")
        assert [trace[key] for key in ("times", "outcomes")] == [
            simulated[key] for key in ("times", "outcomes")
        ]


def test_an_outcome_can_be_fixed():
    strategy = stpu.compile(stpu.load(CONFIGS / "drone.yaml"))
    assert run(strategy, SeededWorld(outcomes=["land=gust"]))["outcomes"]["land"] == "gust"
    assert run(strategy, SeededWorld(outcomes=["fly out=failed"]))["state"] == "failed"
    for bad in ("land", "land=splash", "lnd=gust"):
        with pytest.raises(stpu.PlanError, match="--outcome"):
            SeededWorld(outcomes=[bad]).checked(strategy.plan)
