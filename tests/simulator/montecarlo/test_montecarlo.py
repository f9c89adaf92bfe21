import json
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import stpu
from simulator.montecarlo import experiment
from simulator.results import wording
from support import referee
from support.corpus import CONFIGS, worked
from support.risky import errand, plan_of, task

RUNS = 200_000


@pytest.fixture(scope="module")
def strategy():
    return stpu.best_effort(errand())


@pytest.fixture(scope="module")
def results(strategy):
    return stpu.simulate(strategy, RUNS, seed=1)


def test_the_interval_holds_the_true_rate(results):
    assert results.interval[0] < 7 / 8 < results.interval[1] < results.interval[0] + 0.003
    assert results.violations == 0


def test_quantiles_are_those_of_the_sum_of_two_uniform_durations(results):
    law = stats.triang(0.5, 0, 20)
    for key, chance in (("p05", 0.05), ("p25", 0.25), ("p50", 0.5), ("p99", 0.99)):
        assert results.makespan[key] == pytest.approx(law.ppf(chance), abs=0.05)
        assert results.events["back"][key] == pytest.approx(law.ppf(chance), abs=0.1)
        assert results.events["there"][key] == pytest.approx(10 * chance, abs=0.1)
    assert results.makespan["mean"] == pytest.approx(10, abs=0.03)


def test_the_blame_falls_where_it_belongs(results):
    deadline = results.links[2]
    assert (deadline.broken, deadline.share) == (RUNS - results.successes, 1)
    assert deadline.slack_max == pytest.approx(15 - results.makespan["max"])
    assert {(d.link, d.when) for d in results.failure_drivers} == {(0, "long"), (1, "long")}
    assert dict(results.makespan_drivers) == pytest.approx({0: 0.5**0.5, 1: 0.5**0.5}, abs=0.01)


def test_the_failing_runs_are_the_first_that_fail(results):
    late = np.flatnonzero(results.times()["back"] > 15)
    assert results.failing_runs == late[: experiment.KEPT_FAILURES].tolist()
    assert results.trace(results.failing_runs[-1])["times"]["back"] > 15
    with pytest.raises(IndexError, match="numbered 0 to 199999"):
        results.trace(RUNS)


def test_options_and_reward_follow_the_envelopes():
    found = stpu.simulate(stpu.Plan.model_validate(worked("dinner")), 40_000)
    assert found.options["dinner"] == pytest.approx({"quick": 0.5, "steak": 0.5}, abs=0.01)
    assert found.mean_reward == pytest.approx(75, abs=0.5)
    assert found.events["steak_done"]["share"] == found.options["dinner"]["steak"]


def test_a_violation_is_no_failure_by_itself():
    drive = task("origin", "end", 9, 11, distribution={"type": "normal", "mean": 10, "sd": 1})
    found = stpu.simulate(plan_of(drive, {"from": "origin", "to": "end", "max": 12}), RUNS)
    assert found.strategy.guaranteed
    assert found.violations / RUNS == pytest.approx(2 * stats.norm.sf(1), abs=0.004)
    assert found.success_rate == pytest.approx(stats.norm.cdf(2), abs=0.002)


def test_the_referee_agrees_on_every_run():
    plan = stpu.load(CONFIGS / "survey.yaml")
    found, mapping = stpu.simulate(plan, 2000), plan.to_mapping()
    required = [link for link in referee.links_of(mapping) if not link.contingent]
    for trace in found.traces():
        times, active = trace["times"], [k for k in required if referee.active(k, trace["choices"])]
        assert trace["success"] == all(
            k.low <= round(times[k.end] - times[k.start], 6) <= k.high for k in active
        )
    assert 0 < len(found.failing_runs) < 100


def test_a_million_clean_runs_are_not_certainty():
    found = stpu.simulate(errand(deadline=20), 10**6)
    assert wording.verdict(found).endswith("is at least 99.99963%.")
    assert [wording.percent(share) for share in (0, 1e-7, 1 - 1e-7, 1)] == [
        "0%",
        "0.000010%",
        "99.999990%",
        "100%",
    ]


def test_the_size_of_blocks_and_batches_changes_nothing(monkeypatch):
    compiled = stpu.compile(stpu.load(CONFIGS / "survey.yaml"))
    whole = stpu.simulate(compiled, 5000, 3).to_mapping()
    monkeypatch.setattr(experiment, "BLOCK_CELLS", 1)
    monkeypatch.setattr(experiment, "LARGEST_BATCH", 777)
    assert stpu.simulate(compiled, 5000, 3).to_mapping() == whole
    assert stpu.simulate(compiled, 5000, 4).to_mapping()["makespan"] != whole["makespan"]


def test_memory_does_not_grow_with_the_runs(strategy, monkeypatch):
    monkeypatch.setattr(experiment, "LARGEST_BATCH", 20_000)
    peaks = []
    for runs in (100_000, 2_000_000):
        tracemalloc.start()
        stpu.simulate(strategy, runs)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_until_error_stops_soon_after_the_interval_is_narrow_enough(strategy):
    found = stpu.simulate(strategy, until_error=0.005)
    assert 0.0045 < found.interval[1] - found.interval[0] <= 0.005
    assert stpu.simulate(strategy, 1500, until_error=0.005).runs == 1500


def test_an_interrupt_carries_the_results_so_far(strategy):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(stpu.Interrupted) as stop:
        stpu.simulate(strategy, 10**12, progress=interrupt)
    part = stop.value.results
    assert part.successes == stpu.simulate(strategy, part.runs).successes


@pytest.mark.parametrize(("aspect", "factor"), [("spread", 2 / stats.norm.ppf(0.9)), ("mean", 1.0718)])
def test_the_breaking_point_is_where_theory_puts_it(aspect, factor):
    drive = task("origin", "end", 0, 12, distribution={"type": "normal", "mean": 10, "sd": 1})
    plan = plan_of(drive, {"from": "origin", "to": "end", "max": 12})
    stress = stpu.simulate(plan, 30_000, stretch=aspect, min_success=0.9).stress
    assert stress.breaking_point == pytest.approx(factor, rel=0.02 if aspect == "spread" else 0.003)
    for at, rate, _ in stress.curve:
        law = stats.norm(10, at) if aspect == "spread" else stats.norm(10 * at, 1)
        assert rate == pytest.approx(law.cdf(12), abs=0.01)


def test_a_plan_without_requirements_never_breaks():
    stress = stpu.simulate(plan_of(task("origin", "end", 1, 2)), 100, stretch="spread").stress
    assert stress.breaking_point is None
    assert "stays at or above 95.0%" in wording.breaking(stress)


def test_levels_are_compared_on_the_same_draws():
    levels = stpu.simulate(stpu.Plan.model_validate(worked("dinner")), 2000, compare=True).comparison
    assert [other.strategy.guaranteed for other in levels.values()] == [True, False, False]
    assert levels["dynamic"].success_rate == 1 > levels["fixed"].success_rate > 0.75
    assert len({other.trace(7)["times"]["shopped"] for other in levels.values()}) == 1


@pytest.mark.parametrize("links", [[], [{"from": "a", "to": "a"}], [task("origin", "a", 0, 0)]])
def test_a_plan_with_nothing_uncertain_always_succeeds(links):
    found = stpu.simulate(plan_of(*links, choices={"unused": {"options": ["x", "y"]}}), 3)
    mapping = json.loads(json.dumps(found.to_mapping(), allow_nan=False))
    assert (mapping["successes"], mapping["makespan"]["max"]) == (3, 0)
    assert mapping["options"] == {"unused": {"x": 1, "y": 0}}


@pytest.mark.parametrize(
    "wrong",
    [
        {"runs": 0},
        {"runs": 1.5},
        {"seed": -1},
        {"seed": 0.5},
        {"durations": "worst"},
        {"until_error": 0},
        {"stretch": "all"},
        {"min_success": 99},
        {"jobs": -1},
        {"level": "strong"},
        {"reaction": 1},
    ],
)
def test_a_wrong_argument_is_named(strategy, wrong):
    with pytest.raises((ValueError, stpu.PlanError), match=next(iter(wrong))):
        stpu.simulate(strategy, **wrong)
