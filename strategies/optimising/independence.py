"""Split a plan into parts whose costs add up."""

from __future__ import annotations

from strategies.networks.network import ORIGIN, Network, TickLink
from strategies.networks.splitting import final_events, split

STAND_IN = -3  # This is the `source` of a link that only keeps a choice in its part.


def independent_parts(network: Network, unnamed: bool = True) -> list[tuple[Network, set[int]]]:
    """Each part with its choices, the small ones first.

    Every choice that can exist is in one; without `unnamed`, only those that some link names.
    """
    # Each part would get its own copy of a final event's window, and move it separately.
    windowed = {event for link in network.links if ORIGIN in link.ends for event in link.ends}
    # A choice that no link names still has a reward, and goes with its guards.
    stand_ins = [
        TickLink(ORIGIN, ORIGIN, 0, 0, label=(*choice.guard, (index, 0)), source=STAND_IN)
        for index, choice in enumerate(network.choices if unnamed else ())
    ]
    parts = []
    for part in split(network.with_links([*network.links, *stand_ins]), final_events(network) - windowed):
        choices = {choice for link in part.links for choice, _ in link.label}
        parts.append((part.with_links(link for link in part.links if link.source != STAND_IN), choices))
    return sorted(parts, key=lambda part: len(part[0].links))
