"""Dynamic controllability of a network without choices (thesis §2.2.2)."""

from __future__ import annotations

from strategies.basics.budget import Budget
from strategies.checking.cycle import Cycle
from strategies.checking.morris.derivation import Derivation
from strategies.checking.morris.propagation import Propagation
from strategies.networks.network import Network


def propagate(network: Network, budget: Budget) -> Propagation | Derivation:
    """The finished propagation of a controllable network, or else a negative cycle."""
    budget.poll()
    propagation = Propagation(network, budget, pruning=True)
    paths = propagation.run()
    if paths is None and not propagation.confirmed():
        propagation = Propagation(network, budget, pruning=False)
        paths = propagation.run()
    return propagation if paths is None else Derivation(paths, propagation.step)


def dynamic_cycle(network: Network, budget: Budget) -> Cycle | None:
    """None if the network is dynamically controllable; otherwise the cycle that shows why not."""
    found = propagate(network, budget)
    if not isinstance(found, Derivation):
        return None
    return Cycle(network.links, (position for position, _ in found.edges), found.length, found.other_repairs)
