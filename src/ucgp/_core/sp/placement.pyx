"""Finds values for the variables that an optimum leaves open, such as one that stands for exp(x)."""

from libc.math cimport INFINITY, exp, fabs, isfinite, log
from libc.string cimport memcmp, memcpy

from ucgp._core.base.memory cimport copy, doubles, flags, ints, take, zero_doubles
from ucgp._core.functions.kind cimport RowKind
from ucgp._core.gp.rows cimport Rows, end_row, end_term, entry_count, push_entry, start_rows
from ucgp._core.outcome cimport Outcome
from ucgp._core.sp.answer cimport write_point
from ucgp._core.sp.form cimport FREELY
from ucgp._core.sp.local cimport reach_feasibility
from ucgp._core.sp.prepared cimport check_state, load_methods, load_program
from ucgp._core.sp.starts cimport find_centre, start_at
from ucgp._core.sp.state cimport LOG_OF_EMPTY_SUM
from ucgp._core.table cimport kind_of, rows_are_valid

cdef enum:
    MOST_COUPLED = 16  # phase 1 does without the Hessian of a longer row, which would cost more than all else


cdef void start_placement(Placement* placement, Prepared* outer, Arena* arena,
                          int most_iterations) noexcept nogil:
    cdef Prepared* inner = &placement.inner
    placement.outer, placement.most_iterations = outer, most_iterations
    inner.problem, inner.settings, inner.effort = &placement.problem, outer.settings, outer.effort
    inner.pattern, inner.scratch, inner.most_coupled = arena, outer.scratch, MOST_COUPLED


cdef bint place_free_variables(Placement* placement, const unsigned char* free, double* x) except -1 nogil:
    cdef const Problem* outer = placement.outer.problem
    cdef Prepared* inner = &placement.inner
    cdef Outcome found
    cdef int j
    if placement.free == NULL:
        reserve(placement)
    if placement.problem.own_rows == 0 or memcmp(free, placement.free, outer.rows.variables) != 0:
        choose_rows(placement, free)
    if not substitute_held_variables(placement, x):
        return False
    load_program(inner, placement.problem.coefficient, placement.problem.shape)
    if inner.whole.false_row:
        return False
    load_methods(inner)
    inner.local.barrier.most_iterations = placement.most_iterations
    find_centre(&inner.local.system)
    if not (placement.has_start and satisfy_rows(inner, placement.start)):
        placement.has_start = satisfy_rows(inner, NULL)
    if not placement.has_start:
        return False
    copy(outer.rows.variables, inner.answer.smooth.y, placement.start)
    found.x = doubles(inner.scratch, outer.rows.variables)
    write_point(inner.answer, &found)
    for j in range(outer.rows.variables):
        if free[j]:
            x[j] = min(max(found.x[j], outer.lower[j]), outer.upper[j])
    return True


cdef bint satisfy_rows(Prepared* inner, const double* start) except -1 nogil:
    start_at(&inner.local.system, inner.problem, start)
    inner.local.system.floor = LOG_OF_EMPTY_SUM
    return reach_feasibility(inner.local) and check_state(inner, True)


cdef int reserve(Placement* placement) except -1 nogil:
    """For any choice of the free variables, which keep their numbers."""
    cdef const Problem* outer = placement.outer.problem
    cdef const Rows* rows = &outer.rows
    cdef Arena* arena = placement.outer.pattern
    cdef Problem* problem = &placement.problem
    cdef int j
    start_rows(&problem.rows, arena, rows.variables, rows.count, rows.terms, entry_count(rows))
    problem.coefficient, placement.term_source = doubles(arena, rows.terms), ints(arena, rows.terms)
    problem.lower, problem.upper = zero_doubles(arena, rows.variables), doubles(arena, rows.variables)
    problem.zero_allowed, placement.start = flags(arena, rows.variables), doubles(arena, rows.variables)
    for j in range(rows.variables):
        problem.upper[j] = INFINITY
    if outer.kind != NULL:
        problem.kind = <const RowKind**>take(arena, rows.count, sizeof(RowKind*))
        problem.level, problem.shape = zero_doubles(arena, rows.count), zero_doubles(arena, rows.terms)
    placement.free = flags(arena, rows.variables)
    return 0


cdef void choose_rows(Placement* placement, const unsigned char* free) noexcept nogil:
    cdef const Problem* outer = placement.outer.problem
    cdef const Rows* source = &outer.rows
    cdef Problem* problem = &placement.problem
    cdef Rows* rows = &problem.rows
    cdef int row, k, j
    memcpy(placement.free, free, source.variables)
    for j in range(source.variables):
        problem.zero_allowed[j] = free[j] and placement.outer.whole.may_be_zero[j] == FREELY
    rows.count = rows.terms = rows.term_start[1] = 0
    if outer.kind != NULL:
        problem.kind[0] = kind_of(outer, 0)
    end_row(rows, False)
    for row in range(1, source.count):
        for k in range(source.term_start[source.row_start[row]],
                       source.term_start[source.row_start[row + 1]]):
            if free[source.column[k]]:
                add_row(placement, row)
                break
    problem.own_rows, problem.own_terms = rows.count, rows.terms
    placement.inner.whole, placement.has_start = NULL, False


cdef void add_row(Placement* placement, int row) noexcept nogil:
    cdef const Problem* outer = placement.outer.problem
    cdef const Rows* source = &outer.rows
    cdef Problem* problem = &placement.problem
    cdef int term, k
    if outer.kind != NULL:
        problem.kind[problem.rows.count] = kind_of(outer, row)
        problem.level[problem.rows.count] = outer.level[row] if row < outer.own_rows else 0.0
    for term in range(source.row_start[row], source.row_start[row + 1]):
        for k in range(source.term_start[term], source.term_start[term + 1]):
            if placement.free[source.column[k]]:
                push_entry(&problem.rows, source.column[k], source.power[k])
        placement.term_source[problem.rows.terms] = term
        end_term(&problem.rows, 0.0)
    end_row(&problem.rows, source.equality[row])


cdef bint substitute_held_variables(Placement* placement, const double* x) noexcept nogil:
    """False if some coefficient then does not fit in a double, or does not suit its row."""
    cdef const Prepared* outer = placement.outer
    cdef const Rows* rows = &outer.problem.rows
    cdef Problem* problem = &placement.problem
    cdef double held, given
    cdef bint is_bound
    cdef int term, source, k
    for term in range(problem.own_terms):
        source, held = placement.term_source[term], 0.0
        for k in range(rows.term_start[source], rows.term_start[source + 1]):
            if not placement.free[rows.column[k]]:
                held += rows.power[k] * log(x[rows.column[k]])
        is_bound = source >= outer.problem.own_terms
        given = exp(rows.log_coefficient[source]) if is_bound else outer.coefficient[source]
        problem.coefficient[term] = given * exp(held) if given != 0.0 else 0.0
        problem.rows.log_coefficient[term] = log(fabs(problem.coefficient[term]))
        if not isfinite(problem.coefficient[term]):
            return False
        if problem.shape != NULL:
            problem.shape[term] = 0.0 if is_bound else outer.shape[source]
    return rows_are_valid(problem, problem.coefficient, problem.shape)
