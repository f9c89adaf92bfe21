"""A quick timetable by list scheduling: whenever units are free, the most urgent hold that is ready starts.

It takes every duration at its longest and every link as active, and heeds no upper bound but deadlines. So it
only proposes an order. That is enough for most plans with some slack, and for those too large for a solver.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping

from strategies.basics.budget import Budget
from strategies.networks.network import ORIGIN, Network
from strategies.networks.precedence import precedences
from strategies.plan.ticks import INFINITY
from strategies.resources.holds import holds_of
from strategies.resources.overlaps import successors_first

WORK_PER_EVENT = 1_000


class _Lags:
    """The least time from each event to those that follow it, with no cycle. `order` starts at the last."""

    def __init__(self, network: Network) -> None:
        self.after: dict[int, dict[int, int]] = defaultdict(dict)
        for earlier, later, lag, position in precedences(network.links):
            link = network.links[position]
            least = link.high if link.contingent else lag
            self.after[earlier][later] = max(least, self.after[earlier].get(later, 0))
        self.order = successors_first({e: list(out) for e, out in self.after.items()}, range(network.size))
        place = {event: place for place, event in enumerate(self.order)}
        for event, out in self.after.items():
            self.after[event] = {later: lag for later, lag in out.items() if place[later] < place[event]}


def completed_times(network: Network, known: Mapping[int, int]) -> list[int]:
    """A time for every event: the known one, or else the earliest that follows from those."""
    lags, times = _Lags(network), [known.get(event, 0) for event in range(network.size)]
    for event in reversed(lags.order):
        for later, lag in lags.after[event].items():
            if later not in known:
                times[later] = max(times[later], times[event] + lag)
    return times


def list_schedule(network: Network, budget: Budget) -> list[int] | None:
    """A time for every event, or None if the holds came to wait for each other."""
    lags = _Lags(network)
    latest = _latest_times(network, lags)
    taken: dict[int, Counter[int]] = defaultdict(Counter)
    for hold in holds_of(network):
        taken[hold.start].update(hold.units)
        taken[hold.end].subtract(hold.units)
    unstoppable = {ORIGIN, *(link.end for link in network.links if link.contingent)}
    missing = Counter(later for out in lags.after.values() for later in out)
    times, free = [0] * network.size, list(network.capacities)

    def entry(event: int) -> tuple[int, bool, int, int]:
        takes = event not in unstoppable and any(units > 0 for units in taken[event].values())
        return times[event], takes, latest[event], event

    agenda = sorted(entry(event) for event in range(network.size) if not missing[event])
    blocked: dict[int, list[int]] = defaultdict(list)  # By the resource that they lack.
    while agenda:
        budget.spend(WORK_PER_EVENT)
        now, takes, _, event = heapq.heappop(agenda)
        lacking = [resource for resource, units in taken[event].items() if units > max(free[resource], 0)]
        if takes and lacking:
            blocked[lacking[0]].append(event)
            continue
        times[event] = now
        for resource, units in taken[event].items():
            free[resource] -= units
            for waiting in blocked.pop(resource, ()) if units < 0 else ():
                heapq.heappush(agenda, (now, True, latest[waiting], waiting))
        for later, lag in lags.after[event].items():
            times[later] = max(times[later], now + lag)
            missing[later] -= 1
            if not missing[later]:
                heapq.heappush(agenda, entry(later))
    return None if blocked else times


def _latest_times(network: Network, lags: _Lags) -> list[int]:
    """How late each event may be for the deadlines. Without one, the longest way to go is the most urgent."""
    deadlines = [(k.end, k.high) for k in network.links if k.start == ORIGIN and not k.contingent]
    deadlines += [(k.start, -k.low) for k in network.links if k.end == ORIGIN]
    latest = [max((time for _, time in deadlines if time < INFINITY), default=0)] * network.size
    for event, time in deadlines:
        latest[event] = min(latest[event], time)
    for event in lags.order:
        latest[event] = min([latest[event], *(latest[e] - lag for e, lag in lags.after[event].items())])
    return latest
