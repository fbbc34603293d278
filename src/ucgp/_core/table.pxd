from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.rows cimport Rows


cdef enum RowKind:
    SUM_ROW, EXP_ROW, GAMMA_ROW, ODDS_ROW  # the last is a gamma row whose last term is the odds of its level

# A checked program, which never changes.
cdef struct Problem:
    Rows rows  # its own rows with log |coefficient|, then a one-term row for each bound
    int own_rows
    int own_terms
    double* coefficient
    double* lower
    double* upper
    unsigned char* zero_allowed
    unsigned char* kind  # of each own row; NULL, with the next two, if all are sums
    double* level  # of each own row
    double* shape  # of each own term


cdef class Table:
    cdef Arena arena
    cdef Problem problem


cdef bint is_geometric(const Problem* problem, const double* coefficient) noexcept nogil
