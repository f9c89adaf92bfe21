"""How much of each resource a state of the game has in use."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from strategies.networks.network import TickLink


def overloads(holds: Iterable[TickLink], capacities: Sequence[int]) -> bool:
    """Whether these links together use more of a resource than there is."""
    load: dict[int, int] = {}
    for link in holds:
        for resource, units in link.uses:
            load[resource] = load.get(resource, 0) + units
    return any(units > capacities[resource] for resource, units in load.items())


def overloads_for_long(
    under_way: Iterable[TickLink], begun: Iterable[TickLink], capacities: Sequence[int]
) -> bool:
    """Whether beginning these holds makes an overload that the agent cannot end within the instant."""
    lasting = [link for link in under_way if link.contingent and link.high > 0]
    lasting += [link for link in begun if (link.high if link.contingent else link.low) > 0]
    return overloads(lasting, capacities)
