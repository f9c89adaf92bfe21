# The C++ types that the kernels share. typings/ tells mypy what they look like from Python.

from libcpp.vector cimport vector

ctypedef long long i64
ctypedef long long* IntPointer
ctypedef vector[i64] Ints
ctypedef vector[vector[i64]] IntLists

cdef extern from *:
    """
    #include <algorithm>
    #include <vector>
    static const long long STPU_INFINITY = 1LL << 60;
    struct MinQueue {
        struct Entry { long long key, item; };
        struct Later { bool operator()(const Entry& a, const Entry& b) const { return a.key > b.key; } };
        std::vector<Entry> heap;
        bool empty() const { return heap.empty(); }
        void clear() { heap.clear(); }
        long long least() const { return heap.front().key; }
        long long top() const { return heap.front().item; }
        void pop() { std::pop_heap(heap.begin(), heap.end(), Later()); heap.pop_back(); }
        void push(long long key, long long item) {
            heap.push_back(Entry{key, item});
            std::push_heap(heap.begin(), heap.end(), Later());
        }
    };
    """
    const i64 INFINITY "STPU_INFINITY"

    cdef cppclass MinQueue:
        bint empty()
        void clear()
        i64 least()
        i64 top()
        void pop()
        void push(i64 key, i64 item) except +

ctypedef vector[MinQueue] MinQueues

# An edge as its one end sees it: `other` is the far end.
ctypedef struct Edge:
    i64 weight
    int other
    int cause

ctypedef Edge* EdgePointer
ctypedef vector[Edge] Edges
ctypedef vector[vector[Edge]] EdgeLists

# A node that a search has reached, by the edge `cause` and then the path `rest`.
ctypedef struct Visit:
    i64 distance
    int node
    int cause
    int rest
    int hidden

ctypedef Visit* VisitPointer
ctypedef vector[Visit] Visits
