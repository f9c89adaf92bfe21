"""Monte Carlo follows a strategy exactly as the Dispatcher does."""

import random

import numpy as np
import pytest

import stpu
from simulator.montecarlo.rollout import Rollout
from support.brinks import brink, seeds
from support.small_plans import small_plan
from support.world import hostile, play


def assert_same_runs(strategy, rng, beyond):
    plan, rollout = strategy.plan, Rollout(strategy)
    draws = [hostile(plan, rng, beyond) for _ in range(8)]
    ticks = np.array([[draw[link] * 1e6 for draw in draws] for link in rollout.contingent])
    runs = rollout.run(ticks.reshape(-1, len(draws)))
    for run, durations in enumerate(draws):
        trace = play(strategy, durations)
        times = zip(plan.event_names(), runs.times[:, run], strict=True)
        picks = zip(plan.choices.items(), runs.picks[:, run], strict=True)
        assert {event: time / 1e6 for event, time in times if not np.isnan(time)} == trace["times"], plan
        assert {name: list(choice.options)[i] for (name, choice), i in picks if i >= 0} == trace["choices"], (
            plan
        )


@pytest.mark.parametrize("choices", [False, True])
def test_tick_for_tick_within_the_bounds_and_beyond(choices):
    for seed in seeds(50):
        rng = random.Random(seed)
        small = [small_plan(3 * seed + i, choices=choices, loose=i == 0) for i in range(3)]
        for plan in (stpu.Plan.model_validate(brink(seed, choices)[0]), *small):
            try:
                strategy = stpu.compile(
                    plan, rng.choice(["dynamic"] * 4 + ["fixed", "strong"]), reaction=seed % 2 / 2
                )
            except stpu.NotControllable:
                continue
            assert_same_runs(strategy, rng, beyond=0)
            assert_same_runs(strategy, rng, beyond=4)
