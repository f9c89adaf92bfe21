"""Explain a no that resources cause: which are short, who fights over them, and whether one more would do."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from strategies.basics.budget import Budget, OutOfBudget
from strategies.basics.text import counted, listed, quoted
from strategies.checking.verdict import Level
from strategies.networks.excerpts import Excerpts
from strategies.networks.network import Network
from strategies.plan.model import Plan
from strategies.plan.wording import link_title
from strategies.resources.holds import only_using, without_uses
from strategies.resources.sharing import decide_shared

# The verdict is known by now, so the search for its cause gets little time.
SECONDS_FOR_A_TRIAL = 0.25
SECONDS_FOR_LINKS = 0.75
SECONDS_FOR_A_SMALL_CONFLICT = 2.0
SECONDS_FOR_ONE_MORE = 1.0
SMALL = 16
MOST_NAMED = 8


class Lack(NamedTuple):
    """One resource of a shortage. `needs` has the units of each link that fights over it, by `source`.

    `one_more` says whether the whole plan can be kept with one more unit; it is None if that is not known.
    """

    resource: int
    capacity: int
    needs: dict[int, int]
    one_more: bool | None


class Shortage(NamedTuple):
    """The `links`, by `source`, alone are not controllable, and would be if the resources were plentiful."""

    links: list[int]
    lacks: list[Lack]

    def sentences(self, plan: Plan) -> list[str]:
        """Two sentences for each resource, with the plan's names."""
        return [sentence for lack in self.lacks for sentence in _sentences(plan, lack)]


def find_shortage(network: Network, suspects: list[int], level: Level, budget: Budget) -> Shortage | None:
    """What is short among the suspects of a no, or None if they lose even with plenty of every resource."""
    part = Excerpts(network).of
    used = sorted({resource for link in part(suspects).links for resource, _ in link.uses})
    if not used or _verdict(without_uses(part(suspects)), level, budget, math.inf) is False:
        return None
    for resource in reversed(used):
        fewer = [other for other in used if other != resource]
        if fewer and _verdict(only_using(part(suspects), fewer), level, budget, SECONDS_FOR_A_TRIAL) is False:
            used = fewer
    conflict, needed = suspects, set[int]()
    chunk = max(len(conflict) // 4, 1)
    share = budget.share(1, SECONDS_FOR_A_SMALL_CONFLICT if len(conflict) <= SMALL else SECONDS_FOR_LINKS)
    while share.left and (untried := [source for source in conflict if source not in needed]):
        dropped = set(untried[-chunk:])
        rest = [source for source in conflict if source not in dropped]
        if _verdict(only_using(part(rest), used), level, share, SECONDS_FOR_A_TRIAL) is False:
            conflict = rest
        elif len(dropped) > 1:
            chunk = len(dropped) // 2
        else:
            needed |= dropped
    conflict = sorted({link.source for link in part(conflict).links}.intersection(conflict))
    lacks = []
    for resource in used:
        users = [link for link in part(conflict).links if resource in dict(link.uses)]
        excessive = [link for link in users if dict(link.uses)[resource] > network.capacities[resource]]
        needs = {link.source: dict(link.uses)[resource] for link in excessive or users}
        more = tuple(units + (other == resource) for other, units in enumerate(network.capacities))
        one_more = _verdict(
            replace(network, capacities=more), level, budget, SECONDS_FOR_ONE_MORE / len(used)
        )
        lacks += [Lack(resource, network.capacities[resource], needs, one_more)] if needs else []
    return Shortage(conflict, lacks)


def _verdict(network: Network, level: Level, budget: Budget, seconds: float) -> bool | None:
    try:
        return decide_shared(network, level, budget.share(1, seconds)).controllable
    except OutOfBudget:
        return None


def _sentences(plan: Plan, lack: Lack) -> list[str]:
    name, units = quoted(list(plan.resources)[lack.resource]), counted(lack.capacity, "unit")
    most = max(lack.needs, key=lack.needs.__getitem__)
    if lack.needs[most] > lack.capacity:
        cause = f"{name} has {units}, but {link_title(plan, most)} needs {lack.needs[most]:,}."
    else:
        users = [link_title(plan, source) for source in list(lack.needs)[:MOST_NAMED]]
        users += [f"{len(lack.needs) - MOST_NAMED:,} more"] if len(lack.needs) > MOST_NAMED else []
        cause = f"{name} has {units}, too few for {listed(users)}."
    remedy = {
        True: f"With one more unit of {name} the plan can be kept.",
        False: f"One more unit of {name} would not be enough.",
        None: f"Whether one more unit of {name} would do is undecided.",
    }
    return [f"The resource {cause}", remedy[lack.one_more]]
