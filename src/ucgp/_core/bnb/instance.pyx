"""Reads one point of a program for a tree search."""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, copysign, exp, fabs, isfinite, log, pow

from ucgp._core.base.memory cimport doubles, flags, ints, take_zeroed
from ucgp._core.domains cimport accepts_bound, fit_to_domain, is_discrete, value_at_least, value_at_most
from ucgp._core.effort cimport INFEASIBLE, INVALID
from ucgp._core.gp.rows cimport Rows, term_size
from ucgp._core.orthants cimport orthant_sign
from ucgp._core.table cimport domain_of, kind_of, rows_are_valid


cdef int read_instance(Instance* instance, Arena* arena, const Problem* problem, const double* coefficient,
                       const double* lower, const double* upper) except -2 nogil:
    cdef int variables = problem.rows.variables, term, j
    instance.problem, instance.coefficient, instance.variables = problem, coefficient, variables
    for term in range(problem.own_terms):
        if not isfinite(coefficient[term]):
            return INVALID
    for j in range(variables):
        if not (accepts_bound(domain_of(problem, j), lower[j], False)
                and accepts_bound(domain_of(problem, j), upper[j], True)):
            return INVALID
    if not rows_are_valid(problem, coefficient, instance.shape):
        return INVALID
    instance.domain = problem.domain
    if problem.domain == NULL:
        instance.domain = <Domain*>take_zeroed(arena, variables, sizeof(Domain))
    gather_constants(instance, arena)
    find_zeros(instance, arena, lower, upper)
    instance.lower, instance.upper = doubles(arena, variables), doubles(arena, variables)
    instance.discrete, instance.discrete_count = ints(arena, variables), 0
    for j in range(variables):
        instance.lower[j], instance.upper[j] = lower[j], upper[j]
        if not fit_to_domain(&instance.domain[j], instance.zero_allowed[j], &instance.lower[j],
                             &instance.upper[j]):
            return INFEASIBLE
        if is_discrete(&instance.domain[j]):
            instance.discrete[instance.discrete_count] = j
            instance.discrete_count += 1
    return -1


cdef int gather_constants(Instance* instance, Arena* arena) except -1 nogil:
    """Constants that cancel but for rounding cancel exactly."""
    cdef const Problem* problem = instance.problem
    cdef double total, size
    cdef int row, term
    instance.constant = doubles(arena, problem.own_rows)
    instance.constant_error = doubles(arena, problem.own_rows)
    for row in range(problem.own_rows):
        size = kind_of(problem, row).right_hand_side if row > 0 else 0.0
        total = -size
        for term in range(problem.rows.row_start[row], problem.rows.row_start[row + 1]):
            if term_size(&problem.rows, term) == 0:
                total += instance.coefficient[term]
                size += fabs(instance.coefficient[term])
        instance.constant[row] = total if fabs(total) > DBL_EPSILON * size else 0.0
        instance.constant_error[row] = DBL_EPSILON * size if instance.constant[row] != 0.0 else 0.0
    return 0


cdef int find_zeros(Instance* instance, Arena* arena, const double* lower,
                    const double* upper) except -1 nogil:
    cdef const Rows* rows = &instance.problem.rows
    cdef int term, k, j
    instance.zero_allowed = flags(arena, instance.variables)
    for j in range(instance.variables):
        instance.zero_allowed[j] = instance.problem.zero_allowed[j] and lower[j] <= 0.0 <= upper[j]
    for term in range(instance.problem.own_terms):
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            if rows.power[k] < 0.0 and instance.coefficient[term] != 0.0:
                instance.zero_allowed[rows.column[k]] = False
    return 0


cdef double term_value(const Instance* instance, int term, const double* x) noexcept nogil:
    """By products, which are exact for small whole numbers; by logarithms where those leave the doubles."""
    cdef const Rows* rows = &instance.problem.rows
    cdef double value = instance.coefficient[term], size
    cdef int k
    if value == 0.0:
        return 0.0
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        if x[rows.column[k]] == 0.0 and rows.power[k] > 0.0:
            return 0.0
        value *= x[rows.column[k]] if rows.power[k] == 1.0 else pow(x[rows.column[k]], rows.power[k])
    if DBL_MIN < fabs(value) < INFINITY:
        return value
    size = log(fabs(instance.coefficient[term]))
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        size += rows.power[k] * log(fabs(x[rows.column[k]]))
    return copysign(exp(size), instance.coefficient[term]) * orthant_sign(rows, term, x)


cdef double nearest_value(const Instance* instance, int j, double x) noexcept nogil:
    x = min(max(x, instance.lower[j]), instance.upper[j])
    cdef double below = value_at_most(&instance.domain[j], x), above = value_at_least(&instance.domain[j], x)
    return below if x - below <= above - x else above
