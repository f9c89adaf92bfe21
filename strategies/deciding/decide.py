"""Decide a network at a level: split it, and let the methods take turns on each part."""

from __future__ import annotations

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import counted
from strategies.checking.levels.finders import find_cycle
from strategies.checking.options.assignments import completed
from strategies.checking.verdict import Level
from strategies.deciding.finding import Finding, joined, lost
from strategies.deciding.shortcuts import WORK_PER_LINK
from strategies.deciding.turns import Turns
from strategies.networks.contention import contested, needs_decisions
from strategies.networks.network import ORIGIN, Network, TickLink
from strategies.networks.splitting import final_events, split
from strategies.plan.ticks import INFINITY

IMPROVING = 0.5  # This share of the time that is left may go into a better strategy.


def decide(network: Network, level: Level, budget: Budget, thorough: bool = False) -> Finding:
    """Stop at the first yes or, if `thorough`, spend a bounded effort more on one that earns more.

    Only level `dynamic` can share a contested resource. Raises OutOfBudget, which tells what was learned.
    """
    if level != "dynamic" and contested(network):
        raise ValueError(f"at level {level}, put the holds of a contested resource in order first")
    if thorough and network.prefers_total:
        network = network.with_links([*network.links, *_reminders(network)])
    labelled = network.has_labels
    unlabelled = network.with_links(k for k in network.links if not k.label) if labelled else network
    # Only under strong controllability can a labelled link end a conflict among the others.
    if level != "strong" or not labelled:
        budget.spend(WORK_PER_LINK * len(network.links) + 50 * network.size)
        if cycle := find_cycle(unlabelled, level, budget):
            return lost("propagation", (unlabelled.links[position] for position in cycle.positions))
    if labelled or needs_decisions(network):
        finding = _decide_parts(network, level, budget, thorough)
    else:
        finding = Finding(True, "propagation", settled=list(network.links))
    if finding.controllable and level != "dynamic":
        finding.assignment = completed(network, finding.picks)
    return finding


def _reminders(network: Network) -> list[TickLink]:
    """Links that ask nothing but that a choice is made, so that its reward counts wherever it exists."""
    namers: dict[int, bool] = {}  # For each choice that is named: does a link name it and its guards alone?
    for link in network.links:
        for choice, _ in link.label:
            alone = len(link.label) == len(network.choices[choice].guard) + 1
            namers[choice] = namers.get(choice, False) or alone
    return [
        TickLink(ORIGIN, ORIGIN, 0, INFINITY, label=(*offered.guard, (choice, 0)), defer=True)
        for choice, offered in enumerate(network.choices)
        if max(offered.rewards) > 0 and not namers.get(choice, not offered.guard)
        if choice not in dict(network.made) and not any(c in dict(network.made) for c, _ in offered.guard)
    ]


def _decide_parts(network: Network, level: Level, budget: Budget, thorough: bool) -> Finding:
    finals = final_events(network)
    plain, waiting = list[TickLink](), list[Turns]()
    for part in split(network, finals):
        if needs_decisions(part):
            waiting.append(Turns(part, level, finals, budget))
        else:
            plain += part.links
    if level == "strong" and (cycle := find_cycle(network.with_links(plain), "strong", budget)):
        return lost("propagation", (plain[position] for position in cycle.positions))
    won: dict[int, Finding] = {}
    try:
        while going := [(i, turns) for i, turns in enumerate(waiting) if i not in won and turns]:
            for i, turns in going:
                if (finding := turns.take()) and not finding.controllable:
                    return finding
                if finding:
                    won[i] = finding
    except OutOfBudget as error:
        raise _undecided(str(error), waiting, won) from None
    if len(won) < len(waiting):
        raise _undecided(next(t.stopped for i, t in enumerate(waiting) if i not in won), waiting, won)
    spare = budget.share(IMPROVING)
    findings = [turns.improved(won[i], spare.left) if thorough else won[i] for i, turns in enumerate(waiting)]
    return joined(findings, plain)


def _undecided(cause: str, parts: list[Turns], won: dict[int, Finding]) -> OutOfBudget:
    widest = max((turns for i, turns in enumerate(parts) if i not in won), key=lambda t: len(t.part.links))
    choices = len({choice for link in widest.part.links for choice, _ in link.label})
    size = f"{counted(len(widest.part.links), 'link')} and {counted(choices, 'choice')}"
    facts = [f"{cause} on a part of the plan with {size}", *widest.learned]
    if won:
        facts.append(f"{len(won):,} of the {len(parts):,} parts with choices can be kept")
    return OutOfBudget("; ".join(facts))
