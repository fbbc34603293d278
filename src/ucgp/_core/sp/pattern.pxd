from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.gram cimport Gram
from ucgp._core.sp.form cimport Ratios


# The vectors whose outer products make up Newton's matrix, in this order: the terms of the curved rows,
# the rows' gradients, the gradients of their sides, the unit vectors, and pairs of random terms.
cdef struct NewtonPattern:
    Gram gram
    int first_gradient
    int first_unit
    int* side_vector  # two for each curved row; -1 for a side with no curvature
    int* first_pair  # for each function row
    int* place  # for each entry of a curved row's term, the entry of its row's gradient that it adds to
    int* side_place  # and of its side's, or -1


cdef int list_vectors(NewtonPattern* pattern, Arena* arena, const Ratios* form) except -1 nogil
cdef void form_gradients(NewtonPattern* pattern, const Ratios* form, const double* share) noexcept nogil
cdef bint argument_varies(const Ratios* form, int row) noexcept nogil
