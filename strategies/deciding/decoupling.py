"""Replace the links between vehicles by windows from the origin that imply them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Set
from typing import NamedTuple

from strategies.networks.contention import contested
from strategies.networks.network import ORIGIN, Network, TickLink
from strategies.networks.precedence import precedences
from strategies.networks.splitting import Groups, split, ties
from strategies.plan.ticks import INFINITY, LONGEST_RUN


class Fleet(NamedTuple):
    """A part without its `couplings`, which are requirements that hold in every run."""

    vehicles: list[Network]
    couplings: list[TickLink]
    vehicle_of: dict[int, int]  # The keys are events.


def find_fleet(part: Network, finals: Set[int]) -> Fleet:
    """A vehicle is what contingent links, choices and resources hold together, continued link by link."""
    shared = {ORIGIN, *finals}
    groups, loose, fought_over = Groups(), [], contested(part)
    entered, left = set(), set()
    for link in part.links:
        if link.contingent or link.label or link.holding:
            groups.join([*(e for e in link.ends if e not in shared), *ties(part, link, fought_over)])
            if link.start != ORIGIN or link.contingent:
                entered.add(link.end)
            left.add(link.start)
        elif not shared.intersection(link.ends):
            loose.append(link)
    for earlier, later, _, _ in precedences(loose):
        if earlier not in left and later not in entered:
            groups.join([earlier, later])
            left.add(earlier)
            entered.add(later)
    couplings = [link for link in loose if groups.find(link.start) != groups.find(link.end)]
    cut = set(couplings)
    anchors = [TickLink(ORIGIN, e, 0, INFINITY) for e in sorted({e for link in couplings for e in link.ends})]
    vehicles = split(part.with_links([*(link for link in part.links if link not in cut), *anchors]), finals)
    vehicle_of = {e: i for i, vehicle in enumerate(vehicles) for link in vehicle.links for e in link.ends}
    return Fleet(vehicles, couplings, vehicle_of)


def decouple(fleet: Fleet, controllable: Callable[[Network], bool]) -> list[Network] | None:
    """The vehicles with windows that each can keep, or None if this way finds none.

    Every window opens at 0. Each vehicle closes its own as soon as it can, and that opens its
    neighbours' later, as the couplings demand, until nothing moves.
    """
    # For each event: the events whose windows open after its own closes, and how long after.
    demands: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for start, end, low, high, *_ in fleet.couplings:
        if low > -INFINITY:
            demands[start].append((end, low))
        if high < INFINITY:
            demands[end].append((start, -high))
    opens: list[dict[int, int]] = [{} for _ in fleet.vehicles]
    for event in sorted({event for link in fleet.couplings for event in link.ends}):
        opens[fleet.vehicle_of[event]][event] = 0
    links = [*fleet.couplings, *(link for vehicle in fleet.vehicles for link in vehicle.links)]
    grain = math.gcd(*(abs(b) for link in links for b in (link.low, link.high) if abs(b) < INFINITY)) or 1
    result, closed = list(fleet.vehicles), dict[int, int]()
    unsettled = dict.fromkeys(range(len(result)))
    while unsettled:
        i = next(iter(unsettled))
        del unsettled[i]
        windows = {event: TickLink(ORIGIN, event, low, INFINITY) for event, low in opens[i].items()}
        vehicle = fleet.vehicles[i]
        if not controllable(vehicle.with_links([*vehicle.links, *windows.values()])):
            return None
        for event in filter(demands.__contains__, windows):
            least = max(opens[i][event], closed.get(event, 0))
            closed[event] = _close(vehicle, windows, event, least, grain, controllable)
            for other, lag in demands[event]:
                neighbour = fleet.vehicle_of[other]
                if opens[neighbour][other] < closed[event] + lag:
                    opens[neighbour][other] = closed[event] + lag
                    unsettled[neighbour] = None
            if closed[event] > LONGEST_RUN:
                return None
        result[i] = vehicle.with_links([*vehicle.links, *windows.values()])
    return result


def _close(
    vehicle: Network,
    windows: dict[int, TickLink],
    event: int,
    least: int,
    grain: int,
    controllable: Callable[[Network], bool],
) -> int:
    """Give the event's window the least upper end, from `least` on, that the vehicle can keep."""

    def keeps(grains: int) -> bool:
        windows[event] = windows[event]._replace(high=least + grains * grain)
        return controllable(vehicle.with_links([*vehicle.links, *windows.values()]))

    too_few, enough = -1, 0
    while least + enough * grain <= LONGEST_RUN and not keeps(enough):
        too_few, enough = enough, 8 * enough + 7
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if keeps(middle) else (middle, enough)
    windows[event] = windows[event]._replace(high=least + enough * grain)
    return windows[event].high
