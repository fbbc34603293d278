"""The simplex method scales nothing, so a lifted form measures each variable in a unit of its own."""

from libc.math cimport INFINITY, exp, fabs, log

from ucgp._core.base.memory cimport doubles, flags
from ucgp._core.bnb.instance cimport varies
from ucgp._core.gp.rows cimport Rows

cdef enum:
    MOST_PASSES = 8  # along a chain of rows without constants; the rest of a longer one count as they are

cdef double LEAST_SHARE = -9.0  # as a logarithm: a variable whose terms all have less is on its way to 0
cdef double FARTHEST = 1e100  # a reference beyond it, or its reciprocal, has run away


cdef double log_at_units(const Instance* instance, int term, const double* unit) noexcept nogil:
    cdef const Rows* rows = &instance.problem.rows
    cdef double size = log(fabs(instance.coefficient[term]))
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        size += rows.power[k] * log(unit[rows.column[k]])
    return size


cdef inline double reach(const Instance* instance, int j) noexcept nogil:
    return max(fabs(instance.lower[j]), fabs(instance.upper[j]))


cdef double* choose_units(Arena* arena, const Instance* instance, const double* reference) except NULL nogil:
    cdef double* unit = doubles(arena, instance.variables)
    cdef double* growth = doubles(arena, instance.variables)
    cdef int j
    for j in range(instance.variables):
        unit[j], growth[j] = fabs(reference[j]), INFINITY
        if not 1.0 / FARTHEST < unit[j] < FARTHEST:
            unit[j] = min(max(1.0, instance.lower[j], -instance.upper[j]), reach(instance, j)) or 1.0
        unit[j] = max(unit[j], instance.domain[j].step)
    find_growths(arena, instance, unit, growth)
    for j in range(instance.variables):
        if 0.0 < growth[j] < INFINITY:
            unit[j] = min(unit[j] * exp(growth[j]), reach(instance, j), FARTHEST) or 1.0
    return unit


cdef int find_growths(Arena* arena, const Instance* instance, const double* unit,
                      double* growth) except -1 nogil:
    """A row without a constant counts only if one of its terms matters elsewhere, for all may vanish."""
    cdef unsigned char* counted = flags(arena, instance.problem.own_rows)
    cdef bint changed
    cdef int turn, row
    for turn in range(MOST_PASSES + 1):
        changed = False
        for row in range(instance.problem.own_rows):
            if not counted[row] and (
                row == 0 or instance.constant[row] != 0.0 or turn == MOST_PASSES
                or has_term_that_matters(instance, row, growth)
            ):
                find_growth(instance, row, unit, growth)
                counted[row] = changed = True
        if not changed:
            break
    return 0


cdef bint has_term_that_matters(const Instance* instance, int row, const double* growth) noexcept nogil:
    cdef const Rows* rows = &instance.problem.rows
    cdef bint matters
    cdef int term, k
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        matters = varies(instance, term)
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            matters &= growth[rows.column[k]] == 0.0
        if matters:
            return True
    return False


cdef void find_growth(const Instance* instance, int row, const double* unit, double* growth) noexcept nogil:
    """For each variable, the least log of a factor that makes a term of it the largest of its row."""
    cdef const Rows* rows = &instance.problem.rows
    cdef double largest = log(fabs(instance.constant[row])), share
    cdef int term, k, j
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        if varies(instance, term):
            largest = max(largest, log_at_units(instance, term, unit))
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        if varies(instance, term):
            share = log_at_units(instance, term, unit) - largest
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                j = rows.column[k]
                if share > LEAST_SHARE:
                    growth[j] = 0.0
                elif rows.power[k] > 0.0:
                    growth[j] = min(growth[j], -share / rows.power[k])
