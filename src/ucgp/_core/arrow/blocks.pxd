from ucgp._core.algebra.terms cimport Terms
from ucgp._core.arrow.tiles cimport ArrowBlock
from ucgp._core.base.memory cimport Arena


# A block's scenarios as the caller has them. Arrays have the scenarios last.
cdef struct Scenarios:
    Py_ssize_t count
    const double* log_coefficient  # by term
    const double* weight  # in the objective
    const double* size  # in the barrier; positive
    const double* y  # by own variable: one start for all
    const double* multiplier  # by row: likewise, for a scenario of size 1


# The atoms of `rows` number the first stage, then `own` more. False if the block is too large for the lanes.
cdef bint plan_block(ArrowBlock* block, Arena* arena, Terms rows, const unsigned char* equality,
                     int first_stage, int own) except -1
cdef int load_block(ArrowBlock* block, Arena* arena, const Scenarios* given) except -1 nogil
# Gives each inequality a slack and a multiplier, once the rows have their values.
cdef void start_slacks(const ArrowBlock* block) noexcept nogil
# Arrays x scenarios. The copies that fill the last tile are added to their scenario, or left out.
cdef void unload(const ArrowBlock* block, int first, int arrays, Py_ssize_t count, bint adds_copies,
                 double* target) noexcept nogil
