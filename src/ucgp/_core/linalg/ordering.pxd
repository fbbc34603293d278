from ucgp._core.base.clock cimport Clock, out_of_time
from ucgp._core.base.memory cimport Arena


# Each edge once, at its lower end: neighbours[start[i]:start[i + 1]] are greater than i.
cdef struct Pattern:
    int size
    const int* start
    const int* neighbours

# An order of elimination, cut into groups of nodes whose columns of the factor are alike.
cdef struct Ordering:
    int* order
    int* group_start  # group g is order[group_start[g]:group_start[g + 1]]
    int group_count


# The last `border` nodes stay last. Takes the ordering's arrays from the arena too.
cdef int order_nodes(Arena* scratch, const Pattern* pattern, int border, Ordering* ordering,
                     Clock* clock) except -1 nogil


cdef inline int heed_signals(Clock* clock, int step) except -1 nogil:
    cdef int steps_a_poll = 256  # so that the clock costs a short step nothing
    return out_of_time(clock) if (step + 1) % steps_a_poll == 0 else 0
