"""Shrink a set of links that is not controllable, until none can be left out or the allowance is spent."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

from strategies.basics.budget import Budget, OutOfBudget
from strategies.checking.levels.finders import find_cycle
from strategies.checking.options.assignments import completed
from strategies.checking.verdict import Level
from strategies.deciding.decide import decide
from strategies.deciding.shortcuts import WORK_PER_LINK
from strategies.networks.contention import contested
from strategies.networks.excerpts import Excerpts
from strategies.networks.network import ADDED, Network, TickLink, holds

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
    excerpts, witness = Excerpts(network), _Witness(network, suspects, level, budget)

    def losing(links: list[int], share: Budget) -> list[int] | None:
        try:
            finding = decide(excerpts.of(links), level, share)
        except OutOfBudget:
            return None
        witness.picks.update(finding.picks)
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
        rest = [i for i in conflict if i not in dropped]
        spared = labelled and witness.keeps(rest, [link for i in dropped for link in by_source[i]])
        fewer = None if spared else losing(rest, budget.limited(work))
        if fewer is not None:
            conflict = fewer
            if level == "strong":
                needed.clear()  # Without one contingent link, another may no longer be needed.
        elif len(dropped) > 1:
            chunk = len(dropped) // 2
        else:
            needed |= dropped
    return conflict


class _Witness:
    """Options under which a part of the conflict was kept. One check of them often saves a search.

    Leaving out a link mostly frees the option that it belongs to, so that option is tried with the others
    as they were.
    """

    def __init__(self, network: Network, suspects: list[int], level: Level, budget: Budget) -> None:
        self._network, self._level, self._budget = network, level, budget
        # At level dynamic a part that is kept seldom has options that are fixed.
        self._usable = level != "dynamic" and not network.has_outcomes and not contested(network)
        wanted = {ADDED, *suspects}
        self._links = [link for link in network.links if link.source in wanted]
        self._active: list[TickLink] = []
        self._active_under: dict[int, int] | None = None
        self.picks = completed(network, {})

    def keeps(self, sources: list[int], dropped: list[TickLink]) -> bool:
        """True only if the links with these sources are controllable."""
        if not self._usable:
            return False
        picks = self.picks | {choice: option for link in dropped for choice, option in link.label}
        if any(choice.guard for choice in self._network.choices):
            picks = completed(self._network, picks)
        if picks != self._active_under:
            self._active = [link for link in self._links if holds(link.label, picks)]
            self._active_under = picks
        wanted = {ADDED, *sources}
        active = self._network.with_links(link for link in self._active if link.source in wanted)
        try:
            self._budget.spend(WORK_PER_LINK * (len(active.links) + len(self._links) // 8))
            return find_cycle(active, self._level, self._budget) is None
        except OutOfBudget:
            return False
