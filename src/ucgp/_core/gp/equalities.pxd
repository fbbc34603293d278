from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.rows cimport Rows


cdef struct Pivot:  # an equality that now defines a variable
    int row
    int variable
    double power

cdef struct Substitution:  # term `target` was divided by term `source` to the power `ratio`
    int target
    int source
    double ratio

cdef struct Elimination:
    Rows rows  # the same rows and terms after substitution; a pivot's row keeps its definition
    Pivot* pivots
    int pivot_count
    Substitution* substitutions
    int substitution_count


cdef int eliminate_equalities(Elimination* elimination, Arena* arena, const Rows* original) except -1 nogil
cdef void substitute_coefficients(Elimination* elimination, const Rows* original) noexcept nogil
cdef void restore_variables(const Elimination* elimination, double* y) noexcept nogil
cdef void restore_weights(const Elimination* elimination, double* weight, double* multiplier) noexcept nogil
