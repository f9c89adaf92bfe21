"""Ways to share the resources that are worth a try, each as links that a linear model can take in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from strategies.basics.budget import Budget, OutOfBudget
from strategies.networks.network import Network, TickLink
from strategies.optimising.formulation import Formulation, Gives
from strategies.optimising.judging import SHARING_WORK
from strategies.resources.chains import chained
from strategies.resources.holds import excessive_demands, order_link
from strategies.resources.listing import completed_times
from strategies.resources.orders import find_order
from strategies.resources.overlaps import Overlaps
from strategies.resources.queues import with_queue
from strategies.resources.shortest import Shortest, shortest_order

OrderLinks = tuple[TickLink, ...]


def queue_links(problem: Formulation, budget: Budget) -> OrderLinks | None:
    """The waits of first come, first served, if every contested resource can have a queue."""
    plain = problem.judged(problem.hardest())
    overlaps = Overlaps(plain, budget)
    queued: Network | None = plain
    for resource in sorted(overlaps.contested()):
        queued = queued and with_queue(overlaps, queued, resource)
    return None if queued is None else queued.links[len(plain.links) :]


def quickest_order(problem: Formulation, budget: Budget) -> Shortest:
    """The order that ends soonest once the requirements have given way."""
    network = problem.judged(problem.roomy())
    share = budget.share(0.8) if problem.is_makespan else budget.share(0.25).limited(SHARING_WORK)
    found = shortest_order(network, problem.request.level, share)
    return (
        found
        if found.links is None
        else found._replace(links=unhidden(problem.network.size, network, found.links))
    )


def working_order(problem: Formulation, gives: Gives, budget: Budget) -> OrderLinks | None:
    """An order in which these gives are controllable, if one is soon found. Raises OutOfBudget."""
    network = problem.judged(gives)
    try:
        links = find_order(network, problem.request.level, budget.limited(SHARING_WORK))
    except OutOfBudget:
        budget.poll()
        return None
    return None if links is None else unhidden(problem.network.size, network, links)


def timetabled_order(
    problem: Formulation, gives: Gives, times: Mapping[int, int], budget: Budget
) -> OrderLinks:
    """The order in which a timetable for these gives hands the units on. Raises OutOfBudget."""
    network = problem.network.with_links(problem.seen_with(gives))
    judged, ticks = problem.judged(gives), completed_times(network, dict(times))
    ticks += [ticks[link.start] for link in _releases(problem.network.size, judged).values()]
    overlaps = Overlaps(judged, budget)
    links = [order_link(overlaps.holds[a], overlaps.holds[b]) for a, b in chained(overlaps, ticks, ticks)]
    return unhidden(problem.network.size, judged, [*excessive_demands(judged), *links])


def _releases(size: int, judged: Network) -> dict[int, TickLink]:
    """With latency, units come back at hidden events. For each, the link from the end of its hold."""
    return {k.end: k for k in judged.links if k.end >= size and not k.uses}


def unhidden(size: int, judged: Network, links: Iterable[TickLink]) -> OrderLinks:
    """The same order between the first `size` events, without those that the latency has added."""
    releases = _releases(size, judged)
    order = []
    for link in links:
        if release := releases.get(link.start):
            link = link._replace(start=release.start, low=release.low)
        order.append(link._replace(end=releases[link.end].start) if link.end in releases else link)
    return tuple(order)
