from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.gram cimport Gram
from ucgp._core.gp.rows cimport Rows


# The vectors that a program's derivatives are made of.
cdef struct Jacobian:
    const Rows* rows
    Gram gram  # the exponents of the curved rows' terms, then every row's gradient
    int first_gradient
    # Unless the terms are dense, for each of their entries:
    int* place  # the entry of the gradient that it adds to
    int* term  # NULL after list_vectors


# Every vector sparse, and no factor.
cdef int list_vectors(Jacobian* jacobian, Arena* arena, const Rows* rows) except -1 nogil
# Dense vectors where those are faster, and a factor. The functions below need this.
cdef int start_jacobian(Jacobian* jacobian, Arena* arena, const Rows* rows) except -1 nogil
# Forms the gradients of the curved rows; the others' never change.
cdef void linearise(Jacobian* jacobian, const double* share) noexcept nogil


cdef inline bint has_dense_gradients(const Jacobian* jacobian) noexcept nogil:
    return jacobian.gram.last_dense > 0


cdef inline bint has_dense_terms(const Jacobian* jacobian) noexcept nogil:
    return jacobian.gram.first_dense == 0 and has_dense_gradients(jacobian)
