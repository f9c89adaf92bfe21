"""Turn a plan into a strategy."""

from __future__ import annotations

from dataclasses import replace

from strategies.basics.budget import Budget, OutOfBudget, Progress
from strategies.basics.errors import PlanError
from strategies.basics.text import listed, number
from strategies.checking.verdict import Level, NotControllable, Undecided
from strategies.compiling.assembly import assemble
from strategies.compiling.program import Program
from strategies.compiling.strategy import STRATEGY_LEVELS, Strategy
from strategies.deciding.decide import Finding, decide
from strategies.networks.network import Network
from strategies.networks.reaction import as_heard
from strategies.plan.model import Plan
from strategies.plan.ticks import LONGEST_RUN, to_ticks
from strategies.plan.values.fields import LARGEST_DURATION
from strategies.resources.sharing import decide_shared
from strategies.solving.check import refusal, undecided


def compile(  # noqa: A001
    plan: Plan,
    level: Level = "dynamic",
    budget: float | None = 60.0,
    *,
    reaction: float = 0.0,
    progress: Progress | None = None,
) -> Strategy:
    """A strategy that keeps every link, even if observations come up to `reaction` late.

    Raises NotControllable, or Undecided if `budget` seconds end first.
    """
    network, allowed = Network.of(plan), Budget(budget, progress)
    try:
        found = _program(network, level, allowed, reaction)
    except OutOfBudget as error:
        raise Undecided(undecided(network, level, error)) from None
    if isinstance(found, Program):
        return Strategy(plan, level, reaction, True, found)
    if not reaction:
        raise NotControllable(refusal(plan, network, found, level, allowed))
    verdict = refusal(plan, as_heard(network, to_ticks(reaction)), found, level, allowed)
    advice = f"This allows for a reaction of {number(reaction)} {plan.unit} to each observed event."
    raise NotControllable(replace(verdict, advice=advice))


def compile_network(
    plan: Plan, network: Network, level: Level, budget: Budget, reaction: float = 0.0
) -> Strategy | None:
    """A strategy for the plan from a changed network of it, or None if that is not controllable."""
    found = _program(network, level, budget, reaction)
    if isinstance(found, Finding):
        return None
    return Strategy(plan, level, reaction, network == Network.of(plan), found)


def _program(network: Network, level: Level, budget: Budget, reaction: float) -> Program | Finding:
    if level not in STRATEGY_LEVELS:
        raise ValueError(f"level {level!r} has no strategy; give {listed(STRATEGY_LEVELS, 'or')}")
    if not 0 <= reaction <= LARGEST_DURATION or to_ticks(reaction) * len(network.links) > LONGEST_RUN:
        raise PlanError(f"a reaction of {reaction:g} is out of range. Give a short time, in the plan's unit.")
    if ticks := to_ticks(reaction):
        strict, network = as_heard(network, ticks, strict=True), as_heard(network, ticks)
        if strict != network and isinstance(found := _program(strict, level, budget, 0.0), Program):
            return found
    if level != "strong" and not network.has_labels and not network.capacities:
        # Compiling checks on its way, so a yes needs no check of its own.
        hopeful = Finding(True, "propagation", settled=list(network.links))
        return assemble(network, hopeful, level, budget) or decide(network, level, budget)
    finding = decide_shared(network, level, budget, tune=True)
    return (finding.controllable and assemble(finding.network or network, finding, level, budget)) or finding
