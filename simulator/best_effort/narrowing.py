"""Make a network controllable by assuming less of the world (after thesis §3.4.4).

Each conflict is a cycle whose length is a sum of bounds. Contingent bounds in it move inwards until
it closes. Where that cannot close it, or is not wanted, a requirement gives way instead: the
strategy then aims at a looser link, while runs are still judged by the plan's own.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

from strategies.basics.budget import Budget
from strategies.checking.cycle import LinkBound
from strategies.checking.levels.finders import find_cycle
from strategies.checking.verdict import Level
from strategies.deciding.shortcuts import WORK_PER_LINK
from strategies.networks.latency import Delays, as_seen
from strategies.networks.network import ORIGIN, Assignment, Network, TickLink, holds

# How readily a bound moves, by its link's place in the network. A contingent bound at 0 stays.
Readiness = Callable[[int, str], float]

EXACT_ROUNDS = 30  # later ones overshoot more and more, or a tangle of conflicts could take for ever


def made_controllable(
    network: Network,
    assignment: Assignment,
    level: Level,
    delays: Delays,
    readiness: Readiness,
    budget: Budget,
) -> Network:
    """The network with other bounds, such that the links active under `assignment` are controllable."""
    links = list(network.links)
    active = [i for i, link in enumerate(links) if holds(link.label, assignment)]
    for rounds in itertools.count(1):
        heard = as_seen(network.with_links(links), delays).links
        budget.spend(WORK_PER_LINK * len(links))
        cycle = find_cycle(network.with_links(heard[i] for i in active), level, budget)
        if cycle is None:
            break
        wanted = math.ceil(cycle.shortfall * max(rounds / EXACT_ROUNDS, 1))
        terms = {(active[at], side): factor for (at, side), factor in cycle.length.terms.items()}
        gained = _narrow(links, terms, wanted, readiness)
        if gained < cycle.shortfall:
            _loosen(links, terms, wanted - gained, readiness)
    return network.with_links(links)


def _narrow(links: list[TickLink], terms: dict[LinkBound, int], wanted: int, readiness: Readiness) -> int:
    """Share the loss among the contingent bounds, by width and readiness. Returns what the cycle gained."""
    weights = {
        (i, side): readiness(i, side) * (links[i].high - links[i].low)
        for (i, side), factor in terms.items()
        if links[i].contingent and (factor > 0 if side == "min" else factor < 0)
    }
    weights = {bound: weight for bound, weight in weights.items() if weight > 0}
    gained = 0
    # The readiest go first, so that the others can make up for one that runs out of width.
    for i, side in sorted(weights, key=lambda b: -weights[b] / (links[b[0]].high - links[b[0]].low)):
        total = sum(weight * abs(terms[bound]) for bound, weight in weights.items())
        share = math.ceil(max(wanted - gained, 0) * weights.pop((i, side)) / total)
        link = links[i]
        step = min(share, link.high - link.low)
        links[i] = (
            link._replace(low=link.low + step) if side == "min" else link._replace(high=link.high - step)
        )
        gained += step * abs(terms[i, side])
    return gained


def _loosen(links: list[TickLink], terms: dict[LinkBound, int], wanted: int, readiness: Readiness) -> None:
    """Deadlines give way first: an agent that acts as early as it can is not steered by them."""

    def rank(bound: LinkBound) -> tuple[bool, bool, float]:
        link, side = links[bound[0]], bound[1]
        tail = link.start if side == "max" else link.end
        room = link.high if side == "max" else -link.low
        return tail == ORIGIN, room > 0, readiness(*bound)

    i, side = max(
        (bound for bound, factor in terms.items() if factor and not links[bound[0]].contingent), key=rank
    )
    link, step = links[i], math.ceil(wanted / abs(terms[i, side]))
    links[i] = link._replace(low=link.low - step) if side == "min" else link._replace(high=link.high + step)
