from strategies.native cimport ZoneBoundPointer, Fit, IntLists, IntPointer, Ints, MovePointer, StatePointer, i64

cimport cython


@cython.final
cdef class Lookup:
    cdef object tables
    cdef StatePointer states
    cdef MovePointer moves
    cdef IntPointer picks
    cdef IntPointer zones
    cdef ZoneBoundPointer bounds
    cdef IntPointer times
    cdef IntPointer floors
    cdef IntPointer made
    cdef IntPointer ladders
    cdef IntPointer tiers
    cdef IntPointer gains
    cdef bint for_total
    cdef IntLists ranks

    cdef Fit arrival(self, i64 state, i64 event, i64 now)
    cdef Fit next_move(self, i64 state, i64 now, bint astray)
    cdef i64 latest(self, i64 state, i64 move, i64 time)
    cdef i64 idle_until(self, i64 state, i64 now)
    cdef i64 total(self, i64 move, i64 now)
    cdef Fit rival(self, i64 state, Fit taken)
    cdef Fit first_arrival(self, i64 state, i64 now, i64 other_than)
    cdef Fit _richest(self, i64 state, i64 now)
    cdef Fit _safe(self, i64 state, i64 now, i64 goal)
    cdef Fit _preferred(self, i64 state, Fit best, i64 goal)
    cdef bint _kept_waiting(self, i64 state, i64 now) noexcept
    cdef Fit _nearest(self, i64 state, i64 now)
    cdef bint _contradicts(self, i64 move) noexcept
    cdef i64 _compare(self, i64 one, i64 other) noexcept
    cdef i64 _tier(self, i64 state, i64 event, i64 now) noexcept
    cdef Fit _fit(self, i64 move, i64 now, i64 goal) noexcept
    cdef Fit _fit_zones(self, i64 first, i64 end, i64 event, Fit start) noexcept
    cdef Fit _narrow(self, i64 first, i64 end, i64 event, Fit fit) noexcept
    cdef i64 _safe_until(self, i64 state, i64 event, Fit start) noexcept
    cdef bint _relieves(self, i64 first, Fit made) noexcept
    cdef bint _awaits(self, i64 state, i64 event) noexcept
