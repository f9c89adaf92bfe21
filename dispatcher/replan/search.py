"""After a surprise, freeze the past and compile what is left of the plan.

A link that is still overrunning has no `max` any more, so no strategy can be safe against it. The new one
is compiled for the longest of a few extensions that the plan can absorb. If it can absorb none, the links
that are cheapest to relax give way.
"""

from __future__ import annotations

from dispatcher.replan.freezing import Windows
from dispatcher.replan.snapshot import Proposal, Snapshot
from strategies.basics.text import listed, number
from strategies.networks.latency import waiting_for_news
from strategies.plan.ticks import from_ticks
from strategies.plan.wording import link_title
from strategies.solving.compile import compile_network

EXTENSIONS = (1, 2, 4, 8, 16)  # An overrunning link is given its own width, divided by one of these.
EXTENSION_FOR_A_REPAIR = 4
MOST_NAMED = 3


def replan(snapshot: Snapshot) -> Proposal:
    """The best that can be done for the rest of the run. It never raises, since the run must go on."""
    names, overrunning = snapshot.names, any(link.overdue for link in snapshot.running.values())
    try:
        for divisor in EXTENSIONS if overrunning else EXTENSIONS[:1]:
            windows = _windows(snapshot, divisor)
            network, delays = snapshot.rest(names, snapshot.delays, windows)
            if overrunning:  # It may overrun again, so nothing that follows it may go ahead on trust.
                network = waiting_for_news(network, delays)
            found = compile_network(
                names.plan, network, snapshot.level, snapshot.budget, snapshot.reaction, delays
            )
            if found is not None:
                return snapshot.proposal(found, names, windows)
        return _repair(snapshot) or Proposal(obstacle="no strategy is safe from here")
    except Exception as error:  # This is mostly OutOfBudget.
        return Proposal(obstacle=f"replanning did not finish ({error})")


def _windows(snapshot: Snapshot, divisor: int) -> Windows:
    windows = {}
    for event, link in snapshot.links.items():
        low = max(link.low, snapshot.running[event].least)
        if snapshot.running[event].overdue:
            width = max(link.high - link.low, link.high // 10, low - link.high, len(EXTENSIONS) ** 2)
            windows[link.source] = low, low + snapshot.tolerance + width // divisor
        else:
            windows[link.source] = min(low, link.high), link.high
    return windows


def _repair(snapshot: Snapshot) -> Proposal | None:
    names, plan = snapshot.names, snapshot.names.plan
    if not any(link.relax and not link.contingent for link in plan.all_links):
        return None
    from strategies.optimising.repair import cheapest_repair  # This loads a solver, which few runs need.

    windows = _windows(snapshot, EXTENSION_FOR_A_REPAIR)
    network, delays = snapshot.rest(names, snapshot.delays, windows)
    network = waiting_for_news(network, delays)
    repaired = cheapest_repair(plan, network, delays, snapshot.level, snapshot.budget.share(0.5))
    found = repaired and compile_network(
        plan, repaired, snapshot.level, snapshot.budget, snapshot.reaction, delays
    )
    if not (repaired and found):
        return None
    given = {
        old.source: max(old.low - new.low, new.high - old.high)
        for old, new in zip(network.links, repaired.links, strict=True)
        if old != new
    }
    words = [
        f"{link_title(plan, i)} by up to {number(from_ticks(ticks))} {plan.unit}"
        for i, ticks in given.items()
    ]
    words[MOST_NAMED:] = [f"{len(words) - MOST_NAMED} more"] if words[MOST_NAMED:] else []
    proposal = snapshot.proposal(found, names, windows, listed(words))
    assert proposal.record is not None
    proposal.record.gave_up = sorted(given)
    return proposal
