"""The dispatchable network of a plan without choices: each event's time as a function of earlier ones."""

from __future__ import annotations

from typing import NamedTuple

from strategies.basics.budget import Budget
from strategies.checking.levels.dynamic import propagate
from strategies.checking.morris.propagation import Propagation
from strategies.compiling.arrays import Numbers, flat, numbers, rows
from strategies.compiling.dominance import Dominance
from strategies.networks.network import Network
from strategies.networks.precedence import precedences


class Circuit(NamedTuple):
    """Each field is a flat list of rows. No edge or wait here is dominated."""

    windows: Numbers  # event, earliest, latest: the events that the circuit is in charge of
    contingents: Numbers  # start, end, high
    lower: Numbers  # event, earlier event, least ticks after it
    waits: Numbers  # event, a contingent link's start, its end, ticks after the start
    upper: Numbers  # event, other event, most ticks after it

    def edge_count(self) -> int:
        """The size of the network: its waits, and the ordered pairs of events that have an edge."""
        pairs = {(event, earlier) for event, earlier, _ in rows(self.lower, 3)}
        pairs |= {(other, event) for event, other, _ in rows(self.upper, 3)}
        pairs |= {
            pair for start, end, _ in rows(self.contingents, 3) for pair in ((start, end), (end, start))
        }
        return len(pairs) + len(self.waits) // 4


def compile_circuit(network: Network, events: list[int], budget: Budget) -> Circuit | None:
    """The circuit for these events of a network without labels, or None if it is not controllable."""
    propagation = propagate(network, budget)
    if not isinstance(propagation, Propagation):
        return None
    ordered = [step[:3] for step in precedences(network.links) if not network.links[step.position].contingent]
    graph = Dominance(network, ordered, propagation.derived(network), propagation.waits(network), budget)
    lower, waits = graph.lower_bounds()
    return Circuit(
        numbers(graph.windows(events)),
        flat((*link.ends, link.high) for link in network.links if link.contingent),
        numbers(lower),
        numbers(waits),
        numbers(graph.upper_bounds()),
    )
