"""Split a network into parts that can be solved alone.

Parts share the origin, and *final* events, which only wait for others. Each part has its own copy of
such an event, and the event itself happens with the last of its copies.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Set

from strategies.networks.contention import contested
from strategies.networks.network import NO_OUTCOMES, ORIGIN, Network, TickLink, compatible
from strategies.plan.ticks import INFINITY


class Groups:
    """Disjoint sets of numbers."""

    def __init__(self) -> None:
        self._parent: dict[int, int] = {}

    def find(self, member: int) -> int:
        """The number that stands for the member's set."""
        parent = self._parent
        while parent.setdefault(member, member) != member:
            parent[member] = member = parent[parent[member]]
        return member

    def join(self, members: Iterable[int]) -> None:
        """Make one set of the members' sets."""
        roots = [self.find(member) for member in members]
        for root in roots:
            self._parent[root] = roots[0]


def final_events(network: Network) -> set[int]:
    """Events that always happen, and that nothing but a deadline from the origin keeps from being late."""
    always, hurried = set[int](), {ORIGIN}
    for start, end, low, high, contingent, label, _, _, _, _, holding in network.links:
        if not label:
            always.update((start, end))
        if contingent or holding or start == end:
            hurried.update((start, end))
        if high < INFINITY and (label or start != ORIGIN):
            hurried.add(end)
        if low > -INFINITY and (label or end != ORIGIN):
            hurried.add(start)
    return always - hurried


def ties(network: Network, link: TickLink, fought_over: Set[int]) -> list[int]:
    """The choices, outcomes and contested resources that a link depends on, numbered on from the events."""
    members = [network.size + choice for choice, _ in link.label]
    if link.reveals != NO_OUTCOMES:
        members.append(network.size + link.reveals)
    if link.uses:
        first = network.size + len(network.choices)
        members += [first + resource for resource, _ in link.uses if resource in fought_over]
    return members


def split(network: Network, finals: Set[int] | None = None) -> list[Network]:
    """The parts, in the order of their first links. Links that can never be active are in none."""
    finals = final_events(network) if finals is None else finals
    groups, fought_over = Groups(), contested(network)
    windows: dict[int, list[TickLink]] = defaultdict(list)
    tied = []
    for link in network.links:
        if not compatible(link.label):
            continue
        members = [event for event in link.ends if event != ORIGIN and event not in finals]
        members += ties(network, link, fought_over)
        if not members and ORIGIN in link.ends:
            windows[max(link.ends)].append(link)
        tied.append((members[0] if members else ORIGIN, link))  # The origin gathers links that tie nothing.
        groups.join(members)
    parts: dict[int, list[TickLink]] = defaultdict(list)
    for member, link in tied:
        parts[groups.find(member)].append(link)
    for root, links in parts.items():
        for event in sorted({event for link in links for event in link.ends if event in finals}):
            if root != ORIGIN:
                links += windows[event]
            links.append(TickLink(ORIGIN, event, 0, INFINITY))  # With this the copy is never skipped.
    return [network.with_links(links) for links in parts.values()]
