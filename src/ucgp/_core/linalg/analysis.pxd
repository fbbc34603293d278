# What the steps of a symbolic analysis share. All of it dies with the scratch arena.
from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena
from ucgp._core.linalg.ordering cimport Ordering, Pattern
from ucgp._core.linalg.structure cimport panel_flops


cdef enum:
    NONE = -1

cdef struct Entry:
    int node  # the end that is eliminated first
    int edge  # its index among the neighbours

cdef struct Group:
    int width
    int below  # rows of the factor under its pivots
    int parent
    int seen  # the last row that reached it

cdef struct Analysis:
    Arena* arena
    Arena* scratch
    Clock* clock
    Pattern pattern
    Ordering ordering
    int* position  # of each node in the order
    int* group_of  # each node
    Group* groups
    int* row_start  # entries[row_start[i]:row_start[i + 1]] join node i to earlier ones
    Entry* entries
    int* slots
    int* diagonal_slots


# Costs are rough processor cycles for one factorisation with its share of the solves: a fixed part, and parts
# for each pivot, row and entry. They only choose between layouts, which all give the same factor.

cdef inline double panel_cost(double width, double below) noexcept nogil:
    return (350 + 60 * width + 10 * below + 1.5 * width * (below + 0.6 * width) + 0.6 * below * below
            + 0.05 * panel_flops(width, below))


cdef inline double columns_cost(double width, double below) noexcept nogil:
    return 25 * width + 6 * width * (below + 0.5 * (width - 1)) + 0.6 * panel_flops(width, below)


cdef inline double least_sparse_cost(double size, double edges) noexcept nogil:
    """Of a factor without fill, its analysis included."""
    return 350 + 130 * size + 12 * edges
