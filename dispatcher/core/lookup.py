# cython: language_level=3
"""Read the next move from the tables of envelopes (thesis Fig. 4.16).

The times of the past are known, so each zone is an interval of *now*. Where the past itself breaks
a zone's bounds, the ticks by which it does are the zone's *miss*.
"""

from typing import TYPE_CHECKING

import cython
from cython.cimports.strategies.native import (
    INFINITY,
    Fit,
    IntPointer,
    IntView,
    MovePointer,
    StatePointer,
    ZoneBoundPointer,
    i64,
)

from strategies.compiling import program
from strategies.compiling.arrays import Numbers
from strategies.envelopes import moves

NOW = cython.declare(i64, moves.NOW)
NO_MOVE = cython.declare(i64, -1)
ARRIVE = cython.declare(i64, moves.MoveKind.ARRIVE)
COMMIT = cython.declare(i64, moves.MoveKind.COMMIT)


@cython.cfunc
def _first(values: Numbers) -> IntPointer:
    view: IntView = values
    first: IntPointer = cython.address(view[0])
    return first


class Lookup:
    """`times` and `floors` point into the follower: when each event happened, and may first happen."""

    if TYPE_CHECKING:  # the fields are in lookup.pxd, which mypy does not read
        tables: program.Tables
        states: StatePointer
        moves: MovePointer
        picks: IntPointer
        zones: IntPointer
        bounds: ZoneBoundPointer
        times: IntPointer
        floors: IntPointer
        ranks: list[list[int]]

    def __init__(self, tables: program.Tables, ranks: list[list[int]]) -> None:
        self.tables = tables  # keeps the arrays alive
        self.states = cython.cast(StatePointer, _first(tables.states))
        self.moves = cython.cast(MovePointer, _first(tables.moves))
        self.bounds = cython.cast(ZoneBoundPointer, _first(tables.bounds))
        self.picks, self.zones = _first(tables.picks), _first(tables.zones)
        self.times = self.floors = self.picks
        self.ranks = ranks

    def arrival(self, state: i64, event: i64, now: i64) -> Fit:
        """The best options that are safe now that the event is observed, or else the nearest."""
        best = Fit(NO_MOVE, now, now, INFINITY)
        move: i64
        for move in range(self.states[state].first_move, self.states[state].end_move):
            if self.moves[move].kind == ARRIVE and self.moves[move].event == event:
                # Waiting cannot mend an arrival's lower bounds, so they count as a miss too.
                fit = self._narrow(
                    self.moves[move].first_bound, self.moves[move].end_bound, NOW, Fit(move, now, now, 0)
                )
                fit = self._fit_zones(self.moves[move].target, NOW, fit)
                if fit.miss < best.miss or best.move == NO_MOVE:
                    best = Fit(move, now, now, fit.miss)
                if best.miss == 0:
                    break
        return best

    def next_move(self, state: i64, now: i64, astray: cython.bint) -> Fit:
        """What the agent does next unless something is observed first; no move if it only waits."""
        best = Fit(NO_MOVE, INFINITY, INFINITY, 0)
        acts: cython.bint = False
        move: i64
        for move in range(self.states[state].first_move, self.states[state].end_move):
            if self.moves[move].kind == ARRIVE or self.moves[move].kind == COMMIT:
                continue
            acts = True
            fit = self._fit(move, now)
            if fit.miss == 0 and self.states[state].patient:
                return fit
            if fit.miss == 0 and fit.low < best.low:
                best = fit
        if best.move != NO_MOVE:
            return self._preferred(state, best, best.low)
        if acts and (astray or self._fit_zones(state, NOW, Fit(NO_MOVE, now, now, 0)).miss):
            return self._nearest(state, now)
        return best

    def latest(self, state: i64, move: i64, time: i64) -> i64:
        """Until when the move, made at `time`, could have been put off."""
        row = self.moves[move]
        fit = self._narrow(row.first_bound, row.end_bound, row.event, Fit(move, time, INFINITY, 0))
        waiting = self._safe_until(state, NOW, Fit(move, time, INFINITY, 0))
        return min(self._safe_until(row.target, row.event, fit), waiting)

    def _preferred(self, state: i64, best: Fit, now: i64) -> Fit:
        """A move that takes a better option of the same choice, if one is safe at the same time."""
        if self.moves[best.move].first_pick == self.moves[best.move].end_pick:
            return best
        move: i64
        for move in range(self.states[state].first_move, self.states[state].end_move):
            if self.moves[move].kind != ARRIVE and self._compare(move, best.move) < 0:
                fit = self._fit(move, now)
                if fit.miss == 0 and fit.low == now:
                    best = fit
        return best

    def _nearest(self, state: i64, now: i64) -> Fit:
        """Outside every envelope: the earliest move, with the options that miss by least."""
        best = Fit(NO_MOVE, INFINITY, INFINITY, INFINITY)
        move: i64
        for alternatives in range(2):
            earliest = best.move
            for move in range(self.states[state].first_move, self.states[state].end_move):
                if self.moves[move].kind == ARRIVE or self.moves[move].kind == COMMIT:
                    continue
                fit = self._fit(move, now)
                if not alternatives:
                    better = fit.low < best.low
                else:
                    rival = (
                        self.moves[move].event == self.moves[earliest].event
                        or self._compare(move, earliest) != 0
                    )
                    better = rival and (fit.miss < best.miss or (fit.miss == best.miss and move < best.move))
                if better and fit.low < INFINITY:
                    best = fit
            if best.move == NO_MOVE:
                break
        return best

    def _compare(self, one: i64, other: i64) -> i64:
        """Negative if the first move takes the better option of a choice that both make; 0 if they agree."""
        i: i64
        k: i64
        for i in range(self.moves[one].first_pick, self.moves[one].end_pick):
            for k in range(self.moves[other].first_pick, self.moves[other].end_pick):
                if self.picks[2 * i] == self.picks[2 * k] and self.picks[2 * i + 1] != self.picks[2 * k + 1]:
                    ranks = self.ranks[self.picks[2 * i]]
                    return ranks[self.picks[2 * i + 1]] - ranks[self.picks[2 * k + 1]]
        return 0

    def _fit(self, move: i64, now: i64) -> Fit:
        row = self.moves[move]
        floor: i64 = now if row.event == NOW else max(now, self.floors[row.event])
        if floor >= INFINITY:
            return Fit(move, INFINITY, INFINITY, INFINITY)
        fit = self._narrow(row.first_bound, row.end_bound, row.event, Fit(move, floor, INFINITY, 0))
        return self._fit_zones(row.target, row.event, fit)

    def _fit_zones(self, state: i64, event: i64, start: Fit) -> Fit:
        """The state's zone that misses by least, and of those the earliest."""
        best = Fit(start.move, start.low, start.high, INFINITY)
        zone: i64
        for zone in range(self.states[state].first_zone, self.states[state].end_zone):
            needed = self._narrow(self.zones[3 * zone], self.zones[3 * zone + 1], event, start)
            fit = self._narrow(self.zones[3 * zone + 1], self.zones[3 * zone + 2], event, needed)
            if fit.low > fit.high:  # after an early arrival, a given bound is no reason to miss a deadline
                fit.miss += fit.low - fit.high
                fit.low = max(needed.low, fit.high)
            if fit.miss < best.miss or (fit.miss == best.miss and fit.low < best.low):
                best = fit
        return best

    def _narrow(self, first: i64, end: i64, event: i64, fit: Fit) -> Fit:
        """Apply bounds in which `event`, like NOW, is the time being sought."""
        i: i64
        for i in range(first, end):
            bound = self.bounds[i]
            from_now: cython.bint = bound.start == NOW or bound.start == event
            to_now: cython.bint = bound.end == NOW or bound.end == event
            if from_now and to_now:
                fit.miss += max(-bound.most, 0)
            elif to_now:
                fit.high = min(fit.high, self.times[bound.start] + bound.most)
            elif from_now:
                fit.low = max(fit.low, self.times[bound.end] - bound.most)
            else:
                fit.miss += max(self.times[bound.end] - self.times[bound.start] - bound.most, 0)
        return fit

    def _safe_until(self, state: i64, event: i64, start: Fit) -> i64:
        """The end of the unbroken stretch of zones that holds `start.low`, or where it was missed."""
        until = min(self._fit_zones(state, event, start).high, start.high)
        grown: cython.bint = until >= start.low
        zone: i64
        while grown:
            grown = False
            for zone in range(self.states[state].first_zone, self.states[state].end_zone):
                fit = self._narrow(self.zones[3 * zone], self.zones[3 * zone + 2], event, start)
                if fit.miss == 0 and fit.low <= until + 1 and fit.high > until:
                    until, grown = fit.high, True
        return until
