# cython: language_level=3
"""Why the total ruled out a better option: play the rest of the longest run both ways, and compare."""

from typing import NamedTuple

import cython
from cython.cimports.dispatcher.core.lookup import Lookup
from cython.cimports.strategies.native import INFINITY, Fit, Ints, i64

MOST_MOVES = 300  # The live loop waits for this, so a long run is only begun.


class Forgone(NamedTuple):
    """`option` was safe too, but makes only `poorer` grains sure, where `richer` are.

    In the longest run the agent makes the picks `here` after what it took, and `there` after that option.
    """

    option: int
    richer: int
    poorer: int
    here: dict[int, int]
    there: dict[int, int]


def forgone(lookup: Lookup, size: i64, state: i64, move: i64, now: i64) -> dict[int, Forgone]:
    """The safe, better option that the coming move passes over, by its choice; or nothing."""
    taken = Fit(move, now, now, 0)
    rival = lookup.rival(state, taken)
    if rival.move < 0:
        return {}
    here, there = _longest_run(lookup, size, taken), _longest_run(lookup, size, rival)
    choice = next(choice for choice, option in here.items() if there.get(choice, option) != option)
    totals = lookup.total(move, now), lookup.total(rival.move, rival.low)
    return {choice: Forgone(there[choice], totals[0], totals[1], here, there)}


@cython.cfunc
def _longest_run(lookup: Lookup, size: i64, fit: Fit) -> dict:  # type: ignore[type-arg]
    real, real_floors = lookup.times, lookup.floors
    times, floors = cython.declare(Ints), cython.declare(Ints)
    event: i64
    i: i64
    for event in range(size):
        times.push_back(real[event])
    floors.assign(size, 0)
    lookup.times, lookup.floors = times.data(), floors.data()
    picks = {}
    try:
        for _ in range(MOST_MOVES):
            row, now = lookup.moves[fit.move], fit.low
            if row.event >= 0:
                times[row.event] = now
            for i in range(row.first_pick, row.end_pick):
                picks[lookup.picks[2 * i]] = lookup.picks[2 * i + 1]
            fit, news = lookup.next_move(row.target, now, False), lookup.first_arrival(row.target, now, -1)
            if news.move >= 0 and news.high <= min(fit.low, INFINITY - 1):
                event = lookup.moves[news.move].event
                times[event] = max(news.high, now)
                fit = lookup.arrival(row.target, event, times[event])
            if fit.move < 0:
                break
    finally:
        lookup.times, lookup.floors = real, real_floors
    return picks
