"""A command that takes effect by its `latest`, with later ones held until then, breaks no link."""

import math
import random

import pytest

import stpu
from support import referee
from support.brinks import brink, seeds
from support.corpus import PLANS
from support.mixed_plans import as_links, fleet_plan, mixed_plan, strategies
from support.small_plans import small_plan
from support.world import any_outcomes, hostile, play

FAMILIES = {
    "small": lambda: (small_plan(seed, loose=seed % 2).to_mapping() for seed in seeds(200)),
    "choices": lambda: (small_plan(seed, choices=True, loose=seed % 2).to_mapping() for seed in seeds(150)),
    "brinks": lambda: (brink(seed, seed % 2)[0] for seed in seeds(30)),
    "mixed": lambda: (mixed_plan(seed, slack=5) for seed in seeds(150)),
    "fleets": lambda: map(fleet_plan, seeds(20)),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_commands_may_be_held_until_their_latest(family):
    rng, holds = random.Random(0), []

    def held(action):
        if action.time < action.latest and rng.random() < 0.4:
            holds.append(min(action.latest, action.time + 30))
            return holds[-1]
        return None

    for strategy in strategies(FAMILIES[family](), 10):
        plan = strategy.plan
        for _ in range(12):
            trace = play(strategy, hostile(plan, rng), outcomes=any_outcomes(plan, rng), held=held)
            assert not referee.faults(as_links(plan), trace), (plan.to_mapping(), trace)
    assert len(holds) > 100


def first_actions(name):
    run = stpu.Dispatcher(stpu.compile(stpu.load(PLANS / "faults" / f"{name}.yaml")))
    return run, {action.event: action.latest for action in run.advance(0)}


def test_a_command_is_due_before_those_that_wait_for_it():
    run, latest = first_actions("latest-slip")
    assert latest["A"] == 9
    run.slip("A", 8)
    assert run.advance(math.inf) == [stpu.Execute("B", 8, 9)]


def test_news_that_may_come_meanwhile_shortens_the_window():
    assert first_actions("latest-news")[1]["B"] == 8
