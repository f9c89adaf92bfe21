"""Which event of a link comes first, also when both happen in the same instant."""

from __future__ import annotations

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from strategies.networks.network import ORIGIN, TickLink, compatible


class Precedence(NamedTuple):
    """The link at `position` puts `later` at least `lag` ticks after `earlier`."""

    earlier: int
    later: int
    lag: int
    position: int


def precedences(links: Sequence[TickLink]) -> list[Precedence]:
    """The order that the links imply. Events that must each follow the other are left in no order."""
    found = []
    for position, (start, end, low, high, *_) in enumerate(links):
        if low >= 0 and end not in (start, ORIGIN):
            found.append(Precedence(start, end, low, position))
        elif low < 0 and high <= 0 and start not in (end, ORIGIN):
            found.append(Precedence(end, start, -high, position))
    instant = [step for step in found if step.lag == 0]
    order: TopologicalSorter[int] = TopologicalSorter()
    for step in instant:
        order.add(step.later, step.earlier)
    try:
        order.prepare()
    except CycleError:
        circular = _on_cycles(instant, links)
        return [step for step in found if step not in circular]
    return found


def _on_cycles(steps: list[Precedence], links: Sequence[TickLink]) -> set[Precedence]:
    """The requirements that lie on a cycle of links which may all be active in one run."""
    import networkx as nx  # It is slow to import, and such cycles are rare.

    circular = set()
    for label in {links[step.position].label for step in steps}:
        graph = nx.DiGraph([step[:2] for step in steps if compatible(label, links[step.position].label)])
        group = {
            event: i for i, events in enumerate(nx.strongly_connected_components(graph)) for event in events
        }
        for step in steps:
            link = links[step.position]
            if link.label == label and not link.contingent and group[step.earlier] == group[step.later]:
                circular.add(step)
    return circular
