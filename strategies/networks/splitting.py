"""Split a network into parts that can be solved alone.

Parts share the origin, and *final* events, which only wait for others. Each part has its own copy of
such an event, and the event itself happens with the last of its copies.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Set

from strategies.networks.network import ORIGIN, Network, TickLink, compatible
from strategies.plan.ticks import INFINITY


class Groups:
    """Disjoint sets of numbers."""

    def __init__(self) -> None:
        self._parent: dict[int, int] = {}

    def find(self, member: int) -> int:
        parent = self._parent
        while parent.setdefault(member, member) != member:
            parent[member] = member = parent[parent[member]]
        return member

    def join(self, members: Iterable[int]) -> None:
        roots = [self.find(member) for member in members]
        for root in roots:
            self._parent[root] = roots[0]


def final_events(network: Network) -> set[int]:
    """Events that always happen, and that nothing but a deadline from the origin keeps from being late."""
    always, hurried = set[int](), {ORIGIN}
    for start, end, low, high, contingent, label, *_ in network.links:
        if not label:
            always.update((start, end))
        if contingent or start == end:
            hurried.update((start, end))
        if high < INFINITY and (label or start != ORIGIN):
            hurried.add(end)
        if low > -INFINITY and (label or end != ORIGIN):
            hurried.add(start)
    return always - hurried


def split(network: Network, finals: Set[int] | None = None) -> list[Network]:
    """The parts, in the order of their first links. Links that can never be active are in none."""
    finals = final_events(network) if finals is None else finals
    groups = Groups()
    windows: dict[int, list[TickLink]] = defaultdict(list)
    tied = []
    for link in network.links:
        if not compatible(link.label):
            continue
        # Choices are numbered on from the events. The origin stands for links that tie nothing.
        members = [event for event in link.ends if event != ORIGIN and event not in finals]
        members += [network.size + choice for choice, _ in link.label]
        if not members and ORIGIN in link.ends:
            windows[max(link.ends)].append(link)
        tied.append((members[0] if members else ORIGIN, link))
        groups.join(members)
    parts: dict[int, list[TickLink]] = defaultdict(list)
    for member, link in tied:
        parts[groups.find(member)].append(link)
    for root, links in parts.items():
        for event in sorted({event for link in links for event in link.ends if event in finals}):
            if root != ORIGIN:
                links += windows[event]
            links.append(TickLink(ORIGIN, event, 0, INFINITY))  # so that the copy is never skipped
    return [network.with_links(links) for links in parts.values()]
