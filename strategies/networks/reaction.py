"""Plan for news that comes late: put each observed event where the agent is sure to have heard of it."""

from __future__ import annotations

from collections import defaultdict

from strategies.networks.network import Label, Network, TickLink, compatible
from strategies.plan.ticks import INFINITY


def as_heard(network: Network, reaction: int, strict: bool = False) -> Network:
    """The network in which every observed event is `reaction` ticks later.

    If `strict`, what follows an observed event also waits for the news, and not only for the latest
    time that the event can have. That may lose a plan, but stays in order when the event overruns.
    """
    observed: dict[int, list[Label]] = defaultdict(list)
    for link in network.links:
        if link.contingent:
            observed[link.end].append(link.label)

    def delays(event: int, label: Label) -> tuple[int, int]:
        """The least and the most; they differ for an event that is observed only under some options."""
        if not any(compatible(label, other) for other in observed.get(event, ())):
            return 0, 0
        return (reaction if network.covers(observed[event], label) else 0), reaction

    def shifted(link: TickLink) -> TickLink:
        first, last = delays(link.start, link.label)
        if link.contingent:
            # If the link starts at its own decision point, the plant may learn of the option only later.
            late = link.start in observed and not network.covers([link.label], _known(observed[link.start]))
            return link._replace(
                low=link.low + reaction - last, high=link.high + reaction - (0 if late else first)
            )
        if link.start == link.end:
            return link
        least, most = delays(link.end, link.label)
        low = link.low + most - first if link.low > -INFINITY else link.low
        high = link.high + least - last if link.high < INFINITY else link.high
        if strict and link.low >= 0 and last and not most:
            low = max(low, 0)
        if strict and link.high <= 0 and most and not last:
            high = min(high, 0)
        return link._replace(low=low, high=high)

    return network.with_links(map(shifted, network.links))


def _known(labels: list[Label]) -> Label:
    """The options that are taken before any of the links with these labels can begin."""
    return tuple(pair for pair in labels[0] if all(pair in label for label in labels))
