# The nodes of a tree that wait their turn: the one with the least bound first, and past a cap on their
# memory the newest first. A node is `width` doubles, which start with a bound for each priority.
from ucgp._core.base.memory cimport Arena


cdef struct NodeList:
    Py_ssize_t count, room
    double* data

cdef struct OpenNodes:  # the caller zeroes it, and fills the first line
    Arena* arena
    int width, ranks
    NodeList heap
    NodeList stack


cdef int push_node(OpenNodes* nodes, const double* node, bint depth_first) except -1 nogil
# Returns whether there was one.
cdef bint pop_node(OpenNodes* nodes, double* node) noexcept nogil
# Lowers `bound` to the least of theirs, in the order of the priorities.
cdef void lower_to_open(const OpenNodes* nodes, double* bound) noexcept nogil
# The same for one other bound.
cdef void lower_to(int ranks, const double* other, double* bound) noexcept nogil
