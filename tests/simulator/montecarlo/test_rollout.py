"""Monte Carlo follows a strategy exactly as the Dispatcher does."""

import random

import numpy as np
import pytest

from simulator.montecarlo.rollout import Rollout
from simulator.sampling.durations import Draws
from strategies.plan.contents import branchings
from support.brinks import brink, seeds
from support.mixed_plans import fleet_plan, mixed_plan, strategies
from support.small_plans import small_plan
from support.world import any_outcomes, hostile, play


def assert_same_runs(strategy, rng, beyond):
    plan, rollout, draws = strategy.plan, Rollout(strategy), Draws.of(strategy.plan)
    names = plan.event_names()
    for _ in range(8):
        durations, outcomes = hostile(plan, rng, beyond), any_outcomes(plan, rng)
        lags = {names[event]: rng.choice([0, most]) for event, most in draws.delayed.items()}
        column = [ticks * 1e6 for ticks in (*durations.values(), *lags.values())]
        column += [list(plan.all_links[link].outcomes).index(name) for link, name in outcomes.items()]
        runs = rollout.run(np.array(column, float).reshape(-1, 1))
        trace = play(strategy, durations, outcomes=outcomes, lags=lags)
        times = zip(names, runs.times[:, 0], strict=True)
        picks = zip(branchings(plan).items(), runs.picks[:, 0], strict=True)
        assert {event: time / 1e6 for event, time in times if not np.isnan(time)} == trace["times"], plan
        assert {name: b.options[i] for (name, b), i in picks if i >= 0} == trace["choices"] | trace[
            "outcomes"
        ], plan


@pytest.mark.parametrize("choices", [False, True])
def test_tick_for_tick_within_the_bounds_and_beyond(choices):
    tried = 0
    for seed in seeds(50):
        rng = random.Random(seed)
        small = [small_plan(3 * seed + i, choices=choices, loose=i == 0).to_mapping() for i in range(3)]
        level = rng.choice(["dynamic"] * 4 + ["fixed", "strong"])
        for strategy in strategies([brink(seed, choices)[0], *small], 0, level=level, reaction=seed % 2 / 2):
            assert_same_runs(strategy, rng, beyond=0)
            assert_same_runs(strategy, rng, beyond=4)
            tried += 1
    assert tried >= 60


@pytest.mark.parametrize("latency", [0, 0.5])
def test_tick_for_tick_with_outcomes_resources_and_latency(latency):
    plans = [mixed_plan(seed, slack=5) for seed in seeds(80)] + [fleet_plan(seed) for seed in seeds(15)]
    plans += [small_plan(seed, loose=True).to_mapping() for seed in seeds(20)]
    for strategy in strategies((plan | {"latency": latency} for plan in plans), 40):
        assert_same_runs(strategy, random.Random(0), beyond=0)
        assert_same_runs(strategy, random.Random(0), beyond=4)
