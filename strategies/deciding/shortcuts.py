"""Methods that may decide a part on which the game is too wide. Each gives None if it cannot tell."""

from __future__ import annotations

from collections.abc import Set

from strategies.basics.budget import Budget
from strategies.checking.levels.dynamic import dynamic_cycle
from strategies.checking.options.assignments import AssignmentSearch
from strategies.deciding.decoupling import Fleet, decouple, find_fleet
from strategies.deciding.finding import Finding, lost
from strategies.envelopes.game import Game
from strategies.networks.contention import needs_decisions
from strategies.networks.network import Network, TickLink

WORK_PER_LINK = 1_500  # This is what a check without choices takes before it counts its own work.


def by_decoupling(part: Network, finals: Set[int], budget: Budget) -> Finding | None:
    """A yes if each vehicle can keep windows that imply its links to the others; a no if one fails alone."""

    def controllable(vehicle: Network) -> bool:
        if needs_decisions(vehicle):
            return Game(vehicle, budget).play().won
        budget.spend(WORK_PER_LINK * len(vehicle.links) + 50 * vehicle.size)
        return dynamic_cycle(vehicle, budget) is None

    fleet = find_fleet(part, finals)
    if not fleet.couplings:
        return None
    for vehicle in fleet.vehicles:
        if not controllable(vehicle):
            return lost("zone game on one vehicle", _real_links(fleet, [vehicle]))
    if (vehicles := decouple(fleet, controllable)) is None:
        return None
    games = [Game(vehicle, budget).play() for vehicle in vehicles if needs_decisions(vehicle)]
    settled = [link for vehicle in vehicles if not needs_decisions(vehicle) for link in vehicle.links]
    return Finding(True, "decoupling", games=games, settled=settled, couplings=fleet.couplings)


def by_extremes(part: Network, finals: Set[int], budget: Budget) -> Finding | None:
    """A no if no options survive the longest or the shortest run, even when the agent knows it ahead."""
    worlds = sorted({c for link in part.links for c, _ in link.label if part.choices[c].by_world})
    last = {choice: len(part.choices[choice].rewards) - 1 for choice in worlds}
    for outcomes in [last, dict.fromkeys(worlds, 0)] if worlds else [last]:
        branch = part.given(outcomes)
        for bound in ("high", "low"):
            known = branch.with_links(
                link._replace(low=getattr(link, bound), high=getattr(link, bound), contingent=False)
                if link.contingent
                else link
                for link in branch.links
            )
            search = AssignmentSearch(known, "fixed", budget)
            if search.run() is None:
                return lost("a run that no options survive", (branch.links[p] for p in search.suspects))
    return None


def by_neighbours(part: Network, finals: Set[int], budget: Budget) -> Finding | None:
    """A no if two vehicles that are linked cannot both be kept."""
    fleet = find_fleet(part, finals)
    pairs = {frozenset(fleet.vehicle_of[event] for event in link.ends): None for link in fleet.couplings}
    for pair in pairs if len(pairs) > 1 else ():
        between = [k for k in fleet.couplings if {fleet.vehicle_of[event] for event in k.ends} == pair]
        vehicles = [fleet.vehicles[i] for i in sorted(pair)]
        if not Game(part.with_links([*vehicles[0].links, *vehicles[1].links, *between]), budget).play().won:
            return lost("zone game on two vehicles", _real_links(fleet, vehicles))
    return None


def _real_links(fleet: Fleet, vehicles: list[Network]) -> list[TickLink]:
    """The vehicles' links, and the couplings that make their events happen in every run."""
    links = [link for vehicle in vehicles for link in vehicle.links]
    events = {event for link in links for event in link.ends}
    return links + [link for link in fleet.couplings if events.intersection(link.ends)]
