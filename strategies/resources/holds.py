"""The links that hold units of a resource, and the links that put one such hold before another."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from strategies.networks.network import Label, Network, TickLink, compatible
from strategies.plan.ticks import INFINITY

Pair = tuple[int, int]  # Two holds by number: the first ends before the second starts.


class Hold(NamedTuple):
    """The link at `position`, which keeps its `units` of each resource from `start` until `end`.

    If the link's start waits in a queue, `start` is the request, since that is what the agent can delay.
    """

    position: int
    start: int
    end: int
    label: Label
    units: dict[int, int]


def holds_of(network: Network) -> list[Hold]:
    """The holds in the order of their links.

    A link that cannot last, or never counts, holds nothing. Nor does one with an excessive demand, which
    `excessive_demands` rules out.
    """
    requests = {queued.start: queued.request for queued in network.queues}
    return [
        Hold(position, requests.get(link.start, link.start), link.end, link.label, dict(link.uses))
        for position, link in enumerate(network.links)
        if link.uses and link.high > 0 and link.start != link.end and compatible(link.label)
        if not is_excessive(network, link)
    ]


def only_using(network: Network, resources: Container[int]) -> Network:
    """The network in which every resource but these is taken to be plentiful."""
    return network.with_links(
        link._replace(uses=tuple(use for use in link.uses if use[0] in resources)) if link.uses else link
        for link in network.links
    )


def without_uses(network: Network) -> Network:
    """The network in which every resource is taken to be plentiful."""
    return only_using(network, ())


def extended(network: Network, links: Iterable[TickLink]) -> Network:
    """The network with these links after its own."""
    return network.with_links((*network.links, *links))


def order_link(first: Hold, second: Hold) -> TickLink:
    """The link that ends one hold before the other starts, in the runs that have both.

    It is deferred, so that it forces no choice earlier than the plan does.
    """
    label = tuple(dict.fromkeys(first.label + second.label))
    return TickLink(first.end, second.start, 0, INFINITY, label=label, defer=bool(label))


def is_excessive(network: Network, link: TickLink) -> bool:
    """Does the link need more units of some resource than there are?"""
    return any(units > network.capacities[resource] for resource, units in link.uses)


def excessive_demands(network: Network) -> Iterator[TickLink]:
    """For each link that needs more units than there are, one that contradicts it under the same label."""
    for link in network.links:
        if link.uses and is_excessive(network, link):
            yield TickLink(link.start, link.end, -INFINITY, -1, label=link.label, source=link.source)


def members(bits: int) -> Iterator[int]:
    """The numbers in a set that is kept as the bits of an integer, lowest first."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest
