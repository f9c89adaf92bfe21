# cython: language_level=3
"""Unions of zones: sets of times given by bounds on their differences.

A zone over n times is a matrix whose entry (a, b) is the most that time b comes after time a. It is
always kept closed, so no bound is looser than a path of others. The last time is *now*. Ticks are
integers, so the complement of `x <= c` is `x >= c + 1`, and no bound is strict.
"""

from __future__ import annotations

import cython
from cython.cimports.strategies.native import INFINITY, IntPointer, Ints, i64

from strategies.basics.budget import Budget, OutOfBudget

Bounds = list[tuple[int, int, int]]  # a, b, and the most that b comes after a
MOST_CELLS = cython.declare(i64, 1 << 25)
WORK_BETWEEN_REPORTS = cython.declare(i64, 100_000)


@cython.cfunc
@cython.exceptval(check=False)
def _constrain(zone: IntPointer, n: i64, a: i64, b: i64, most: i64) -> cython.bint:
    """Add a bound, and say whether anything is left."""
    x: i64
    y: i64
    if most >= zone[a * n + b]:
        return True
    if zone[b * n + a] + most < 0:
        return False
    for x in range(n):
        through = zone[x * n + a] + most
        if zone[x * n + a] < INFINITY and through < zone[x * n + b]:
            for y in range(n):
                if zone[b * n + y] < INFINITY:
                    zone[x * n + y] = min(zone[x * n + y], through + zone[b * n + y])
    return True


@cython.cfunc
@cython.exceptval(check=False)
def _intersect(zone: IntPointer, other: IntPointer, n: i64) -> cython.bint:
    a: i64
    b: i64
    for a in range(n):
        for b in range(n):
            if other[a * n + b] < zone[a * n + b] and not _constrain(zone, n, a, b, other[a * n + b]):
                return False
    return True


@cython.cfunc
@cython.exceptval(check=False)
def _inside(zone: IntPointer, other: IntPointer, n: i64) -> cython.bint:
    i: i64 = 0
    while i < n * n and zone[i] <= other[i]:
        i += 1
    return i == n * n


@cython.cfunc
@cython.exceptval(check=False)
def _plainly_apart(zone: IntPointer, other: IntPointer, n: i64) -> cython.bint:
    a: i64
    b: i64
    for a in range(n):
        for b in range(n):
            if zone[a * n + b] + other[b * n + a] < 0:
                return True
    return False


@cython.cfunc
@cython.exceptval(check=False)
def _union_is_convex(one: IntPointer, two: IntPointer, n: i64) -> cython.bint:
    """It is unless some point of the hull breaks a bound of each (Bagnara, Hill and Zaffanella)."""
    a: i64
    b: i64
    c: i64
    d: i64
    for a in range(n):
        for b in range(n):
            if one[a * n + b] >= two[a * n + b]:
                continue
            for c in range(n):
                back = max(one[c * n + b], two[c * n + b])
                for d in range(n):
                    if two[c * n + d] < one[c * n + d]:
                        forth = max(one[a * n + d], two[a * n + d])
                        if forth + back >= one[a * n + b] + two[c * n + d] + 2:
                            return False
    return True


@cython.cfunc
@cython.exceptval(check=False)
def _widen(zone: IntPointer, other: IntPointer, n: i64) -> cython.int:
    i: i64
    for i in range(n * n):
        zone[i] = max(zone[i], other[i])
    return 0


@cython.final
@cython.no_gc
@cython.cclass
class Zones:
    """A union of zones over `size` times, empty at first. Its work is charged to `budget`."""

    size: i64
    budget: Budget
    count: i64
    cells: Ints
    work: i64

    def __init__(self, size: i64, budget: Budget) -> None:
        self.size, self.budget = size, budget

    def __len__(self) -> int:
        return self.count

    @staticmethod
    def everything(size: i64, budget: Budget) -> Zones:
        zones: Zones = Zones(size, budget)
        zones.cells.assign(size * size, INFINITY)
        zones.count = 1
        a: i64
        for a in range(size):
            zones.cells[a * size + a] = 0
        return zones

    def within(self, bounds: Bounds) -> Zones:
        """The part in which all these bounds hold."""
        result = self._like()
        k: i64
        a: i64
        b: i64
        most: i64
        for k in range(self.count):
            zone = result._push(self._zone(k))
            for a, b, most in bounds:
                if not _constrain(zone, self.size, a, b, most):
                    result.count -= 1
                    break
        return result

    def add(self, other: Zones) -> None:
        k: i64
        for k in range(other.count):
            self._include(other._zone(k))

    def widen(self, source: Zones, places: list[int]) -> None:
        """Grow to one zone that also holds `source`, in which time i is at `places[i]`, and all after it."""
        at = cython.declare(Ints, places)
        n, old = self.size, source._zone(0)
        if not self.count:
            self.cells.assign(n * n, -INFINITY)
            self.count = 1
        a: i64
        b: i64
        for a in range(n):
            for b in range(n):
                most = INFINITY if a < b == n - 1 else old[at[a] * source.size + at[b]]
                self.cells[a * n + b] = max(self.cells[a * n + b], most)

    def landing_in(self, target: Zones, places: list[int]) -> Zones:
        """The part of this one zone that lies in `target`, whose time i is at `places[i]` here."""
        at = cython.declare(Ints, places)
        result, n = self._like(), target.size
        k: i64
        i: i64
        for k in range(target.count if self.count else 0):
            zone, other = result._push(self._zone(0)), target._zone(k)
            for i in range(n * n):
                if not _constrain(zone, self.size, at[i // n], at[i % n], other[i]):
                    result.count -= 1
                    break
        self._spend(4 * target.count)
        return result

    @cython.ccall
    def without(self, other: Zones) -> Zones:
        rest = self._like()
        k: i64
        i: i64
        for k in range(self.count):
            rest._push(self._zone(k))
        pieces, scratch = self._like(), self._like()
        for k in range(other.count):
            pieces.count = 0
            for i in range(rest.count):
                pieces._add_difference(rest._zone(i), other._zone(k), scratch)
            self._spend(rest.count + pieces.count * (4 + pieces.count // 16))
            rest, pieces = pieces, rest
        return rest

    def reaching(self, good: Zones, bad: Zones) -> Zones:
        """Where in this one zone waiting reaches `good` without touching `bad`, its last instant included."""
        goals = good.without(bad)
        goals.merge()
        result, before, threats = self._like(), self._like(), self._like()
        k: i64
        i: i64
        for k in range(goals.count):
            before.count = threats.count = 0
            self._rewind(before._push(goals._zone(k)))
            for i in range(bad.count):
                if not _plainly_apart(before._zone(0), bad._zone(i), self.size):
                    threat = threats._push(bad._zone(i))
                    if _intersect(threat, before._zone(0), self.size):
                        self._rewind(threat)  # It is apart from the goal, so it lies on the way there.
                    else:
                        threats.count -= 1
            self._spend(bad.count + 4)
            result.add(before.without(threats))
        result.merge()
        return result

    @cython.ccall
    def merge(self) -> cython.int:
        """Join zones whose hull adds nothing."""
        k: i64 = 0
        i: i64
        while k < self.count:
            i = 0
            while i < k and not _union_is_convex(self._zone(i), self._zone(k), self.size):
                i += 1
            self._spend(i)
            if i == k:
                k += 1
                continue
            # The joined zone may join others now, so it goes back among those still to try.
            _widen(self._zone(k), self._zone(i), self.size)
            self._copy(self._zone(i), self._zone(k - 1))
            self._remove(k - 1)
            k -= 1
        if self.count > 2:
            hull = self._like()
            hull._push(self._zone(0))
            for k in range(1, self.count):
                _widen(hull._zone(0), self._zone(k), self.size)
            if not hull.without(self).count:
                self.cells.swap(hull.cells)
                self.count = 1
        return 0

    def gaps(self, a: i64, b: i64) -> list[tuple[int, int]]:
        """For each zone, the least and the most that b comes after a."""
        return [
            (-self._zone(k)[b * self.size + a], self._zone(k)[a * self.size + b]) for k in range(self.count)
        ]

    def bounds(self) -> list[Bounds]:
        """For each zone, the fewest bounds that define it."""
        return [self._essential(self._zone(k)) for k in range(self.count)]

    @cython.cfunc
    def _essential(self, zone: IntPointer) -> Bounds:
        n = self.size
        bounds: Bounds = []
        leaders = cython.declare(Ints)  # One time stands for each set of times at fixed distances.
        b: i64
        for b in range(n):
            for a in leaders:
                if zone[a * n + b] + zone[b * n + a] == 0:
                    bounds += (a, b, zone[a * n + b]), (b, a, zone[b * n + a])
                    break
            else:
                leaders.push_back(b)
        for a in leaders:
            for b in leaders:
                needed: cython.bint = a != b and zone[a * n + b] < INFINITY
                for via in leaders:
                    if via != a and via != b and zone[a * n + via] + zone[via * n + b] == zone[a * n + b]:
                        needed = False
                if needed:
                    bounds.append((a, b, zone[a * n + b]))
        return bounds

    @cython.cfunc
    def _add_difference(self, zone: IntPointer, other: IntPointer, scratch: Zones) -> cython.int:
        n = self.size
        scratch.count = 0
        if _plainly_apart(zone, other, n) or not _intersect(scratch._push(zone), other, n):
            return self._include(zone)
        scratch._push(zone)
        piece, rest = scratch._zone(0), scratch._zone(1)
        a: i64
        b: i64
        for a in range(n):
            for b in range(n):
                if other[a * n + b] < rest[a * n + b]:
                    self._copy(piece, zone)  # Pieces may overlap: the larger they are, the fewer.
                    if _constrain(piece, n, b, a, -other[a * n + b] - 1):
                        self._include(piece)
                    _constrain(rest, n, a, b, other[a * n + b])
        return 0

    @cython.cfunc
    def _rewind(self, zone: IntPointer) -> cython.int:
        """Add every earlier now that lies in this one zone."""
        n, domain = self.size, self._zone(0)
        b: i64
        for b in range(n - 1):
            zone[(n - 1) * n + b] = INFINITY
        for b in range(n - 1):
            _constrain(zone, n, n - 1, b, domain[(n - 1) * n + b])
        return 0

    @cython.cfunc
    def _include(self, zone: IntPointer) -> cython.int:
        """Add a zone unless one holds it, and drop those that it holds."""
        k: i64 = 0
        while k < self.count:
            if _inside(zone, self._zone(k), self.size):
                return 0
            if _inside(self._zone(k), zone, self.size):
                self._remove(k)
            else:
                k += 1
        self._push(zone)
        return 0

    @cython.cfunc
    def _like(self) -> Zones:
        zones: Zones = Zones.__new__(Zones)
        zones.size, zones.budget = self.size, self.budget
        return zones

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _zone(self, k: i64) -> IntPointer:
        return self.cells.data() + k * self.size * self.size

    @cython.cfunc
    def _push(self, zone: IntPointer) -> IntPointer:
        """Append a zone of another union. Pointers into this one go stale."""
        self.count += 1
        cells = self.count * self.size * self.size
        if cells > MOST_CELLS:
            raise OutOfBudget("an envelope grew past the memory limit")
        if cells > cython.cast(i64, self.cells.size()):
            self.cells.resize(cells)
        self._copy(self._zone(self.count - 1), zone)
        return self._zone(self.count - 1)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _copy(self, to: IntPointer, zone: IntPointer) -> cython.int:
        i: i64
        for i in range(self.size * self.size):
            to[i] = zone[i]
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _remove(self, k: i64) -> cython.int:
        self.count -= 1
        return self._copy(self._zone(k), self._zone(self.count))

    @cython.cfunc
    def _spend(self, zones: i64) -> cython.int:
        """Charge for passing over so many zones. The game pays a flat rate for what stays below a report."""
        self.work += 2 * zones * self.size * self.size
        if self.work > WORK_BETWEEN_REPORTS:
            self.budget.spend(self.work)
            self.work = 0
        return 0
