"""All measures of one plan, within one budget."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from strategies.basics.budget import Budget, OutOfBudget, Progress
from strategies.basics.errors import PlanError
from strategies.basics.text import listed, number, quoted
from strategies.checking.options.assignments import completed
from strategies.deciding.decide import decide
from strategies.metrics import slack
from strategies.networks.contention import contested
from strategies.networks.latency import Delays, as_seen
from strategies.networks.network import Network, holds
from strategies.optimising.assignments import likeliest_outcomes, named
from strategies.optimising.distances import distances
from strategies.optimising.judging import SHARING_WORK
from strategies.optimising.linear import TICK
from strategies.optimising.methods.proposals import unhidden
from strategies.optimising.optimize import optimize
from strategies.plan.contents import branchings
from strategies.plan.model import Plan
from strategies.plan.ticks import LARGEST_BOUND, to_ticks
from strategies.resources.holds import extended, without_uses
from strategies.resources.orders import find_order

OPTIMISED = {
    "max_delay": "max-delay",
    "max_deviation": "max-deviation",
    "max_latency": "max-latency",
    "success_probability": "max-probability",
}


@dataclass(frozen=True)
class Metrics:
    """Higher is better for each. One that does not exist for the plan is None, and `notes` says why.

    The first five are taken under `choices`, with every event before `horizon`. Times are in the plan's unit.
    """

    flexibility: float | None = None
    fluidity: float | None = None
    disruptability: float | None = None
    improved_fluidity: float | None = None
    strong_fluidity: float | None = None
    max_delay: float | None = None
    max_deviation: float | None = None
    success_probability: float | None = None
    horizon: float | None = None
    choices: dict[str, str] | None = None
    notes: list[str] = field(default_factory=list)
    max_latency: float | None = None


def measure(
    plan: Plan, budget: float | None = 60.0, *, horizon: float | None = None, progress: Progress | None = None
) -> Metrics:
    """Measure the plan's slack and robustness. To compare plans, give them the same `horizon`."""
    if horizon is not None and not 0 < horizon <= LARGEST_BOUND * TICK:
        raise PlanError(f"the horizon {horizon:g} cannot be used. Give a time above 0, and at most 1e9.")
    time = Budget(budget, progress)
    notes: list[str] = []
    values: dict[str, Any] = {}
    try:
        _measure_slack(plan, horizon, time.share(0.5), values, notes)
    except OutOfBudget as reason:
        notes.append(f"slack is not measured in full: {reason}")
    for done, (name, objective) in enumerate(OPTIMISED.items()):
        best = optimize(plan, objective, budget=time.left / (len(OPTIMISED) - done), progress=progress)
        values[name], words = best.value, name.replace("_", " ")
        if best.stopped:
            notes.append(f"{words} {'is unknown' if best.value is None else 'may be higher'}: {best.stopped}")
        elif best.value is None and name == "success_probability":
            values[name] = 0.0
        elif best.value is None:
            ease = "without latency" if name == "max_latency" else "with certain durations"
            notes.append(f"there is no {words}: the plan fails even {ease}")
    return Metrics(**values, notes=notes)


def _measure_slack(
    plan: Plan, horizon: float | None, budget: Budget, values: dict[str, Any], notes: list[str]
) -> None:
    network = Network.of(plan)
    delays = Delays.of(plan, network)
    if network.choices:
        outcomes = likeliest_outcomes(plan)
        picks = {**_assignment(as_seen(without_uses(network), delays).given(outcomes), budget), **outcomes}
        picks = {c: option for c, option in picks.items() if holds(network.choices[c].guard, picks)}
        network, values["choices"] = network.under(picks), named(plan, picks) if plan.choices else None
        taken = [
            (name, b.options[picks[c]]) for c, (name, b) in enumerate(branchings(plan).items()) if c in picks
        ]
        notes.append(f"slack is measured with {listed(f'{quoted(c)}: {quoted(o)}' for c, o in taken)}")
    if (timed := _timing_only(network, delays, budget, notes)) is None:
        return
    network = timed
    ticks = slack.fair_horizon(network, budget) if horizon is None else to_ticks(horizon)
    table = None if ticks is None else distances(network.size, network.links, ticks, budget)
    if ticks is None or table is None:
        within = "" if horizon is None else f" within the horizon of {number(horizon)}"
        notes.append(f"there is no slack: no timetable keeps all links{within}")
        return
    events = slack.events_of(network)
    values["horizon"] = ticks * TICK
    values["flexibility"] = slack.flexibility(table, events)
    values["fluidity"] = slack.fluidity(table, events, ticks)
    values["disruptability"] = slack.disruptability(table, events)
    values["improved_fluidity"] = slack.improved_fluidity(network, ticks, budget)
    values["strong_fluidity"] = slack.strong_fluidity(network, ticks, budget)
    values |= {key: round(value, 9) + 0.0 for key, value in values.items() if isinstance(value, float)}
    if len(events) < 2:
        notes.append("flexibility and fluidity need two events besides the origin")
    if values["strong_fluidity"] is None:
        notes.append("there is no strong fluidity: no one timetable suits every outcome")


def _timing_only(network: Network, delays: Delays, budget: Budget, notes: list[str]) -> Network | None:
    """The network in the agent's times, with an order in place of its resources; None if no order works."""
    timed = as_seen(without_uses(network), delays)
    if delays:
        notes.append("slack is what is left after the latency")
    if not contested(network):
        return timed
    seen = as_seen(network, delays)
    hopeful = seen.with_links(link._replace(contingent=False) for link in seen.links)
    for each in (seen, hopeful):
        with suppress(OutOfBudget):
            if (order := find_order(each, "dynamic", budget.limited(2 * SHARING_WORK))) is not None:
                notes.append("slack is measured with the resources shared in one fixed order")
                return extended(timed, unhidden(network.size, seen, order))
    notes.append("slack is not measured: no order was found in which to share the resources")
    return None


def _assignment(network: Network, budget: Budget) -> dict[int, int]:
    """One that is controllable; failing that, one that works in some outcome; failing that, the preferred."""
    hopeful = network.with_links(link._replace(contingent=False) for link in network.links)
    decisions = (decide(each, "fixed", budget) for each in (network, hopeful))
    chosen = next((decision.assignment for decision in decisions if decision.controllable), None)
    return completed(network, chosen or {})
