"""The levels of controllability, for a network without choices."""

from __future__ import annotations

from strategies.basics.budget import Budget
from strategies.checking.cycle import Cycle
from strategies.checking.levels.dynamic import dynamic_cycle
from strategies.checking.levels.strong import strong_cycle
from strategies.checking.levels.weak import weak_cycle
from strategies.checking.verdict import Level
from strategies.networks.network import Network

_FINDERS = {"dynamic": dynamic_cycle, "fixed": dynamic_cycle, "strong": strong_cycle, "weak": weak_cycle}


def find_cycle(network: Network, level: Level, budget: Budget) -> Cycle | None:
    """A conflict at this level, or None if there is none. Labels are ignored: every link counts."""
    return _FINDERS[level](network, budget)
