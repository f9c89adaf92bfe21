"""Weak controllability: a timetable for each outcome known in advance (thesis §2.2.1).

Timetables mix linearly, so only outcomes with every duration at a bound matter. Instead of trying
them all, reveal durations one at a time: what is dynamically controllable needs no more foresight,
and a cycle that takes no link as both short and long is an outcome without a timetable.
"""

from __future__ import annotations

from collections import Counter

from strategies.basics.budget import Budget
from strategies.checking.cycle import Cycle, LinkBound, Side
from strategies.checking.levels.dynamic import propagate
from strategies.checking.morris.derivation import Derivation, EdgeKind
from strategies.networks.network import Network


def weak_cycle(network: Network, budget: Budget) -> Cycle | None:
    """None if each set of durations has some timetable; otherwise the cycle of one that has none."""
    pending: list[dict[int, Side]] = [{}]
    while pending:
        budget.poll(f"weak controllability: {len(pending)} sets of outcomes are open")
        revealed = pending.pop()
        links = list(network.links)
        for position, side in revealed.items():
            duration = links[position].low if side == "min" else links[position].high
            links[position] = links[position]._replace(low=duration, high=duration, contingent=False)
        found = propagate(network.with_links(links), budget)
        if not isinstance(found, Derivation):
            continue
        edges = found.edges
        both = [p for p, kind in edges if kind == EdgeKind.LOWER_CASE and (p, EdgeKind.UPPER_CASE) in edges]
        if both:
            pending += [revealed | {min(both): "min"}, revealed | {min(both): "max"}]
            continue
        length: Counter[LinkBound] = Counter()
        for (position, side), factor in found.length.items():
            length[position, revealed.get(position, side)] += factor
        return Cycle(network.links, (p for p, _ in edges), {b: f for b, f in length.items() if f})
    return None
