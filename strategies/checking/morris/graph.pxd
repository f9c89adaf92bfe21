from strategies.checking.morris.lineage cimport Lineage
from strategies.native cimport EdgeLists, Ints, i64

cdef class OnsetGraph:
    cdef object budget
    cdef i64 work, events
    cdef Ints onset_link  # position of the link, for each node past the events
    cdef Ints onset_of  # by event: the onset of the link that ends there, or -1
    cdef EdgeLists inward  # the edges into each node that searches follow
    cdef EdgeLists negative  # and those that they do not
    cdef Ints steps  # two causes for each step
    cdef Lineage lineage

    cdef int _add_link(self, tuple link, int cause) except -1
    cdef int _add_edge(self, i64 start, i64 end, i64 weight, int cause) except -1
    cdef int _grow_lineage(self) except -1
    cdef int lower_case(self, i64 onset) noexcept
    cdef int path(self, int cause, int rest) except? -1
    cdef int count(self, i64 work) except -1
