from strategies.native cimport EdgeLists, Edges, Ints, Places, i64

cimport cython

@cython.final
cdef class Lineage:
    cdef Ints order  # the nodes, those that come last first
    cdef Ints first, size  # by node: its subtree, as a span of places
    cdef Ints depth  # by node: how long it must come after its root
    cdef Edges offered  # by place: the weight plus the depth, and the node
    cdef Edges above  # the same for the ancestors whose edges count, with the ends of their spans
    cdef Places offers

    cdef int grow(self, EdgeLists later) except -1
    cdef int _sort(self, EdgeLists later) except -1
    cdef int offer(self, i64 node, i64 weight) noexcept
    cdef int next_needless(self) except -2
