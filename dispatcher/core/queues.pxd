from strategies.native cimport EdgeLists, IntLists, IntPointer, Ints, i64

cimport cython


@cython.final
cdef class Queues:
    cdef IntPointer made
    cdef IntLists taking, giving, lines
    cdef EdgeLists labels
    cdef Ints capacities, resource_of, start_of, asks_for, is_queued
    cdef Ints free, served, taken, granted
    cdef i64 grace, waiting, held_up, held_until, last_request

    cdef int reset(self)
    cdef int happened(self, i64 event, i64 time)
    cdef int hold_up(self, i64 since, i64 until)
    cdef int _serve(self, i64 resource)
