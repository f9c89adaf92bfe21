"""The cheapest repair of the rest of a run, for when no strategy can keep all its links."""

from __future__ import annotations

from strategies.basics.budget import Budget
from strategies.checking.verdict import Level
from strategies.networks.latency import Delays
from strategies.networks.network import ADDED, Network
from strategies.optimising.formulation import Request
from strategies.optimising.independence import independent_parts
from strategies.optimising.methods.registry import solve_all
from strategies.optimising.objectives.relax import Repair, prices_of
from strategies.plan.model import Plan


def cheapest_repair(
    plan: Plan, network: Network, delays: Delays, level: Level, budget: Budget
) -> Network | None:
    """The network, with requirements widened at the least `relax` cost so that it is controllable.

    The network is in real times, and its links keep their order. Contingent links and those that the plan
    lacks are firm. If the budget ends, this is the best repair so far; None if there is none. The search
    may use all of the budget, so keep some back for compiling. It shares no state with other threads.
    """
    own, written = prices_of(plan), plan.all_links
    prices = [
        None
        if link.source == ADDED or link.contingent or written[link.source].contingent
        else own[link.source]
        for link in network.links
    ]
    # A link of the plan may be here more than once, so the search numbers the links by their position.
    numbered = network.with_links(
        link if link.source == ADDED else link._replace(source=position)
        for position, link in enumerate(network.links)
    )
    request = Request(plan, level, delays, prices)
    problems = [Repair(request, *part) for part in independent_parts(numbered, unnamed=False)]
    links = list(network.links)
    for problem, found in zip(problems, solve_all(problems, "conflict", budget), strict=True):
        if found.gives is None:
            return None
        for before, after in zip(problem.links, problem.moved(found.gives), strict=True):
            if after != before:
                links[after.source] = after._replace(source=links[after.source].source)
    return network.with_links(links)
