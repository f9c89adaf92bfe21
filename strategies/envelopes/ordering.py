"""The orders of events that the game need not try, because they win nowhere that another order does not."""

from __future__ import annotations

from collections import defaultdict

from strategies.networks.network import NO_OUTCOMES, ORIGIN, Network, TickLink
from strategies.networks.precedence import Precedence, precedences


class Ordering:
    """`steps` must be kept and `habits` should be, both by the position of their link.

    `roots` are the events that may happen with no event but the origin before them.
    """

    def __init__(self, network: Network) -> None:
        links = network.links
        worlds = {choice for choice, offered in enumerate(network.choices) if offered.by_world}
        # Links whose labels exclude each other can still order one instant together, while the label is open.
        unsure = [
            link._replace(label=()) if link.defer or worlds.intersection(dict(link.label)) else link
            for link in (links if worlds or any(link.defer for link in links) else ())
        ]
        self.steps = {step.position: step for step in precedences(unsure or links)}
        self.habits: dict[int, Precedence] = {}
        if unsure:
            self._let_observations_go_first(links)
            self.habits = {s.position: s for s in precedences(links) if s.position not in self.steps}
        self.roots = self._find_roots(network)

    def _let_observations_go_first(self, links: tuple[TickLink, ...]) -> None:
        """A link of no length tells its outcome at once, and the other events of that instant may need it."""
        instant = [link for link in links if link.contingent and link.high == 0]
        if any(link.reveals != NO_OUTCOMES for link in instant):
            starts = {link.start for link in instant}
            self.steps = {
                position: step
                for position, step in self.steps.items()
                if step.lag or step.later not in starts or links[position].contingent
            }

    def _find_roots(self, network: Network) -> set[int]:
        before, touching = defaultdict(list), defaultdict(set)
        for step in self.steps.values():
            if step.earlier != ORIGIN or network.links[step.position].contingent:
                before[step.later].append(network.links[step.position].label)
        for link in network.links:
            touching[link.start].add(link.label)
            touching[link.end].add(link.label)
        roots = set()
        for event, labels in touching.items():
            others = labels.difference(before[event])
            if others and not network.covers(before[event], ()):
                roots.update([] if all(network.covers(before[event], label) for label in others) else [event])
        return roots - {ORIGIN}
