import pytest
from scipy import stats

import stpu
from simulator.best_effort import candidates, tuning
from strategies.basics.budget import OutOfBudget
from support.corpus import worked
from support.risky import errand, plan_of, task
from support.small_plans import small_plan


def rate(plan, **options):
    return stpu.simulate(plan, 40_000, 1, **options).success_rate


def test_a_controllable_plan_gets_the_compiled_strategy():
    plan = errand(deadline=20)
    assert stpu.best_effort(plan).digest == stpu.compile(plan).digest


def test_the_strategy_is_always_the_same_and_stays_labelled_in_its_file():
    strategy = stpu.best_effort(errand())
    assert strategy.digest == stpu.best_effort(errand()).digest
    assert strategy.plan == errand()
    assert not stpu.Strategy.from_bytes(strategy.to_bytes()).guaranteed


@pytest.mark.parametrize(
    ("distribution", "best"),
    [
        ({"type": "normal", "mean": 60, "sd": 4}, 2 * stats.norm.cdf(0.5) - 1),
        ({"type": "triangular", "low": 0, "mode": 100, "high": 100}, 1 - 0.96**2),
        ({"type": "empirical", "samples": [5, 50, 80, 81, 82, 83]}, 4 / 6),
    ],
)
def test_a_window_that_must_be_guessed_is_put_where_most_durations_fall(distribution, best):
    guess = {"from": "start", "to": "end", "min": 1, "max": 5}
    plan = plan_of(task("origin", "end", 0, 100, distribution=distribution), guess)
    assert rate(plan) == pytest.approx(best, rel=0.1)


def test_two_tasks_are_timed_to_end_together():
    normal = {"type": "normal", "sd": 1}
    plan = plan_of(
        task("origin", "slow", 0, 40, distribution=normal | {"mean": 30}),
        task("start", "quick", 0, 20, distribution=normal | {"mean": 10}),
        {"from": "slow", "to": "quick", "min": -1, "max": 1},
    )
    assert rate(plan) == pytest.approx(2 * stats.norm.cdf(0.5**0.5) - 1, abs=0.02)


def test_options_are_still_chosen_during_the_run():
    mapping = worked("dinner")
    mapping["links"][0]["max"] = 60  # steak is safe from 30 to 40, quick from 35 to 55
    found = stpu.simulate(stpu.Plan.model_validate(mapping), 20_000)
    assert not found.strategy.guaranteed
    assert found.success_rate > 25 / 30
    assert min(found.options["dinner"].values()) > 0.15


@pytest.mark.parametrize("level", ["dynamic", "fixed", "strong"])
def test_success_counts_before_reward(level):
    plan = plan_of(
        task("origin", "end", 0, 40, when={"route": "scenic"}),
        task("origin", "end", 0, 12, when={"route": "direct"}),
        task("origin", "end", 20, 30, when={"route": "hopeless"}),
        {"from": "origin", "to": "end", "max": 10},
        choices={"route": {"options": {"hopeless": 9, "scenic": 5, "direct": 0}}},
    )
    assert rate(plan, level=level) == pytest.approx(10 / 12, abs=0.01)


def test_a_plan_that_cannot_be_kept_misses_its_deadline_and_keeps_its_order():
    plan = plan_of(
        {"from": "origin", "to": "a", "min": 5},
        {"from": "a", "to": "b", "min": 5},
        {"from": "origin", "to": "b", "max": 3},
    )
    found = stpu.simulate(plan, 1)
    assert (found.successes, found.trace(0)["times"]) == (0, {"origin": 0, "a": 5, "b": 10})


def test_time_that_ends_during_tuning_leaves_the_best_so_far():
    def run_out(doing):
        if doing.startswith("tuning"):
            raise OutOfBudget("the time budget ran out")

    assert not stpu.best_effort(errand(), progress=run_out).guaranteed
    with pytest.raises(stpu.Undecided):
        stpu.best_effort(errand(), budget=0)


@pytest.mark.parametrize("seed", range(45))
def test_every_plan_gets_a_strategy_that_finishes_its_runs(seed, monkeypatch):
    monkeypatch.setattr(tuning, "STEPS_PER_ROUND", 2)
    monkeypatch.setattr(candidates, "RUNS", 50)
    plan, level = small_plan(seed, choices=seed % 2), ("dynamic", "fixed", "strong")[seed % 3]
    strategy = stpu.best_effort(plan, level, reaction=0.5 * (seed % 5 == 0))
    if not strategy.reaction:
        assert strategy.guaranteed == stpu.check(plan, level).controllable
    for trace in stpu.simulate(strategy, 30, durations="bounds").traces():
        active = [link for link in plan.links if link.when.items() <= trace["choices"].items()]
        assert {event for link in active for event in (link.start, link.end)} <= trace["times"].keys()
        assert trace["success"] or not strategy.guaranteed


@pytest.mark.parametrize("latency", [0, 0.2])
def test_a_fleet_that_cannot_keep_its_deadlines_still_never_overloads(latency, monkeypatch):
    monkeypatch.setattr(tuning, "WORK", 50_000_000)
    tasks = {name: {"duration": [2, 6], "uses": {"dock": 1}, "deadline": 14} for name in "abc"}
    tasks["c"]["outcomes"] = ["done", "failed"]
    tasks["again"] = tasks["a"] | {"after": ["c"], "when": {"c": "failed"}, "deadline": 20}
    plan = stpu.Plan.model_validate({"resources": {"dock": 1}, "latency": latency, "tasks": tasks})
    results = stpu.simulate(strategy := stpu.best_effort(plan), 2000)
    assert (strategy.guaranteed, results.overloads) == (False, {"dock": 0})
    assert 0.5 < results.success_rate < 1
