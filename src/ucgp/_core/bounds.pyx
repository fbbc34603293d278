"""A problem with other bounds on its variables."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from ucgp._core.base.memory cimport copy, regrow
from ucgp._core.gp.rows cimport Rows, start_rows
from ucgp._core.table cimport add_bound_rows


cdef inline int rows_for(double lower, double upper) noexcept nogil:
    """Equal for two pairs of bounds that the same rows stand for."""
    return (lower > 0.0) + 2 * (upper < INFINITY) + 4 * (lower == upper)


cdef BoundChange compare_bounds(const Problem* problem, const double* lower,
                                const double* upper) noexcept nogil:
    cdef bint moved = False, other_rows = False, crossed = False
    cdef int j
    for j in range(problem.rows.variables):
        if lower[j] != problem.lower[j] or upper[j] != problem.upper[j]:
            if not (0.0 <= lower[j] < INFINITY and upper[j] > 0.0):
                return INVALID_BOUNDS
            moved = True
            crossed |= lower[j] > upper[j]
            other_rows |= rows_for(lower[j], upper[j]) != rows_for(problem.lower[j], problem.upper[j])
    if crossed:
        return CROSSED_BOUNDS
    return OTHER_BOUND_ROWS if other_rows else MOVED_BOUNDS if moved else SAME_BOUNDS


cdef int detach_bounds(Problem* problem, Arena* arena) except -1 nogil:
    cdef Rows old = problem.rows, rows
    cdef int variables = old.variables, entries = old.term_start[old.terms]
    cdef long long room = 2 * <long long>variables
    start_rows(&rows, arena, variables, problem.own_rows + room, problem.own_terms + room, entries + room)
    rows.count, rows.terms, rows.curved = old.count, old.terms, old.curved
    memcpy(rows.row_start, old.row_start, (old.count + 1) * sizeof(int))
    memcpy(rows.term_start, old.term_start, (old.terms + 1) * sizeof(int))
    memcpy(rows.column, old.column, entries * sizeof(int))
    memcpy(rows.equality, old.equality, old.count)
    copy(entries, old.power, rows.power)
    copy(old.terms, old.log_coefficient, rows.log_coefficient)
    problem.lower = <double*>regrow(arena, problem.lower, variables, variables, sizeof(double))
    problem.upper = <double*>regrow(arena, problem.upper, variables, variables, sizeof(double))
    problem.zero_allowed = <unsigned char*>regrow(arena, problem.zero_allowed, variables, variables, 1)
    problem.rows = rows
    return 0


cdef void write_bounds(Problem* problem, const Problem* original, const double* lower,
                       const double* upper) noexcept nogil:
    cdef Rows* rows = &problem.rows
    cdef int j
    for j in range(rows.variables):
        problem.lower[j], problem.upper[j] = lower[j], upper[j]
        problem.zero_allowed[j] = original.zero_allowed[j] and lower[j] == 0.0
    rows.count, rows.terms = problem.own_rows, problem.own_terms
    rows.term_start[rows.terms + 1] = rows.term_start[rows.terms]
    add_bound_rows(problem)
