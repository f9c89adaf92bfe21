"""First come, first served: bound each wait for a unit, and let the world pick it within that bound.

A hold asks for its unit at a hidden *request* event and starts when the dispatcher grants it. Only holds
that may overlap it can be ahead of it, and at most one from each lane, which bounds the wait. With the wait
as a contingent link the resource needs no more thought, and the robots that share it stay independent.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from strategies.networks.network import ADDED, ORIGIN, Network, Queued, TickLink
from strategies.plan.ticks import INFINITY, LONGEST_RUN
from strategies.resources.holds import Hold, members
from strategies.resources.overlaps import Overlaps


def with_queue(overlaps: Overlaps, network: Network, resource: int) -> Network | None:
    """The network with links and requests added for the resource's queue, or None if it cannot have one.

    `network` is that of `overlaps`, perhaps with the queues of other resources. It keeps its `uses`.
    """
    users = {number: overlaps.holds[number] for number in members(overlaps.users[resource])}
    touching: dict[int, list[TickLink]] = defaultdict(list)
    for link in network.links:
        for event in {link.start, link.end}:
            touching[event].append(link)
    capacity = network.capacities[resource]
    # In a network for the rest of a run, an added link pins each event of the past.
    past = {ORIGIN, *(k.end for k in touching[ORIGIN] if k.source == ADDED and k.low == k.high)}
    under_way = sum(hold.start in past for hold in users.values())
    if under_way > capacity or any(hold.units[resource] != 1 for hold in users.values()):
        return None
    longest = {number: _longest(network.links[hold.position], touching) for number, hold in users.items()}
    lanes = [sorted(members(lane), key=lambda hold: -longest[hold]) for lane in overlaps.lanes(resource)]
    links, queues = list(network.links), list(network.queues)
    for number, hold in users.items():
        if hold.start in past:
            continue
        beside = overlaps.beside[number]
        ahead = [next((longest[other] for other in lane if beside >> other & 1), 0) for lane in lanes]
        wait = longest_wait([duration for duration in ahead if duration], capacity)
        if wait * len(users) > LONGEST_RUN or not _can_wait(hold, resource, touching[hold.start], wait):
            return None
        if wait:
            request = network.size + len(queues) - len(network.queues)
            links += _request_links(hold, request, wait, touching[hold.start])
            queues.append(Queued(request, hold.start, resource))
    size = network.size + len(queues) - len(network.queues)
    return replace(network, size=size, links=tuple(links), queues=tuple(queues))


def longest_wait(ahead: Sequence[int], capacity: int) -> int:
    """The longest that holds of these durations can keep all of `capacity` units from a newcomer."""
    # Some unit serves no more than its share of the holds, and some unit no more than its share of the time.
    return min(sum(sorted(ahead, reverse=True)[: len(ahead) // capacity]), sum(ahead) // capacity)


def _longest(link: TickLink, touching: dict[int, list[TickLink]]) -> int:
    """How long a hold may keep its unit.

    If its end may have to wait for another event, that could be a start which waits for this very unit.
    One tick more makes the check reject a plan that could lock up so.
    """
    waits = not link.contingent and any(
        other is not link
        and ORIGIN not in other.ends
        and (other.low > -INFINITY if other.end == link.end else other.high < INFINITY)
        for other in touching[link.end]
    )
    return link.high + waits


def _can_wait(hold: Hold, resource: int, touching: Sequence[TickLink], wait: int) -> bool:
    """Can the dispatcher hold back this start, in every run that has it, and for this hold alone?"""
    return not wait or (
        sum(resource in dict(link.uses) for link in touching) == 1
        and not any(link.contingent and link.end == hold.start for link in touching)
        and all(set(hold.label) <= set(link.label) for link in touching)
    )


def _request_links(hold: Hold, request: int, wait: int, touching: Sequence[TickLink]) -> list[TickLink]:
    """The wait, and for the request the start's own predecessors, since the wait may be zero."""
    links = [TickLink(request, hold.start, 0, wait, contingent=True, label=hold.label)]
    for link in touching:
        if link.end == hold.start != link.start and link.low >= 0:
            links.append(link._replace(end=request, high=INFINITY, uses=(), holding=False))
        elif link.start == hold.start != link.end and link.low < 0 and link.high <= 0:
            links.append(link._replace(start=request, low=-INFINITY))
    return links
