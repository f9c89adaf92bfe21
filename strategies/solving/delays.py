"""Say whether a plan's latency is what makes it fail, and how much it could take."""

from __future__ import annotations

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import number
from strategies.checking.verdict import Level
from strategies.networks.latency import Delays, as_seen
from strategies.networks.network import Network
from strategies.plan.model import Plan
from strategies.plan.ticks import from_ticks
from strategies.resources.sharing import decide_shared

ALLOWANCE = 3_000_000_000  # This is the work that the whole bisection may take.


def blame_latency(plan: Plan, network: Network, delays: Delays, level: Level, budget: Budget) -> str:
    """One sentence about a plan that is not controllable with these delays."""
    share = budget.limited(ALLOWANCE)

    def keeps(most: int) -> bool:
        return decide_shared(as_seen(network, delays.capped(network, most)), level, share).controllable

    kept, lost = -1, max(*delays.command, *delays.news)
    try:
        if not keeps(0):
            return "This allows for the latency, but the plan cannot be kept without it either."
        kept = 0
        while lost - kept > 1:
            middle = (kept + lost) // 2 if kept else 1
            kept, lost = (middle, lost) if keeps(middle) else (kept, middle)
    except OutOfBudget:
        if kept < 0:
            return "This allows for the latency. Whether the plan can be kept without it is undecided."
    cause = "The latency is the cause: without it the plan can be kept"
    if lost - kept > 1:
        return f"{cause}. `stpu optimize --objective max-latency` finds the most that it can take."
    if not kept:
        return f"{cause}, but it has no room for any."
    return f"{cause}, and it can take delays of at most {number(from_ticks(kept))} {plan.unit}."
