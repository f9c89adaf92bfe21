from dispatcher.core.deadlines cimport Deadlines
from dispatcher.core.lookup cimport Lookup
from dispatcher.core.queues cimport Queues
from strategies.native cimport EdgeLists, Fit, Fits, IntLists, Ints, MinQueue, Steps, i64

cimport cython


@cython.final
cdef class Follower:
    cdef i64 size, parts
    cdef Lookup lookup
    cdef Queues queues
    cdef Deadlines deadlines
    cdef EdgeLists lower, waits, guards
    cdef IntLists dependents, waiters, guarded
    cdef Ints keeper, needs, starts, defaults, unguarded

    cdef Ints times, floors, unmet, picks, states, clocks, revealed, outcomes, idle
    cdef IntLists unanswered
    cdef Fits planned
    cdef MinQueue agenda, idling
    cdef Steps steps
    cdef i64 left, circuit_events, held_until
    cdef readonly dict forgone

    cpdef int reset(self)
    cpdef int arrive(self, i64 event, i64 time, i64 choice, i64 outcome)
    cpdef i64 next_time(self)
    cpdef int step(self)
    cdef int _take_arrival(self, i64 event, i64 time)
    cdef int _happen(self, i64 event, i64 time)
    cdef int _report(self, i64 kind, i64 event, i64 latest)
    cdef int _schedule(self, i64 event)
    cdef int _answer_arrivals(self, i64 part)
    cdef int _move(self, i64 part, Fit fit)
    cdef int _plan(self, i64 part)
    cdef i64 _ticket(self, i64 part)
    cdef int _pick(self, i64 choice, i64 option, i64 time, i64 kind, i64 event)
    cdef i64 _latest(self, i64 own, i64 time)
