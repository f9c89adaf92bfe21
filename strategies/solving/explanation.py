"""Say in a person's words why some links cannot all be kept."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import counted, listed, number, quoted
from strategies.checking.cycle import Cycle, Side
from strategies.checking.levels.finders import find_cycle
from strategies.checking.verdict import Conflict, Level
from strategies.networks.excerpts import Excerpts
from strategies.networks.network import ADDED, ORIGIN, Network
from strategies.plan.contents import task_link
from strategies.plan.model import Plan
from strategies.plan.ticks import from_ticks, to_ticks
from strategies.plan.wording import link_title, span
from strategies.solving.causes import causes

MOST_LINKS = 16
MOST_MOVES = 5
ALLOWANCE = 1_000_000_000


def explain(plan: Plan, network: Network, links: list[int], level: Level, budget: Budget) -> Conflict:
    """`network` is the plan's, perhaps with other bounds, and `links` are not controllable in it."""
    conflict = Excerpts(network).of(links)
    listing = [f"  {_described(plan, i)}" for i in links[:MOST_LINKS]]
    if len(links) > MOST_LINKS:
        listing.append(f"  and {len(links) - MOST_LINKS:,} more; --json lists them all")
    subject = (
        "This link cannot be kept" if len(links) == 1 else f"These {len(links):,} links cannot all be kept"
    )
    try:
        if not conflict.has_labels:
            if cycle := find_cycle(conflict, level, budget):
                shortfall = from_ticks(cycle.shortfall)
                heading = f"{subject}, by {number(shortfall)} {plan.unit}:"
                listing += [*_too_early(plan, conflict, level, budget), *_remedies(plan, conflict, cycle)]
                return Conflict(links, "\n".join([heading, *listing]), shortfall)
        else:
            for sentence in causes(plan, conflict, level, budget.limited(ALLOWANCE)):
                listing.append(sentence)
    except OutOfBudget:
        pass  # What has been found out so far has to do.
    if any(not conflict.choices[choice].by_world for link in conflict.links for choice, _ in link.label):
        subject += ", whichever options are " + ("taken" if level == "dynamic" else "fixed in advance")
    return Conflict(links, "\n".join([f"{subject}:", *listing]))


def _too_early(plan: Plan, conflict: Network, level: Level, budget: Budget) -> list[str]:
    """Says so if the links could be kept with the origin later than the start of the run."""
    if any(link.source == ADDED and link.low for link in conflict.links):
        return []  # The run has begun, so it is the past that is in the way.
    later = conflict.size
    moved = (k._replace(start=k.start or later, end=k.end or later) for k in conflict.links)
    if find_cycle(replace(conflict, size=later + 1, links=tuple(moved)), level, budget):
        return []
    sentence = f"This is because no event can come before the origin, {quoted(plan.origin)}."
    if any(link.end == ORIGIN != link.start and link.low >= 0 for link in conflict.links):
        sentence += " Make the first event the origin, or leave `origin` out."
    return [sentence]


def _described(plan: Plan, index: int) -> str:
    link = plan.all_links[index]
    verb = "comes, as the world decides," if link.contingent else "must be"
    text = f"{quoted(link.end)} {verb} {span(link.min, link.max, plan.unit)} after {quoted(link.start)}"
    if link.when:
        text += (
            f", if {listed(f'{quoted(choice)} is {quoted(option)}' for choice, option in link.when.items())}"
        )
    if link.name or task_link(plan, index):
        return f"{link_title(plan, index)}: {text}"
    line = plan.line_of(index)
    return text if line is None else f"line {line}: {text}"


def _remedies(plan: Plan, conflict: Network, cycle: Cycle) -> list[str]:
    moves, swaps = [], []
    # Requirements first: they are the author's to change, and the durations are the world's.
    terms = sorted(
        cycle.length.terms.items(), key=lambda term: (conflict.links[term[0][0]].contingent, term[0][1])
    )
    factors: Counter[tuple[int, Side]] = Counter()
    for (position, side), factor in terms:
        factors[conflict.links[position].source, side] += factor
    for (index, side), factor in factors.items():
        link = plan.all_links[index]
        if index == ADDED or not factor or math.isinf(getattr(link, side)):
            continue
        old = to_ticks(getattr(link, side))
        new = old + (1 if factor > 0 else -1) * -(-cycle.shortfall // abs(factor))
        made = task_link(plan, index)
        if link.contingent and not to_ticks(link.min) <= new <= to_ticks(link.max):
            continue
        verb = "raise" if new > old else "lower"
        change = f"from {number(from_ticks(old))} to {number(from_ticks(new))}"
        bound = "" if made and made.role in ("earliest", "deadline") else f"`{side}` of "
        move = f"  {verb} {bound}{link_title(plan, index)} {change}"
        if side == "max" or new >= 0 or old < 0:
            moves.append(move)
        elif not (link.uses or (made and made.role != "after")):
            swaps.append(f"{move}, which lets {quoted(link.end)} come before {quoted(link.start)}")
    moves += swaps
    if len(moves) > MOST_MOVES:
        moves[MOST_MOVES:] = [f"  or move one of {counted(len(moves) - MOST_MOVES, 'other bound')}"]
    return ["Any one of these closes that gap:", *moves] if moves else []
