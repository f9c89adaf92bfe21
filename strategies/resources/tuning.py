"""Look for an order of the holds that ends the plan earlier than one that is known to work.

The solver gives timetables for the longest durations, for the mean ones, and for single runs. Each is
chained into an order, freed of the pairs that are not needed, and scored on the same runs. The effort is
counted in work, so every machine finds the same order.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress

from strategies.basics.budget import OutOfBudget
from strategies.networks.network import Network, TickLink
from strategies.resources.chains import chained, pruned
from strategies.resources.holds import Pair
from strategies.resources.listing import completed_times, list_schedule
from strategies.resources.makespans import Makespans
from strategies.resources.models import Scenario, ScheduleModel
from strategies.resources.orders import OrderSearch

EFFORT = 0.04  # The solver has this for each timetable.
TIMETABLES = 10
CHAININGS = 3


def best_order(
    search: OrderSearch, makespans: Makespans, known: list[Pair] | None
) -> tuple[float, list[Pair]] | None:
    """The mean makespan and the pairs of the best controllable order that is found within the search's
    budget.
    """
    best: tuple[float, list[Pair]] | None = None
    tried: set[frozenset[Pair]] = set()
    with suppress(OutOfBudget):
        for pairs in _candidates(search, makespans, known):
            if frozenset(pairs) not in tried:
                tried.add(frozenset(pairs))
                mean = makespans.mean(search.ordered(pairs))
                better = mean is not None and (best is None or mean < best[0])
                if (
                    mean is not None
                    and better
                    and (search.level != "strong" or not search.rejection(pairs, 1))
                ):
                    best = mean, pairs
    return best


def _candidates(search: OrderSearch, makespans: Makespans, known: list[Pair] | None) -> Iterator[list[Pair]]:
    network, overlaps, rng = search.network, search.overlaps, random.Random(0)
    holds = range(len(overlaps.holds))
    if known is not None:
        yield known
        yield pruned(overlaps, known, holds)
    longest = {link.end: link.high for link in network.links if link.contingent}
    means = {link.end: (link.low + link.high) // 2 for link in network.links if link.contingent}
    for number, durations in enumerate([longest, means, *makespans.runs][:TIMETABLES]):
        if number % 2 == 0:  # Longer durations make an order that is more often controllable.
            durations = {end: (ticks + longest[end]) // 2 for end, ticks in durations.items()}
        if (times := _timetable(search, _with_durations(network, durations), number)) is None:
            continue
        pairs = chained(overlaps, times, times)
        yield pruned(overlaps, pairs, [times[hold.start] for hold in overlaps.holds])
        for _ in range(CHAININGS - 1):
            yield pruned(overlaps, pairs, rng.sample(holds, len(holds)))


def _with_durations(network: Network, durations: Mapping[int, int]) -> Network:
    """Durations are rounded to a tenth of their link's width, which keeps the solver's numbers small."""

    def fixed(link: TickLink) -> TickLink:
        width = link.high - link.low
        ticks = link.low + width * round(10 * (durations[link.end] - link.low) / max(width, 1)) // 10
        return link._replace(low=ticks, high=ticks)

    return network.with_links(fixed(link) if link.contingent else link for link in network.links)


def _timetable(search: OrderSearch, known: Network, seed: int) -> list[int] | None:
    model = ScheduleModel(known, search.budget)
    table = model.add_timetable(Scenario())
    model.add_capacities(table, table)
    model.minimise_makespan(table)
    if listed := list_schedule(known, search.budget):
        model.suggest(table, listed)
    if model.solve(EFFORT, seed) in ("optimal", "feasible"):
        return completed_times(known, model.times(table))
    return None
