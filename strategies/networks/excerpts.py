"""Some of a network's links as a network of their own, to find out which of them are at fault."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from strategies.networks.network import ADDED, NO_OUTCOMES, ORIGIN, Label, Network, TickLink
from strategies.plan.ticks import INFINITY


class Excerpts:
    """An excerpt never loses for a reason that the whole network does not have."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._by_source: dict[int, list[TickLink]] = defaultdict(list)
        labels: dict[int, list[Label]] = defaultdict(list)
        for link in network.links:
            self._by_source[link.source].append(link)
            labels[link.start].append(link.label)
            labels[link.end].append(link.label)
        # The agent executes only an event that is sure to happen, so leaving out a link can do harm.
        doubtful = network.has_outcomes or any(link.defer for link in network.links)
        self._sure = {e for e, own in labels.items() if doubtful and network.covers(own, ())} - {ORIGIN}

    def of(self, sources: Iterable[int]) -> Network:
        """The links with these sources, less those that name an outcome which none of them reveals.

        In a network for the rest of a run, their events stay where the past has put them.
        """
        choices = self._network.choices
        links = [link for source in sources for link in self._by_source[source]]
        if choices and choices[-1].by_world:
            revealed = {link.reveals for link in links} - {NO_OUTCOMES}
            links = [k for k in links if all(c in revealed or not choices[c].by_world for c, _ in k.label)]
        touched = {event for link in links for event in link.ends}
        links += [link for link in self._by_source[ADDED] if link.end in touched and not link.label]
        events = sorted(self._sure & touched)
        return self._network.with_links([*links, *(TickLink(ORIGIN, e, 0, INFINITY) for e in events)])
