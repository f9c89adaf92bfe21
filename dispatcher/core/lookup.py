# cython: language_level=3
"""Read the next move from the tables of envelopes (thesis Fig. 4.16).

The times of the past are known, so each zone is an interval of *now*. Where the past itself breaks
a zone's bounds, the ticks by which it does are the zone's *miss*. Where the plan prefers the total, a
*goal* is the reward that the rest of the run must stay sure of.
"""

from typing import TYPE_CHECKING

import cython
from cython.cimports.strategies.native import (
    INFINITY,
    Fit,
    IntLists,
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
PATIENT = cython.declare(i64, program.PATIENT)
OVERLOADED = cython.declare(i64, program.OVERLOADED)
NO_GOAL = cython.declare(i64, -INFINITY)


@cython.cfunc
def _first(values: Numbers) -> IntPointer:
    view: IntView = values
    first: IntPointer = cython.address(view[0])
    return first


class Lookup:
    """`times`, `floors` and `made` point into the follower.

    They have the time at which each event happened, the first at which it may, and each choice's pick.
    """

    if TYPE_CHECKING:  # The fields are in lookup.pxd, which mypy does not read.
        tables: program.Tables
        states: StatePointer
        moves: MovePointer
        picks: IntPointer
        zones: IntPointer
        bounds: ZoneBoundPointer
        times: IntPointer
        floors: IntPointer
        made: IntPointer
        ladders: IntPointer
        tiers: IntPointer
        gains: IntPointer
        for_total: bool
        ranks: IntLists

    def __init__(self, tables: program.Tables, ranks: list[list[int]]) -> None:
        self.tables = tables  # This keeps the arrays alive.
        self.states = cython.cast(StatePointer, _first(tables.states))
        self.moves = cython.cast(MovePointer, _first(tables.moves))
        self.bounds = cython.cast(ZoneBoundPointer, _first(tables.bounds))
        self.picks, self.zones = _first(tables.picks), _first(tables.zones)
        self.ladders, self.tiers, self.gains = (
            _first(tables.ladders),
            _first(tables.tiers),
            _first(tables.gains),
        )
        self.for_total = len(tables.ladders) > 0
        self.times = self.floors = self.made = self.picks
        self.ranks.resize(len(ranks))
        for choice, own in enumerate(ranks):
            for rank in own:
                self.ranks[choice].push_back(rank)

    def arrival(self, state: i64, event: i64, now: i64) -> Fit:
        """The best options that are safe now that the event is observed, or else the nearest."""
        best = Fit(NO_MOVE, now, now, INFINITY)
        most: i64 = NO_GOAL
        move: i64
        for move in range(self.states[state].first_move, self.states[state].end_move):
            row = self.moves[move]
            if row.kind != ARRIVE or row.event != event or self._contradicts(move):
                continue
            # Waiting cannot mend an arrival's lower bounds, so they count as a miss too.
            fit = self._narrow(row.first_bound, row.end_bound, NOW, Fit(move, now, now, 0))
            fit = self._fit_zones(
                self.states[row.target].first_zone, self.states[row.target].end_zone, NOW, fit
            )
            total: i64 = self.total(move, now) if self.for_total and fit.miss == 0 else NO_GOAL
            if fit.miss < best.miss or total > most or best.move == NO_MOVE:
                best, most = Fit(move, now, now, fit.miss), total
            if best.miss == 0 and not self.for_total:
                break
        return best

    def next_move(self, state: i64, now: i64, astray: cython.bint) -> Fit:
        """What the agent does next unless something is observed first; no move if it only waits."""
        if self.for_total and not astray:
            best = self._richest(state, now)
            if best.miss == 0:
                return best
        best = self._safe(state, now, NO_GOAL)
        if best.move != NO_MOVE or best.miss:
            return best
        row = self.states[state]
        if astray or self._fit_zones(row.first_zone, row.end_zone, NOW, Fit(NO_MOVE, now, now, 0)).miss:
            return self._nearest(state, now)
        return self._nearest(state, now) if self._kept_waiting(state, now) else best

    def latest(self, state: i64, move: i64, time: i64) -> i64:
        """Until when the move, made at `time`, could take effect with all else in its part as it is."""
        row = self.moves[move]
        fit = self._narrow(row.first_bound, row.end_bound, row.event, Fit(move, time, INFINITY, 0))
        waiting = self._safe_until(state, NOW, Fit(move, time, INFINITY, 0))
        until = min(self._safe_until(row.target, row.event, fit), waiting)
        # After an arrival the same move may no longer be there.
        return min(until, self.first_arrival(state, time, NOW).low)

    def idle_until(self, state: i64, now: i64) -> i64:
        """Until when the agent may do nothing in this state, whatever arrives. It looks one arrival ahead."""
        row = self.states[state]
        if row.first_move == row.end_move:
            return INFINITY
        until = self._safe_until(state, NOW, Fit(NO_MOVE, now, INFINITY, 0))
        first = self.first_arrival(state, now, NOW)
        if first.low >= until:
            return max(until, now)
        event = self.moves[first.move].event
        until = min(until, self.first_arrival(state, now, event).low)
        before: i64 = self.times[event]
        move: i64
        zone: i64
        for move in range(row.first_move, row.end_move):
            step = self.moves[move]
            if step.kind != ARRIVE or step.event != event:
                continue
            start = self._narrow(step.first_bound, step.end_bound, event, Fit(move, now, INFINITY, 0))
            target = self.states[step.target]
            for zone in range(target.first_zone, target.end_zone):
                fit = self._narrow(self.zones[3 * zone], self.zones[3 * zone + 2], event, start)
                if fit.miss == 0 and fit.low <= fit.high:
                    # The earliest arrival in a zone leaves the least time after it.
                    self.times[event] = fit.low
                    after = Fit(move, fit.low, fit.low if target.manner == OVERLOADED else INFINITY, 0)
                    after = self._narrow(self.zones[3 * zone], self.zones[3 * zone + 2], NOW, after)
                    until = min(until, after.high, self.first_arrival(step.target, fit.low, NOW).low)
        self.times[event] = before
        return max(until, now)

    def total(self, move: i64, now: i64) -> i64:
        """What is sure if the move is made now, with its own picks.

        Only a plan that prefers the total has this.
        """
        tier = self._tier(
            self.moves[move].target, self.moves[move].event if self.moves[move].kind else NOW, now
        )
        return NO_GOAL if tier < 0 else self.gains[move] + self.tiers[3 * tier]

    def rival(self, state: i64, taken: Fit) -> Fit:
        """A safe move with a better option than the one taken, which only the total speaks against."""
        best, row = Fit(NO_MOVE, INFINITY, INFINITY, 0), self.moves[taken.move]
        move: i64
        for move in range(self.states[state].first_move, self.states[state].end_move):
            other = self.moves[move]
            alike: cython.bint = other.event == row.event if row.kind == ARRIVE else other.kind != ARRIVE
            if alike and self._compare(move, taken.move) < 0 and not self._contradicts(move):
                fit = self._fit(move, taken.low, NO_GOAL)
                if fit.miss == 0 and (row.kind != ARRIVE or fit.low == taken.low) and best.move == NO_MOVE:
                    best = fit
        return best

    def first_arrival(self, state: i64, now: i64, other_than: i64) -> Fit:
        """The arrival that can come first, and from when until when."""
        best = Fit(NO_MOVE, INFINITY, INFINITY, 0)
        move: i64
        for move in range(self.states[state].first_move, self.states[state].end_move):
            row = self.moves[move]
            if row.kind == ARRIVE and row.event != other_than:
                fit = self._narrow(row.first_bound, row.end_bound, row.event, Fit(move, now, INFINITY, 0))
                if fit.low < best.low:
                    best = fit
        return best

    def _richest(self, state: i64, now: i64) -> Fit:
        """The next move for the highest tier that holds. It has a miss if no tier can be followed."""
        tier = self._tier(state, NOW, now)
        while tier >= 0:
            best = self._safe(state, now, self.tiers[3 * tier])
            best.miss = best.move == NO_MOVE and self.first_arrival(state, now, NOW).move == NO_MOVE
            if tier + 1 == self.ladders[2 * state + 1]:
                return best
            # That nothing has arrived is news too, and may make a higher tier sure before the move is due.
            ahead = Fit(NO_MOVE, now + 1, INFINITY, 0)
            higher = self._fit_zones(self.tiers[3 * tier + 4], self.tiers[3 * tier + 5], NOW, ahead)
            if higher.miss or higher.low > best.low:
                return best
            now = higher.low
            tier = max(self._tier(state, NOW, now), tier + 1)
        return Fit(NO_MOVE, INFINITY, INFINITY, 1)

    def _safe(self, state: i64, now: i64, goal: i64) -> Fit:
        """The earliest safe move of the agent's. It has a miss if the agent has no move here at all."""
        best = Fit(NO_MOVE, INFINITY, INFINITY, 1)
        move: i64
        for move in range(self.states[state].first_move, self.states[state].end_move):
            if self.moves[move].kind == ARRIVE or self.moves[move].kind == COMMIT:
                continue
            best.miss = 0
            fit = self._fit(move, now, goal)
            if fit.miss == 0 and self.states[state].manner != OVERLOADED and not self._relieves(state, fit):
                continue
            if fit.miss == 0 and self.states[state].manner == PATIENT:
                return fit
            if fit.miss == 0 and fit.low < best.low:
                best = fit
        return best if best.move == NO_MOVE else self._preferred(state, best, goal)

    def _relieves(self, first: i64, made: Fit) -> cython.bint:
        """Can any overload that the move causes be ended at once, without an arrival awaited in state
        `first`?

        Such an arrival is due in this very instant, so waiting for it costs nothing. If it is late instead,
        the wait keeps two tasks off one unit.
        """
        row = self.moves[made.move]
        target = self.states[row.target]
        if target.manner != OVERLOADED:
            return True
        before: i64 = self.times[max(row.event, 0)]
        if row.event > 0:
            self.times[row.event] = made.low
        found: cython.bint = False
        move: i64
        for move in range(target.first_move, target.end_move):
            step = self.moves[move]
            if found or step.kind == COMMIT or (step.kind == ARRIVE and self._awaits(first, step.event)):
                continue
            fit = self._narrow(step.first_bound, step.end_bound, step.event, Fit(move, made.low, made.low, 0))
            following = self.states[step.target]
            fit = self._fit_zones(following.first_zone, following.end_zone, step.event, fit)
            found = fit.miss == 0 and fit.low == made.low and self._relieves(first, fit)
        self.times[max(row.event, 0)] = before
        return found

    def _awaits(self, state: i64, event: i64) -> cython.bint:
        move: i64
        for move in range(self.states[state].first_move, self.states[state].end_move):
            if self.moves[move].kind == ARRIVE and self.moves[move].event == event:
                return True
        return False

    def _preferred(self, state: i64, best: Fit, goal: i64) -> Fit:
        """A move that is safe at the same time, and takes a better option or saves one from this move."""
        now, planned = best.low, best.move
        picking: cython.bint = self.moves[planned].first_pick < self.moves[planned].end_pick
        move: i64
        for move in range(self.states[state].first_move, self.states[state].end_move if picking else planned):
            # Only the commits that rescue an option are listed before other moves.
            rescues: cython.bint = self.moves[move].kind == COMMIT and move < planned == best.move
            if self.moves[move].kind != ARRIVE and (rescues or self._compare(move, best.move) < 0):
                fit = self._fit(move, now, goal)
                if fit.miss == 0 and fit.low == now and self._relieves(state, fit):
                    best = fit
        return best

    def _kept_waiting(self, state: i64, now: i64) -> cython.bint:
        """Did an overrun in another part release an event so late that a safe move was lost?"""
        move: i64
        for move in range(self.states[state].first_move, self.states[state].end_move):
            row = self.moves[move]
            if row.kind == ARRIVE or row.event == NOW or not now < self.floors[row.event] < INFINITY:
                continue
            floor: i64 = self.floors[row.event]
            self.floors[row.event] = now
            was_safe: cython.bint = self._fit(move, now, NO_GOAL).miss == 0
            self.floors[row.event] = floor
            if was_safe and self._fit(move, now, NO_GOAL).miss:
                return True
        return False

    def _nearest(self, state: i64, now: i64) -> Fit:
        """Outside every envelope: the earliest move, with the options that miss by least."""
        best = Fit(NO_MOVE, INFINITY, INFINITY, INFINITY)
        move: i64
        # A move may overload a resource only when nothing else can happen, since the overload might last.
        careful: cython.bint = self.states[state].manner != OVERLOADED
        for attempt in range(3):
            earliest = best.move
            for move in range(self.states[state].first_move, self.states[state].end_move):
                row = self.moves[move]
                if row.kind == ARRIVE or row.kind == COMMIT:
                    continue
                if careful and self.states[row.target].manner == OVERLOADED:
                    continue
                fit = self._fit(move, now, NO_GOAL)
                if earliest == NO_MOVE:
                    better = fit.low < best.low
                else:
                    rival = row.event == self.moves[earliest].event or self._compare(move, earliest) != 0
                    better = rival and (fit.miss < best.miss or (fit.miss == best.miss and move < best.move))
                if better and fit.low < INFINITY:
                    best = fit
            if best.move == NO_MOVE and not attempt and self.first_arrival(state, now, NOW).move == NO_MOVE:
                careful = False
            elif best.move == NO_MOVE or earliest != NO_MOVE:
                break
        return best

    def _contradicts(self, move: i64) -> cython.bint:
        """Does the move answer another outcome than the one observed? That pick comes first."""
        i: i64 = self.moves[move].first_pick
        if i == self.moves[move].end_pick:
            return False
        return 0 <= self.made[self.picks[2 * i]] != self.picks[2 * i + 1]

    def _compare(self, one: i64, other: i64) -> i64:
        """Negative if the first move takes the better option of a choice that both make; 0 if they agree."""
        i: i64
        k: i64
        for i in range(self.moves[one].first_pick, self.moves[one].end_pick):
            for k in range(self.moves[other].first_pick, self.moves[other].end_pick):
                if self.picks[2 * i] == self.picks[2 * k] and self.picks[2 * i + 1] != self.picks[2 * k + 1]:
                    ranks: IntPointer = self.ranks[self.picks[2 * i]].data()
                    return ranks[self.picks[2 * i + 1]] - ranks[self.picks[2 * k + 1]]
        return 0

    def _tier(self, state: i64, event: i64, now: i64) -> i64:
        """The highest of the state's tiers that holds now, or -1. They nest, so bisection finds it."""
        holding: i64 = self.ladders[2 * state] - 1
        failing: i64 = self.ladders[2 * state + 1]
        while failing - holding > 1:
            tier: i64 = (holding + failing) >> 1
            if self._fit_zones(
                self.tiers[3 * tier + 1], self.tiers[3 * tier + 2], event, Fit(0, now, now, 0)
            ).miss:
                failing = tier
            else:
                holding = tier
        return holding if holding >= self.ladders[2 * state] else -1

    def _fit(self, move: i64, now: i64, goal: i64) -> Fit:
        row = self.moves[move]
        floor: i64 = now if row.event == NOW or row.kind == ARRIVE else max(now, self.floors[row.event])
        if floor >= INFINITY:
            return Fit(move, INFINITY, INFINITY, INFINITY)
        fit = self._narrow(row.first_bound, row.end_bound, row.event, Fit(move, floor, INFINITY, 0))
        if goal == NO_GOAL:
            target = self.states[row.target]
            return self._fit_zones(target.first_zone, target.end_zone, row.event, fit)
        tier: i64
        for tier in range(self.ladders[2 * row.target], self.ladders[2 * row.target + 1]):
            if self.gains[move] + self.tiers[3 * tier] >= goal:
                return self._fit_zones(self.tiers[3 * tier + 1], self.tiers[3 * tier + 2], row.event, fit)
        return Fit(move, INFINITY, INFINITY, INFINITY)

    def _fit_zones(self, first: i64, end: i64, event: i64, start: Fit) -> Fit:
        """Of these zones, the one that misses by least, and of those the earliest."""
        best = Fit(start.move, start.low, start.high, INFINITY)
        zone: i64
        for zone in range(first, end):
            needed = self._narrow(self.zones[3 * zone], self.zones[3 * zone + 1], event, start)
            fit = self._narrow(self.zones[3 * zone + 1], self.zones[3 * zone + 2], event, needed)
            if fit.low > fit.high:  # After an early arrival, a given bound is no reason to be late.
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
        row = self.states[state]
        if row.manner == OVERLOADED and event == NOW:
            return start.low
        until = min(self._fit_zones(row.first_zone, row.end_zone, event, start).high, start.high)
        grown: cython.bint = until >= start.low
        zone: i64
        while grown:
            grown = False
            for zone in range(row.first_zone, row.end_zone):
                fit = self._narrow(self.zones[3 * zone], self.zones[3 * zone + 2], event, start)
                if fit.miss == 0 and fit.low <= until + 1 and fit.high > until:
                    until, grown = fit.high, True
        return until
