from strategies.native cimport EdgeLists, IntPointer, Ints, MinQueue, MinQueuePointer, Visits, i64

cimport cython


@cython.final
cdef class Deadlines:
    cdef IntPointer times
    cdef EdgeLists before, after, starting
    cdef Ints window, own, start, low, reach, target
    cdef MinQueue fixed, coming, ripe
    cdef Visits threats

    cdef int happened(self, i64 event)
    cdef int moved(self, i64 event)
    cdef i64 first(self, i64 now)
    cdef int _threaten(self, i64 root, i64 node, i64 lag)
    cdef bint _stands(self, MinQueuePointer queue)
