"""Which resources the links of a network can fight over."""

from __future__ import annotations

from collections import Counter
from operator import attrgetter

from strategies.networks.network import Network


def contested(network: Network) -> set[int]:
    """The resources that would be overloaded if all their holds were under way at once."""
    if not network.capacities:
        return set()
    demand: Counter[int] = Counter()
    for uses in filter(None, map(attrgetter("uses"), network.links)):
        demand.update(dict(uses))
    return {resource for resource, units in demand.items() if units > network.capacities[resource]}


def needs_decisions(network: Network) -> bool:
    """Whether more than timing is at stake: some link has a label, or some resource is contested."""
    return network.has_labels or bool(contested(network))
