# The C++ types that the kernels share. typings/ tells mypy what they look like from Python.

from libcpp.vector cimport vector

ctypedef long long i64
ctypedef long long* IntPointer
ctypedef long long[::1] IntView
ctypedef vector[i64] Ints
ctypedef vector[vector[i64]] IntLists

cdef extern from *:
    """
    #include <algorithm>
    #include <bitset>
    #include <vector>
    static const long long STPU_INFINITY = 1LL << 60;
    struct MinQueue {
        struct Entry { long long key, item; };
        struct Later {
            bool operator()(const Entry& a, const Entry& b) const {
                return a.key > b.key || (a.key == b.key && a.item > b.item);
            }
        };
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
    struct Places {
        std::vector<unsigned long long> words;
        size_t at = 0, count = 0;
        void reserve(size_t places) { words.assign(places / 64 + 1, 0); }
        bool empty() const { return !count; }
        void push(size_t place) { words[place / 64] |= 1ULL << place % 64; at = std::min(at, place / 64); count++; }
        long long pop() {
            while (!words[at]) at++;
            unsigned long long word = words[at];
            words[at] &= word - 1;
            count--;
            return 64 * at + std::bitset<64>(~word & (word - 1)).count();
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

    # Distinct small numbers, which come out in order without a comparison.
    cdef cppclass Places:
        void reserve(i64 places) except +
        bint empty()
        void push(i64 place)
        i64 pop()

ctypedef MinQueue* MinQueuePointer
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

# The rows of strategies/compiling/program.py.
ctypedef struct State:
    i64 first_move
    i64 end_move
    i64 first_zone
    i64 end_zone
    i64 manner

ctypedef struct Move:
    i64 kind
    i64 event
    i64 target
    i64 first_pick
    i64 end_pick
    i64 first_bound
    i64 end_bound

ctypedef struct ZoneBound:
    i64 start
    i64 end
    i64 most

ctypedef State* StatePointer
ctypedef Move* MovePointer
ctypedef ZoneBound* ZoneBoundPointer

# How a move fits the times so far: it is safe from `low` to `high` if it misses by 0 ticks.
ctypedef struct Fit:
    i64 move
    i64 low
    i64 high
    i64 miss

ctypedef vector[Fit] Fits

# What the follower did. For a choice, `subject` is the choice, and `event` its decision point.
ctypedef struct Step:
    i64 kind
    i64 subject
    i64 time
    i64 detail
    i64 event

ctypedef vector[Step] Steps
