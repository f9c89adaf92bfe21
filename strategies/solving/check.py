"""Is a plan controllable?"""

from __future__ import annotations

from strategies.basics.budget import Budget, OutOfBudget, Progress
from strategies.basics.text import listed
from strategies.checking.levels.strong import timetable
from strategies.checking.verdict import LEVELS, Conflict, Level, Verdict
from strategies.deciding.decide import Finding
from strategies.networks.network import Network
from strategies.plan.model import Plan
from strategies.plan.ticks import from_ticks
from strategies.resources.holds import without_uses
from strategies.resources.sharing import decide_shared
from strategies.resources.shortage import find_shortage
from strategies.solving.conflicts import minimal_conflict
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
    try:
        finding = decide_shared(network, level, allowed)
        if not finding.controllable:
            return refusal(plan, network, finding, level, allowed)
        if finding.assignment is None:
            return Verdict(True, level, finding.method)
        named = list(plan.choices.items())
        choices = {named[c][0]: list(named[c][1].options)[option] for c, option in finding.assignment.items()}
        times = None
        if level == "strong":
            names = plan.event_names()
            ticks = dict.fromkeys(network.unlinked_events(), 0) | timetable(
                (finding.network or network).under(finding.assignment), allowed
            )
            times = {names[event]: from_ticks(ticks[event]) for event in sorted(ticks, key=ticks.__getitem__)}
        return Verdict(True, level, finding.method, choices=choices, timetable=times)
    except OutOfBudget as error:
        return undecided(network, level, error)


def refusal(plan: Plan, network: Network, finding: Finding, level: Level, budget: Budget) -> Verdict:
    if shortage := find_shortage(network, finding.suspects, level, budget):
        conflict = Conflict(shortage.links, "\n".join(shortage.sentences(plan)))
        return Verdict(False, level, finding.method, conflict)
    network = without_uses(network)
    links = minimal_conflict(network, finding.suspects, level, budget)
    return Verdict(False, level, finding.method, explain(plan, network, links, level, budget))


def undecided(network: Network, level: Level, error: OutOfBudget) -> Verdict:
    remedy = "Give it a larger budget."
    if level == "weak":
        remedy += " Or check level fixed: a yes there is a yes here."
    elif network.has_labels and level == "dynamic":
        remedy += (
            " Events that run side by side are what costs: replace links between vehicles by windows from"
            " the origin, put such events in order, or fix some choices."
        )
    learned = str(error)
    return Verdict(None, level, advice=f"{learned[0].upper()}{learned[1:]}.\n{remedy}")
