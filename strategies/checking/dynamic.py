"""Dynamic controllability of a network without choices (thesis §2.2.2)."""

from __future__ import annotations

from strategies.budget import Budget
from strategies.checking.cycle import Cycle
from strategies.checking.derivation import Derivation
from strategies.checking.propagation import Propagation
from strategies.network import Network


def derive_cycle(network: Network, budget: Budget) -> Derivation | None:
    budget.poll()
    propagation = Propagation(network, budget)
    paths = propagation.run()
    return None if paths is None else Derivation(paths, propagation.step)


def dynamic_cycle(network: Network, budget: Budget) -> Cycle | None:
    found = derive_cycle(network, budget)
    if found is None:
        return None
    return Cycle(network.links, (position for position, _ in found.edges), found.length, found.other_repairs)
