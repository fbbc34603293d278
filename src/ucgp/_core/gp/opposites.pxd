from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.rows cimport Rows


cdef struct Pair:  # two rows, a term <= 1 and its reciprocal <= 1
    int first
    int second

cdef struct Opposites:
    Rows rows  # the original, with both rows of each pair flagged as equalities
    Pair* pairs
    int count


cdef int pair_opposites(Opposites* opposites, Arena* arena, const Rows* original) except -1 nogil
cdef bint would_pair_alike(const Opposites* opposites, Arena* scratch, const Rows* original) except -1 nogil
cdef bint are_still_opposite(const Opposites* opposites) noexcept nogil
cdef void split_pair_weights(const Opposites* opposites, double* weight, double* multiplier) noexcept nogil
