# Where the entries of a sparse factor stand.
from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena


cdef extern from "ucgp/_core/linalg/updates.h":
    ctypedef struct Run:
        int block
        int first
        unsigned char lanes

cdef enum Layout:
    DENSE
    COLUMNS  # one column at a time
    FRONTS  # supernodes, by the multifrontal method

# Consecutive pivots whose columns share their rows, and so form a dense panel.
cdef struct Front:
    int first  # pivot
    int width
    int height
    int stride
    int panel  # its place in the panels
    int shared  # how many of the rows below its pivots are pivots of its parent
    Py_ssize_t update  # the place on the stack of the square that it adds to its parent
    bint ends_branch  # its update waits for the trunk, in a place that is the same for every thread
    int* rows  # places in the vector of a solve: its pivots first, and the first again as padding
    int* places  # of each row below its pivots, among its parent's rows
    Run* panel_runs  # the same places, in its parent's panel
    Run* update_runs  # and, from row `shared` on, in its parent's update
    Front* child
    Front* sibling

# Whole subtrees of fronts, which one thread takes. The fronts that are in no branch are the trunk.
cdef struct Branch:
    int first  # front
    int last
    double cost
    int first_copy  # in a solve, it has its own copy of the trunk's rows that it reaches
    int last_copy

cdef struct Structure:
    Layout layout
    int value_count
    double flops
    int* order  # the node of each pivot
    int* diagonal  # the place of each pivot in the values

    # COLUMNS: the values are the entries below the diagonal, by columns, then the diagonal.
    int* column_start
    int* rows  # as the caller numbers them
    int* targets  # the place that each pair of entries in a column updates

    # FRONTS: the values are the matrix, by columns in the order of elimination, each from its diagonal on.
    int* panel_places  # of each value, from the start of its front's panel
    int panel_count
    Front* fronts  # children before parents
    int front_count
    int widest
    int tallest
    Py_ssize_t stack_size
    Py_ssize_t branch_stack_size  # each further thread's branches stack their updates this much further on
    Branch* branches  # the costliest first
    int branch_count
    int* trunk  # its fronts, in order
    int trunk_count
    int* copied  # the pivot that each copy stands for; in the vector of a solve, they follow the pivots
    int copy_count


# Fills a zeroed structure and, unless the layout is DENSE, the slots; see sparse_factor.
cdef int analyse(Arena* arena, Structure* structure, int size, const int* start, const int* neighbours,
                 int border, int* slots, int* diagonal_slots, Clock* clock) except -1 nogil


cdef inline int padded(int count) noexcept nogil:
    return (count + 7) & -8


cdef inline int panel_stride(int height) noexcept nogil:
    # Columns a large power of two apart would compete for the same cache sets.
    return padded(height) + (8 if height > 0 and padded(height) % 64 == 0 else 0)


cdef inline double panel_flops(double width, double below) noexcept nogil:
    """The sum of the squared lengths of a panel's columns."""
    return width * (below * (below + width + 1) + (width + 1) * (width + 0.5) * (1.0 / 3))
