"""Shortest paths between all events, for plans small enough to hold such a table."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from strategies.basics.budget import Budget, OutOfBudget
from strategies.networks.network import ORIGIN, TickLink
from strategies.plan.ticks import INFINITY

MOST_EVENTS = 3_000

Distances = NDArray[np.float64]  # [u, v] is the most that v - u can be, in ticks


def link_edges(link: TickLink) -> list[tuple[int, int, int]]:
    """(u, v, w) for each finite bound, as `v - u <= w`."""
    edges = ((link.start, link.end, link.high), (link.end, link.start, -link.low))
    return [edge for edge in edges if edge[2] < INFINITY]


def time_in_a_row(links: Iterable[TickLink]) -> int:
    """If there is a strategy at all, there is one that is done by then."""
    return sum(link.high if link.contingent else max(link.low, -link.high, 0) for link in links)


def distances(size: int, links: Iterable[TickLink], horizon: float, budget: Budget) -> Distances | None:
    """With every event between the origin and the horizon; None if the links contradict each other.

    A contingent link counts as a requirement with its bounds.
    """
    if size > MOST_EVENTS:
        raise OutOfBudget(f"the plan passes the limit of {MOST_EVENTS:,} events for a table of all pairs")
    table = np.full((size, size), math.inf)
    table[ORIGIN, :], table[:, ORIGIN] = horizon, 0.0
    np.fill_diagonal(table, 0.0)
    for link in links:
        for start, end, weight in link_edges(link):
            table[start, end] = min(table[start, end], weight)
    for via in range(size):
        budget.poll("finding the distances between events")
        np.minimum(table, table[:, via, None] + table[via], out=table)
        if table.diagonal().min() < 0:
            return None
    return table
