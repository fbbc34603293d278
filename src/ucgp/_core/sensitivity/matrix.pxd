# The matrix of the method of multipliers, H + J^T diag(penalty) J + diag(ridge) on the free variables.
# H is the Hessian of the Lagrangian in y, and J holds the active rows' gradients.

from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.gram cimport Gram
from ucgp._core.sensitivity.conditions cimport Conditions


cdef struct PenaltyMatrix:
    const Conditions* conditions
    double* penalty  # of each active row
    double* ridge  # of each variable; 0 unless it is free
    bint is_flat  # along some direction, there is little but the ridge

    Arena pattern
    Gram gram  # the curved rows' terms, each row's gradient, and then the functions' pairs of terms
    int first_gradient
    int first_pair
    int* place  # as in Kkt
    int* pair_terms  # the two of each pair
    double* curvature  # of each variable: the diagonal of H, with no cancellation
    double* scale  # of each variable in `gram`: 1 / sqrt(ridge), or 0


cdef int start_matrix(PenaltyMatrix* self, Arena* arena, const Conditions* conditions) except -1 nogil
# Each row's penalty is about `ratio` times the curvature that it has to overcome.
cdef int factor_matrix(PenaltyMatrix* self, double ratio) except -1 nogil
cdef void solve_matrix(PenaltyMatrix* self, double* vector) noexcept nogil
