from ucgp._core.base.memory cimport Arena
from ucgp._core.domains cimport Domain
from ucgp._core.functions.kind cimport RowKind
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
    const RowKind** kind  # of each own row; NULL, with the next two, if all are sums
    double* level  # of each own row
    double* shape  # of each own term
    Domain* domain  # of each variable; NULL if all are continuous and positive. With it, no bound has a row.


cdef class CheckedProgram:
    cdef Arena arena
    cdef Problem problem


cdef const RowKind* kind_of(const Problem* problem, int row) noexcept nogil
# Whether each row's kind accepts these numbers.
cdef bint rows_are_valid(const Problem* problem, const double* coefficient,
                         const double* shape) noexcept nogil
cdef bint is_geometric(const Problem* problem, const double* coefficient) noexcept nogil
cdef void add_bound_rows(Problem* problem) noexcept nogil
cdef int check_bounds(const Problem* problem, const double* bounds, bint are_upper) except -1


cdef inline const Domain* domain_of(const Problem* problem, int column) noexcept nogil:
    return &problem.domain[column] if problem.domain != NULL else NULL
