"""Say in a person's words why some links cannot all be kept."""

from __future__ import annotations

from collections.abc import Iterator

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import counted, listed, number, quoted
from strategies.checking.cycle import Cycle
from strategies.checking.levels.finders import find_cycle
from strategies.checking.verdict import Conflict, Level
from strategies.envelopes.game import Game
from strategies.networks.network import Network, compatible
from strategies.plan.model import Plan
from strategies.plan.ticks import from_ticks, to_ticks
from strategies.plan.wording import link_title, span

MOST_LINKS = 16
MOST_MOVES = 5
ALLOWANCE = 300_000_000


def explain(plan: Plan, network: Network, links: list[int], level: Level, budget: Budget) -> Conflict:
    """`network` is the plan's, perhaps with other bounds, and `links` are not controllable in it."""
    sources = set(links)
    conflict = network.with_links(link for link in network.links if link.source in sources)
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
                lines = [heading, *listing, *_remedies(plan, conflict, cycle)]
                return Conflict(links, "\n".join(lines), shortfall)
        elif level == "dynamic":
            listing += _fatal_outcomes(plan, conflict, budget.limited(ALLOWANCE))
    except OutOfBudget:
        pass  # the links alone have to do
    when = "whichever options are taken" if level == "dynamic" else "whichever options are fixed in advance"
    return Conflict(
        links, "\n".join([f"{subject}, {when}:" if conflict.has_labels else f"{subject}:", *listing])
    )


def _described(plan: Plan, index: int) -> str:
    link = plan.all_links[index]
    verb = "comes, as the world decides," if link.contingent else "must be"
    text = f"{quoted(link.end)} {verb} {span(link.min, link.max, plan.unit)} after {quoted(link.start)}"
    if link.when:
        text += (
            f", if {listed(f'{quoted(choice)} is {quoted(option)}' for choice, option in link.when.items())}"
        )
    if link.name:
        return f"{link_title(plan, index)}: {text}"
    line = plan.line_of(index)
    return text if line is None else f"line {line}: {text}"


def _remedies(plan: Plan, conflict: Network, cycle: Cycle) -> list[str]:
    moves = []
    # Requirements first: they are the author's to change, and the durations are the world's.
    terms = sorted(
        cycle.length.terms.items(), key=lambda term: (conflict.links[term[0][0]].contingent, term[0][1])
    )
    for (position, side), factor in terms:
        index = conflict.links[position].source
        link = plan.all_links[index]
        old = to_ticks(getattr(link, side))
        new = old + (1 if factor > 0 else -1) * -(-cycle.shortfall // abs(factor))
        if not link.contingent or to_ticks(link.min) <= new <= to_ticks(link.max):
            verb = "raise" if new > old else "lower"
            change = f"from {number(from_ticks(old))} to {number(from_ticks(new))}"
            moves.append(f"  {verb} `{side}` of {link_title(plan, index)} {change}")
    if len(moves) > MOST_MOVES:
        moves[MOST_MOVES:] = [f"  or move one of {counted(len(moves) - MOST_MOVES, 'other bound')}"]
    return ["Any one of these closes that gap:", *moves] if moves else []


def _fatal_outcomes(plan: Plan, conflict: Network, budget: Budget) -> list[str]:
    game = Game(conflict.with_links(link for link in conflict.links if compatible(link.label)), budget)
    for link in conflict.links:
        safe = game.safe_durations(link) if link.contingent and not link.label else []
        if safe and (ranges := list(_ranges_outside(safe, link.low, link.high))):
            written = plan.all_links[link.source]
            when = f"{listed(ranges[:MOST_MOVES], 'or')} {plan.unit} after {quoted(written.start)}"
            return [f"If {quoted(written.end)} comes {when}, no option works."]
    return []


def _ranges_outside(safe: list[tuple[int, int]], low: int, high: int) -> Iterator[str]:
    reached = low - 1
    for first, last in [*safe, (high + 1, high + 1)]:
        if first > reached + 1:
            above, below = number(from_ticks(reached)), number(from_ticks(first))
            if reached < low:
                yield f"less than {below}"
            else:
                yield f"more than {above}" + (f" and less than {below}" if first <= high else "")
        reached = max(reached, last)
