# What branching on each discrete variable has gained so far, for a unit of distance.
from ucgp._core.base.memory cimport Arena


cdef struct Pseudocosts:  # entry 2 j is for variable j downwards, and the next upwards; the last is of all
    int size
    double* gain
    double* count


cdef int start_pseudocosts(Pseudocosts* costs, Arena* arena, int variables) except -1 nogil
cdef bint record_gain(Pseudocosts* costs, int j, bint is_upward, double distance, double gain) noexcept nogil
cdef double expected_gain(const Pseudocosts* costs, int j, bint is_upward, double distance) noexcept nogil
# The product rule.
cdef double branching_score(const Pseudocosts* costs, int j, double down, double up) noexcept nogil
# Adds to `total` what `costs` has learnt since it was `before`.
cdef void add_news(Pseudocosts* total, const Pseudocosts* costs, const Pseudocosts* before) noexcept nogil
cdef void copy_pseudocosts(const Pseudocosts* source, Pseudocosts* target) noexcept nogil


cdef inline bint is_known(const Pseudocosts* costs, int j) noexcept nogil:
    return costs.count[2 * j] + costs.count[2 * j + 1] >= 2.0
