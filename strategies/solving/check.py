"""Is a plan controllable?"""

from __future__ import annotations

from dataclasses import replace

from strategies.basics.budget import Budget, OutOfBudget, OutOfMethods, Progress
from strategies.basics.text import listed
from strategies.checking.levels.strong import timetable
from strategies.checking.verdict import LEVELS, Conflict, Level, Verdict
from strategies.deciding.finding import Finding
from strategies.networks.latency import Delays, as_seen
from strategies.networks.network import Network
from strategies.plan.model import Plan
from strategies.plan.ticks import from_ticks
from strategies.resources.holds import without_uses
from strategies.resources.sharing import decide_shared
from strategies.resources.shortage import find_shortage
from strategies.solving.conflicts import minimal_conflict, with_revealing_links
from strategies.solving.delays import blame_latency
from strategies.solving.explanation import explain


def check(
    plan: Plan, level: Level = "dynamic", budget: float | None = 60.0, *, progress: Progress | None = None
) -> Verdict:
    """The verdict is never wrong. If `budget` seconds end first, it is undecided.

    `progress` is called with a sentence now and then during long work.
    """
    if level not in LEVELS:
        raise ValueError(f"there is no level {level!r}; give {listed(LEVELS, 'or')}")
    network, allowed = Network.of(plan), Budget(budget, progress)
    delays = Delays.of(plan, network)
    seen = as_seen(network, delays)
    try:
        finding = decide_shared(seen, level, allowed)
        if not finding.controllable:
            return refusal(plan, network, delays, finding, level, allowed)
        if finding.assignment is None:
            return Verdict(True, level, finding.method)
        named = list(plan.choices.items())
        choices = {named[c][0]: list(named[c][1].options)[option] for c, option in finding.assignment.items()}
        times = _timetable(plan, network, finding, allowed) if level == "strong" else None
        return Verdict(True, level, finding.method, choices=choices, timetable=times)
    except OutOfBudget as error:
        return undecided(network, level, error)


def _timetable(plan: Plan, network: Network, finding: Finding, budget: Budget) -> dict[str, float]:
    names, settled = plan.event_names(), (finding.network or as_seen(network, Delays.of(plan, network)))
    ticks = dict.fromkeys(network.unlinked_events(), 0) | finding.times
    ticks |= timetable(settled.with_links(finding.settled), budget)
    return {names[e]: from_ticks(ticks[e]) for e in sorted(ticks, key=ticks.__getitem__) if e < len(names)}


def refusal(
    plan: Plan, network: Network, delays: Delays, finding: Finding, level: Level, budget: Budget
) -> Verdict:
    """The verdict for a no, which was found on the plan's `network` as seen with these delays."""
    seen = as_seen(network, delays)
    suspects = with_revealing_links(seen, finding.suspects)
    if shortage := find_shortage(seen, suspects, level, budget):
        conflict = Conflict(shortage.links, "\n".join(shortage.sentences(plan)))
    else:
        seen = without_uses(seen)
        conflict = explain(plan, seen, minimal_conflict(seen, suspects, level, budget), level, budget)
    if delays:
        explanation = f"{conflict.explanation}\n{blame_latency(plan, network, delays, level, budget)}"
        conflict = replace(conflict, explanation=explanation)
    return Verdict(False, level, finding.method, conflict)


def undecided(network: Network, level: Level, error: OutOfBudget) -> Verdict:
    """The verdict when the budget has ended: what was learned, and what to try."""
    remedy = "Give it a larger budget."
    if isinstance(error, OutOfMethods):
        remedy = "Put a small `min` between events that may coincide, or try level fixed."
    elif level == "weak":
        remedy += " Or check level fixed: a yes there is a yes here."
    elif network.has_labels and level == "dynamic":
        remedy += (
            " Events that run side by side are what costs: replace links between vehicles by windows from"
            " the origin, put such events in order, or fix some choices."
        )
    learned = str(error)
    return Verdict(None, level, advice=f"{learned[0].upper()}{learned[1:]}.\n{remedy}")
