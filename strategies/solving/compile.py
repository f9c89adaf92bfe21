"""Turn a plan into a strategy."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import replace

from strategies.basics.budget import Budget, OutOfBudget, Progress
from strategies.basics.errors import PlanError, PlanWarning
from strategies.basics.text import listed, number
from strategies.checking.verdict import Level, NotControllable, Undecided
from strategies.compiling.assembly import assemble
from strategies.compiling.program import Program, sure_grains
from strategies.compiling.strategy import STRATEGY_LEVELS, Strategy
from strategies.deciding.decide import decide
from strategies.deciding.finding import Finding
from strategies.envelopes.tiers import grains_per_reward
from strategies.networks.latency import Delays, as_seen
from strategies.networks.network import Network
from strategies.plan.model import Plan
from strategies.plan.ticks import LONGEST_RUN, to_ticks
from strategies.plan.values.fields import LARGEST_DURATION
from strategies.resources.sharing import decide_shared
from strategies.solving.check import refusal, undecided

STRICT_SHARE = 0.5  # This share of the time may go into a strategy that waits for all news.


def compile(  # noqa: A001
    plan: Plan,
    level: Level = "dynamic",
    budget: float | None = 60.0,
    *,
    reaction: float = 0.0,
    progress: Progress | None = None,
) -> Strategy:
    """A strategy that keeps every link, with the plan's latency. A `reaction` replaces that of its news.

    Raises NotControllable, or Undecided if `budget` seconds end first.
    """
    network, allowed = Network.of(plan), Budget(budget, progress)
    delays = checked_delays(plan, network, reaction)
    try:
        program, finding = _compiled(network, delays, level, allowed)
    except OutOfBudget as error:
        raise Undecided(undecided(network, level, error)) from None
    if program is None:
        verdict = refusal(plan, network, delays, finding, level, allowed)
        advice = f"This allows for a reaction of {number(reaction)} {plan.unit} to each observed event."
        raise NotControllable(replace(verdict, advice=advice) if reaction else verdict)
    _warn_of_lost_reward(network, program, finding)
    return Strategy(plan, level, reaction, True, program)


def compile_network(
    plan: Plan,
    network: Network,
    level: Level,
    budget: Budget,
    reaction: float = 0.0,
    delays: Delays | None = None,
) -> Strategy | None:
    """A strategy for the plan from a changed network of it, or None if that is not controllable.

    The network is in real times, and `delays` are the plan's unless given. Raises OutOfBudget.
    """
    own = Network.of(plan)
    program, _ = _compiled(
        network, checked_delays(plan, own, reaction) if delays is None else delays, level, budget
    )
    return None if program is None else Strategy(plan, level, reaction, network == own, program)


def checked_delays(plan: Plan, network: Network, reaction: float) -> Delays:
    """The plan's delays with this reaction. Raises PlanError if no run could be that long."""
    if not 0 <= reaction <= LARGEST_DURATION or to_ticks(reaction) * len(network.links) > LONGEST_RUN:
        raise PlanError(f"a reaction of {reaction:g} is out of range. Give a short time, in the plan's unit.")
    return Delays.of(plan, network, reaction)


def _compiled(
    network: Network, delays: Delays, level: Level, budget: Budget
) -> tuple[Program | None, Finding]:
    if level not in STRATEGY_LEVELS:
        raise ValueError(f"level {level!r} has no strategy; give {listed(STRATEGY_LEVELS, 'or')}")
    seen = as_seen(network, delays)
    if not any(delays.news) or (strict := as_seen(network, delays, strict=True)) == seen:
        return _compiled_as_seen(seen, level, budget)
    # Waiting for the news is better where it works, but it must cost neither the strategy nor a sure reward.
    earning = network.prefers_total and any(any(choice.rewards) for choice in network.choices)
    trusting = _compiled_as_seen(seen, level, budget) if earning else None
    if trusting and trusting[0] is None:
        return trusting
    with suppress(OutOfBudget):
        waiting = _compiled_as_seen(strict, level, budget.share(STRICT_SHARE))
        if waiting[0] and (trusting is None or _earnings(waiting[0]) == _earnings(trusting[0])):
            return waiting
    return trusting or _compiled_as_seen(seen, level, budget)


def _earnings(program: Program | None) -> object:
    return program and (sure_grains(program.tables), program.defaults)


def _compiled_as_seen(network: Network, level: Level, budget: Budget) -> tuple[Program | None, Finding]:
    if level != "strong" and not network.has_labels and not network.capacities:
        # Compiling checks on its way, so a yes needs no check of its own.
        hopeful = Finding(True, "propagation", settled=list(network.links))
        program = assemble(network, hopeful, level, budget)
        return program, hopeful if program else decide(network, level, budget)
    finding = decide_shared(network, level, budget, tune=True)
    if not finding.controllable:
        return None, finding
    return assemble(finding.network or network, finding, level, budget), finding


def _warn_of_lost_reward(network: Network, program: Program, finding: Finding) -> None:
    if finding.may_earn_less:
        message = (
            "`prefer: total` is not exact here: a part of the plan is too wide, so the strategy keeps every "
            "link but may earn less than is sure. Give a larger budget, or fix some choices."
        )
    elif shortfall := sum(program.tables.shortfalls):
        most = number(shortfall / grains_per_reward(network.choices))
        message = (
            f"the totals were too many and were rounded, so a run may earn up to {most} less than is sure."
        )
    else:
        return
    warnings.warn(message, PlanWarning, stacklevel=3)
