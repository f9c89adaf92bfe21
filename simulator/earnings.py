"""Whether a strategy that makes each choice on its own earns less than is sure."""

from __future__ import annotations

import numpy as np

from simulator.montecarlo.rollout import Rollout
from simulator.sampling.durations import World
from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import number
from strategies.compiling.program import sure_grains
from strategies.compiling.strategy import Strategy, program_of
from strategies.envelopes.tiers import grains_per_reward
from strategies.networks.network import Network
from strategies.solving.compile import compile_network

RUNS = 200
# A hint is worth about this much work, in rough nanoseconds. A plan that needs more goes without.
WORK = 1_500_000_000


def reward_hint(strategy: Strategy) -> str | None:
    """A sentence that names `prefer: total`, if some run within the bounds would earn more with it."""
    plan = strategy.plan
    rewarded = any(any(choice.options.values()) for choice in plan.choices.values())
    if not (rewarded and strategy.guaranteed and strategy.level == "dynamic" and plan.prefer == "each"):
        return None
    everything = range(len(plan.choices))
    least = _least_earned(strategy, list(everything))
    if least >= sum(max(0, *choice.options.values()) for choice in plan.choices.values()):
        return None
    other = plan.model_copy(update={"prefer": "total"})
    network = Network.of(other)
    try:
        rival = compile_network(other, network, "dynamic", Budget().limited(WORK), strategy.reaction)
    except OutOfBudget:
        return None
    if rival is None:
        return None
    program = program_of(rival)
    sure = sure_grains(program.tables) / grains_per_reward(network.choices)
    sure += _least_earned(rival, list(program.defaults[::2]))
    if round(sure - least, 5) <= 0:
        return None
    return (
        f"This strategy may earn as little as {number(least)}, though {number(sure)} is sure. "
        "To earn that, add `prefer: total` to the plan."
    )


def _least_earned(strategy: Strategy, choices: list[int]) -> float:
    """What these choices earn in the poorest of some runs within the bounds."""
    plan, earned = strategy.plan, np.zeros(RUNS)
    _, picks, _ = Rollout(strategy).run(World(plan, 0, "bounds").draw(0, RUNS))
    offered = list(plan.choices.values())
    for choice in choices:
        if choice < len(offered):
            # The last entry is for a choice that was not made, whose pick is -1.
            earned += np.array([*offered[choice].options.values(), 0.0])[picks[choice]]
    return float(earned.min())
