from strategies.native cimport ZoneBoundPointer, Fit, IntPointer, Ints, MovePointer, StatePointer, i64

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
    cdef list ranks

    cdef Fit arrival(self, i64 state, i64 event, i64 now)
    cdef Fit next_move(self, i64 state, i64 now, bint astray)
    cdef i64 latest(self, i64 state, i64 move, i64 time)
    cdef Fit _preferred(self, i64 state, Fit best, i64 now)
    cdef Fit _nearest(self, i64 state, i64 now)
    cdef i64 _compare(self, i64 one, i64 other)
    cdef Fit _fit(self, i64 move, i64 now)
    cdef Fit _fit_zones(self, i64 state, i64 event, Fit start)
    cdef Fit _narrow(self, i64 first, i64 end, i64 event, Fit fit) noexcept
    cdef i64 _safe_until(self, i64 state, i64 event, Fit start)
