from ucgp._core.base.memory cimport Arena
from ucgp._core.bnb.lifted cimport Lifted


cdef struct Quadratic:
    double* matrix  # symmetric, with as many rows as it has variables at the time
    int* order
    double* size
    unsigned char* done


cdef int start_quadratic(Quadratic* quadratic, Arena* arena, int most_variables) except -1 nogil
# If the matrix is positive semidefinite, pushes its form in these variables as weighted squares.
# It overwrites the matrix.
cdef bint push_squares(Lifted* form, int count, const int* variables, Quadratic* quadratic) noexcept nogil
