from dispatcher.core.lookup cimport Lookup
from strategies.native cimport Deeds, EdgeLists, Fit, Fits, IntLists, Ints, MinQueue, i64

cimport cython


@cython.final
cdef class Follower:
    cdef i64 size, parts
    cdef bint with_windows
    cdef Lookup lookup
    cdef EdgeLists lower, waits, upper, guards
    cdef IntLists dependents, waiters, guarded
    cdef Ints keeper, window, needs, starts, defaults, unguarded

    cdef Ints times, floors, unmet, picks, states, clocks
    cdef IntLists held
    cdef Fits planned
    cdef MinQueue agenda
    cdef Deeds deeds
    cdef i64 left, circuit_events

    cdef MinQueue frontier
    cdef Ints reached, reached_by

    cpdef int reset(self)
    cpdef int arrive(self, i64 event, i64 time)
    cpdef i64 next_time(self)
    cpdef int step(self)
    cdef int _happen(self, i64 event, i64 time)
    cdef int _schedule(self, i64 event)
    cdef int _execute(self, i64 event, i64 time, i64 latest)
    cdef int _take_arrivals(self, i64 part)
    cdef int _move(self, i64 part, Fit fit)
    cdef int _plan(self, i64 part)
    cdef i64 _ticket(self, i64 part)
    cdef int _pick(self, i64 choice, i64 option, i64 time, i64 kind, i64 event)
    cdef i64 _latest(self, i64 event, i64 time)
