from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.equalities cimport Elimination
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.form cimport FullProgram, Ratios


# The program that the methods see: no monomial equality that can be solved for a variable, no constant
# row, its curved rows first, and its variables scaled.
cdef struct Reduction:
    Ratios form
    Rows marked  # the whole rows, with only the monomial equalities flagged
    Elimination elimination
    int* row_source
    int* term_source
    int* variable_source
    double* variable_scale  # the original y is this times the reduced

    # A vanishing variable has no exponent under 1, and exp(y) = 0 is in sight. Steps are straight in
    # exp(y), not y: there 0 is a bound like any other, and no false stationary point.
    unsigned char* vanishing
    unsigned char* reaches_zero  # the vanishing variables that may be exactly 0
    int vanishing_count
    bint objective_may_be_zero
    bint objective_is_flat  # it has only vanishing variables, in which its logarithm would be concave


cdef int reduce_whole(Reduction* plan, Arena* arena, const FullProgram* whole) except -1 nogil
cdef void load_reduction(Reduction* plan) noexcept nogil
cdef void restore_y(const Reduction* plan, const double* reduced, double* y) noexcept nogil
