"""Make a network controllable by assuming less of the world (after thesis §3.4.4).

Each conflict is a cycle whose length is a sum of bounds. Contingent bounds in it move inwards until
it closes. Where that cannot close it, or is not wanted, a requirement gives way instead: the
strategy then aims at a looser link, while runs are still judged by the plan's own.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from strategies.basics.budget import Budget
from strategies.checking.cycle import LinkBound
from strategies.checking.levels.finders import find_cycle
from strategies.checking.verdict import Level
from strategies.deciding.shortcuts import WORK_PER_LINK
from strategies.networks.contention import contested
from strategies.networks.latency import Delays, as_seen
from strategies.networks.network import ADDED, ORIGIN, Assignment, Network, TickLink, holds
from strategies.optimising.assignments import branches
from strategies.optimising.distances import time_in_a_row
from strategies.plan.ticks import INFINITY, TICKS_PER_UNIT

# How readily a bound moves, by its link's place in the network. A contingent bound at 0 stays.
Readiness = Callable[[int, str], float]

EXACT_ROUNDS = 30  # Later rounds overshoot more and more, or a tangle of conflicts could take for ever.


def made_controllable(
    network: Network,
    assignment: Assignment,
    level: Level,
    delays: Delays,
    readiness: Readiness,
    budget: Budget,
) -> Network | None:
    """The network with other bounds, such that the links active under `assignment` are controllable.

    Outcomes count as known ahead and resources as plentiful, so with those the result may still fail.
    Links that the plan lacks are firm, and this is None if they alone conflict.
    """
    links, shared, rounds = list(network.links), bool(contested(network)), 0
    timing = replace(network, capacities=())
    for outcomes in branches(network):
        picks = {**outcomes, **assignment}
        active = [i for i, link in enumerate(links) if holds(link.label, picks)]
        while True:
            heard = as_seen(timing.with_links(links), delays, strict=shared).links
            budget.spend(WORK_PER_LINK * len(links))
            if (cycle := find_cycle(timing.with_links(heard[i] for i in active), level, budget)) is None:
                break
            rounds += 1
            wanted = math.ceil(cycle.shortfall * max(rounds / EXACT_ROUNDS, 1))
            terms = {(active[at], side): factor for (at, side), factor in cycle.length.terms.items()}
            gained = _narrow(links, terms, wanted, readiness)
            if gained < cycle.shortfall and not _loosen(links, terms, wanted - gained, readiness, shared):
                return None
    return network.with_links(links)


def ever_looser(network: Network) -> Iterator[Network]:
    """The network with ever wider requirements: the deadlines, then every `max`, and last every `min`."""
    horizon = max(time_in_a_row(network.links), TICKS_PER_UNIT)

    def widened(link: TickLink, step: int, anywhere: bool) -> TickLink:
        if link.contingent:
            return link
        if link.high < INFINITY and (link.high > 0 or link.low >= 0) and (anywhere or link.start == ORIGIN):
            link = link._replace(high=link.high + step)
        if -INFINITY < link.low < 0 and (anywhere or link.end == ORIGIN):
            link = link._replace(low=link.low - step)
        return link

    for anywhere, share in itertools.product((False, True), (64, 16, 4, 1)):
        yield network.with_links(widened(link, horizon // share, anywhere) for link in network.links)
    yield network.with_links(
        link if link.contingent else link._replace(low=0 if link.uses else -INFINITY, high=INFINITY)
        for link in network.links
    )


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


def _loosen(
    links: list[TickLink], terms: dict[LinkBound, int], wanted: int, readiness: Readiness, shared: bool
) -> bool:
    """Widen one requirement, if the cycle has one that can be.

    Deadlines give way first: an agent that acts as early as it can is not steered by them. Where resources
    are `shared`, no `min` turns negative, since the order of the holds rests on it.
    """

    def rank(bound: LinkBound) -> tuple[bool, bool, float]:
        link, side = links[bound[0]], bound[1]
        tail = link.start if side == "max" else link.end
        room = link.high if side == "max" else -link.low
        return tail == ORIGIN, room > 0, readiness(*bound)

    movable = [
        (i, side)
        for (i, side), factor in terms.items()
        if factor and not links[i].contingent and links[i].source != ADDED
        if side == "max" or links[i].low or not (shared or links[i].uses)
    ]
    if not movable:
        return False
    i, side = max(movable, key=rank)
    link, step = links[i], math.ceil(wanted / abs(terms[i, side]))
    if side == "min" and link.low > 0 and (shared or link.uses):
        step = min(step, link.low)
    links[i] = link._replace(low=link.low - step) if side == "min" else link._replace(high=link.high + step)
    return True
