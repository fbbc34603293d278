from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.rows cimport Rows


# A checked program, which never changes.
cdef struct Problem:
    Rows rows  # its own rows with log |coefficient|, then a one-term row for each bound
    int own_rows
    int own_terms
    double* coefficient
    double* lower
    double* upper
    unsigned char* zero_allowed


cdef class Table:
    cdef Arena arena
    cdef Problem problem


cdef bint is_geometric(const Problem* problem, const double* coefficient) noexcept nogil
