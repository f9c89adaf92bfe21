"""Ask the check about a network that no linear model can state: one with choices, outcomes or resources."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

from strategies.basics.budget import Budget, OutOfBudget
from strategies.checking.options.assignments import completed
from strategies.checking.verdict import Level
from strategies.deciding.finding import Finding
from strategies.envelopes.tiers import Tiers, grains_per_reward
from strategies.networks.contention import contested
from strategies.networks.network import Network
from strategies.resources.sharing import decide_shared

SHARING_WORK = 1_500_000_000  # One verdict on contested resources may take this, in rough nanoseconds.
UNDECIDED = "the check could not tell whether the resources can be shared in a better plan"


def judge(network: Network, level: Level, budget: Budget, work: float = SHARING_WORK) -> Finding | None:
    """The verdict, or None if sharing the resources takes more than this work. Raises OutOfBudget."""
    if not contested(network):
        return decide_shared(network, level, budget)
    try:
        return decide_shared(network, level, budget.limited(work))
    except OutOfBudget:
        budget.poll()
        return None


class Earnings(NamedTuple):
    """The `reward` that no run falls below. If `greatest`, no strategy is sure of more."""

    reward: float
    greatest: bool
    assignment: dict[int, int] | None


def sure_reward(network: Network, choices: Container[int], level: Level, budget: Budget) -> Earnings | None:
    """What the strategy for `prefer: total` earns from these choices. Raises OutOfBudget.

    None if there is no strategy, or if all options of some choice cost, which a game may leave uncounted.
    """
    offers = tuple(
        offered if choice in choices else offered._replace(rewards=(0.0,) * len(offered.rewards))
        for choice, offered in enumerate(network.choices)
    )
    if any(max(offered.rewards) < 0 for offered in offers):
        return None
    network = replace(network, choices=offers, prefers_total=True)
    finding = decide_shared(network, level, budget, tune=True)
    if not finding.controllable:
        return None
    tiers = [Tiers(game, budget) for game in finding.games]
    played = {choice for game in finding.games for link in game.network.links for choice, _ in link.label}
    reward = sum(each.sure for each in tiers) / grains_per_reward(offers) + sum(
        offers[choice].rewards[option]
        for choice, option in completed(network, finding.picks).items()
        if choice not in played
        and not any(guard in played or offers[guard].by_world for guard, _ in offers[choice].guard)
    )
    rough = finding.may_earn_less or contested(network) or any(each.shortfall for each in tiers)
    return Earnings(reward, level == "dynamic" and not rough, finding.assignment)
