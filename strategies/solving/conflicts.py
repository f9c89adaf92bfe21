"""Shrink a set of links that is not controllable, until none can be left out or the allowance is spent."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

from strategies.basics.budget import Budget, OutOfBudget
from strategies.checking.verdict import Level
from strategies.deciding.decide import decide
from strategies.networks.excerpts import Excerpts
from strategies.networks.network import Network

# A conflict of up to so many links is always minimal. Larger ones get an allowance of work.
SMALL_WITH_CHOICES = 24
SMALL_WITHOUT = 200
ALLOWANCE = 150_000_000


def with_revealing_links(network: Network, sources: Iterable[int]) -> list[int]:
    """These links, and those whose outcomes they name, by `source`. Without those they are no plan."""
    chosen = set(sources)
    named = {choice for link in network.links if link.source in chosen for choice, _ in link.label}
    return sorted(chosen | {link.source for link in network.links if link.reveals in named})


def minimal_conflict(network: Network, suspects: list[int], level: Level, budget: Budget) -> list[int]:
    """Fewer of the suspects that still lose. Links go by their `source`."""
    by_source = defaultdict(list)
    for link in network.links:
        by_source[link.source].append(link)
    excerpts = Excerpts(network)

    def losing(links: list[int], share: Budget) -> list[int] | None:
        try:
            finding = decide(excerpts.of(links), level, share)
        except OutOfBudget:
            return None
        return None if finding.controllable else with_revealing_links(network, finding.suspects)

    labelled = any(by_source[i][0].label for i in suspects)
    small = SMALL_WITH_CHOICES if labelled else SMALL_WITHOUT
    conflict, needed = suspects, set[int]()
    allowance = budget.work + ALLOWANCE
    chunk = len(conflict) // 4 if len(conflict) > small else 1
    while budget.left and (untried := [i for i in conflict if i not in needed]):
        work = math.inf if len(conflict) <= small else allowance - budget.work
        if work <= 0:
            break
        dropped = set(untried[-chunk:])
        fewer = losing([i for i in conflict if i not in dropped], budget.limited(work))
        if fewer is not None:
            conflict = fewer
            if level == "strong":
                needed.clear()  # Without one contingent link, another may no longer be needed.
        elif len(dropped) > 1:
            chunk = len(dropped) // 2
        else:
            needed |= dropped
    return conflict
