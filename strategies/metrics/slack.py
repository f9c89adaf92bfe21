"""Measures of the slack in a network without choices (thesis §2.3).

The thesis counts activities. A plan has events, so each event but the origin counts as an activity.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from strategies.basics.budget import Budget
from strategies.checking.levels.strong import WorstCase
from strategies.networks.network import ORIGIN, Network, TickLink
from strategies.optimising.distances import Distances, distances, link_edges, time_in_a_row
from strategies.optimising.highs import Solver
from strategies.optimising.linear import TICK, Linear, Model


def events_of(network: Network) -> list[int]:
    """The events that some link touches, without the origin."""
    return sorted({event for link in network.links for event in link.ends} - {ORIGIN})


def fair_horizon(network: Network, budget: Budget) -> float | None:
    """In ticks: the plan's last deadline; if some event has none, time to do everything in a row as well.

    None if the links contradict each other.
    """
    table = distances(network.size, network.links, math.inf, budget)
    if table is None:
        return None
    latest = table[ORIGIN, events_of(network)]
    deadline = float(latest[np.isfinite(latest)].max(initial=0.0))
    return deadline if np.isfinite(latest).all() else max(deadline, time_in_a_row(network.links))


def flexibility(table: Distances, events: list[int]) -> float | None:
    """Equation 2.3: the share of pairs of events that may happen in either order."""
    later = table[np.ix_(events, events)] > 0
    return _per_pair(float((later & later.T).sum()), events)


def fluidity(table: Distances, events: list[int], horizon: float) -> float | None:
    """Equation 2.4: the mean width of the distance between two events, in per cent of the horizon."""
    widths = 2 * float(table[np.ix_(events, events)].sum())
    return _per_pair(100 * widths / horizon if horizon else 0.0, events)


def disruptability(table: Distances, events: list[int]) -> float | None:
    """Equation 2.5: the mean of an event's slack over the number of events that move if it uses it all."""
    earliest, latest = -table[events, ORIGIN], table[ORIGIN, events]
    pushed_to = latest[:, None] - table[np.ix_(events, events)].T
    moved = np.maximum((pushed_to > earliest).sum(axis=1), 1)
    return float(np.mean((latest - earliest) / moved)) * TICK if events else None


def improved_fluidity(network: Network, horizon: float, budget: Budget) -> float | None:
    """Equation 2.6: the greatest total width of windows within which events may move independently."""
    return _widest_windows(network.links, events_of(network), horizon, budget)


def strong_fluidity(network: Network, horizon: float, budget: Budget) -> float | None:
    """The same for the agent's own events, against every outcome; None if no timetable always works."""
    events = events_of(network)
    deadlines = [TickLink(ORIGIN, event, 0, round(horizon)) for event in events]
    worst = WorstCase(network.with_links([*network.links, *deadlines])).network
    observed = {link.end for link in network.links if link.contingent}
    return _widest_windows(worst.links, [e for e in events if e not in observed], horizon, budget)


def _per_pair(total: float, events: list[int]) -> float | None:
    return total / (len(events) * (len(events) - 1)) if len(events) > 1 else None


def _widest_windows(
    links: Iterable[TickLink], events: list[int], horizon: float, budget: Budget
) -> float | None:
    model = Model()
    opens, closes = {ORIGIN: Linear()}, {ORIGIN: Linear()}
    for event in events:
        opens[event] = model.add_column(0.0, horizon * TICK, 1.0)
        closes[event] = model.add_column(0.0, horizon * TICK, -1.0)
        model.require(closes[event] - opens[event])
    for link in links:
        for start, end, weight in link_edges(link):
            model.require((Linear() if start == end else opens[start] - closes[end]) + weight * TICK)
    point, cost, _ = Solver(model.columns, model.rows).solve_warm(budget)
    return None if point is None else -cost
