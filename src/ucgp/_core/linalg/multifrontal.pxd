from ucgp._core.linalg.panel cimport Eliminator
from ucgp._core.linalg.structure cimport Structure


cdef struct Multifrontal:
    const Structure* structure
    Eliminator* eliminator
    int size
    const double* matrix
    double* panels
    double* stack  # the updates that fronts pass to their parents
    double* vector  # of a solve: by pivot, and then the branches' copies


# True if time ran out.
cdef bint factorize_fronts(const Multifrontal* self) except -1 nogil
cdef void solve_fronts(const Multifrontal* self, double* vector) noexcept nogil
