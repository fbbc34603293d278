"""A signomial program is infeasible for certain where a geometric relaxation of it is."""

from libc.math cimport INFINITY, expm1

from ucgp._core.base.memory cimport clear, doubles, filled_ints, ints, take, zero_doubles
from ucgp._core.effort cimport AUTO, INFEASIBLE
from ucgp._core.functions.kind cimport Ratio
from ucgp._core.gp.engine cimport Engine, new_engine
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rows cimport (
    Rows,
    end_row,
    end_term,
    entry_count,
    push_entries,
    push_entry,
    row_size,
    start_rows,
    term_size,
)
from ucgp._core.gp.termination cimport solve_geometric
from ucgp._core.sp.answer cimport write_bound_multipliers
from ucgp._core.sp.form cimport STAND_IN, Ratios, read_ratio


cdef bint prove_infeasible(const FullProgram* whole, Arena* scratch, double tolerance, Effort* effort,
                           Outcome* outcome) except -1 nogil:
    """If there is a proof, writes its multipliers and the least loosening into the outcome."""
    cdef const Ratios* form = &whole.form
    cdef double* multiplier = zero_doubles(scratch, form.rows.count)
    cdef int* source = ints(scratch, form.rows.count)
    cdef Engine* engine
    cdef int row
    if whole.false_row:
        multiplier[whole.false_row], outcome.violation = 1.0, INFINITY
    else:
        engine = new_engine(scratch, scratch, geometric_rows(whole, scratch, source),
                            whole.problem.zero_allowed,
                            tolerance, effort)
        load_coefficients(&engine.plan)
        if solve_geometric(engine, AUTO) != INFEASIBLE:
            return False
        for row in range(1, engine.rows.count):
            multiplier[source[row]] = engine.answer.multiplier[row]
        outcome.violation = expm1(engine.answer.violation)
    clear(whole.problem.own_terms, outcome.term_weights)
    for row in range(whole.problem.own_rows):
        outcome.multipliers[row] = multiplier[row]
    write_bound_multipliers(whole, multiplier, 1.0, outcome)
    return True


cdef Rows* geometric_rows(const FullProgram* whole, Arena* arena, int* source) except NULL nogil:
    """The monomial rows, and what each other row's kind allows in its place. An equality counts as P <= Q."""
    cdef const Ratios* form = &whole.form
    cdef Rows* rows = <Rows*>take(arena, 1, sizeof(Rows))
    cdef double* logs = doubles(arena, form.rows.terms)
    cdef int* limit = filled_ints(arena, form.rows.count, -1)
    cdef long long entries = entry_count(&form.rows)
    cdef int row, term
    for row in range(1, form.rows.count):
        if row_size(&form.rows, row) > 1:
            limit[row] = relax_row(whole, row, logs)
        if limit[row] >= 0:
            entries += <long long>row_size(&form.rows, row) * term_size(&form.rows, limit[row])
    start_rows(rows, arena, form.rows.variables, form.rows.count, form.rows.terms + 1, entries)
    end_term(rows, 0.0)
    end_row(rows, False)
    for row in range(1, form.rows.count):
        source[rows.count] = row
        for term in range(form.rows.row_start[row], form.rows.row_start[row + 1]):
            if row_size(&form.rows, row) == 1:
                push_entries(rows, &form.rows, term, form.sign[term])
                end_term(rows, form.sign[term] * form.rows.log_coefficient[term])
            elif limit[row] >= 0 and term != limit[row] and logs[term] > -INFINITY:
                push_quotient(rows, &form.rows, term, limit[row])
                end_term(rows, logs[term] - logs[limit[row]])
        if rows.terms > rows.row_start[rows.count]:
            end_row(rows, form.rows.equality[row] and limit[row] < 0)
    return rows


cdef int relax_row(const FullProgram* whole, int row, double* logs) noexcept nogil:
    """The term that limits the others, or -1. One that may be 0 is no divisor."""
    cdef const Rows* rows = &whole.form.rows
    cdef Ratio ratio
    cdef int first = rows.row_start[row], k
    cdef int limit = first + read_ratio(&whole.form, row, &ratio).relax(&ratio, logs + first)
    if limit < first or whole.source[limit] == STAND_IN:
        return -1
    for k in range(rows.term_start[limit], rows.term_start[limit + 1]):
        if whole.may_be_zero[rows.column[k]]:
            return -1
    return limit


cdef void push_quotient(Rows* rows, const Rows* source, int term, int divisor) noexcept nogil:
    cdef int a = source.term_start[term], a_end = source.term_start[term + 1]
    cdef int b = source.term_start[divisor], b_end = source.term_start[divisor + 1], column
    cdef double power
    while a < a_end or b < b_end:
        column = source.column[a if b == b_end or (a < a_end and source.column[a] < source.column[b]) else b]
        power = 0.0
        if a < a_end and source.column[a] == column:
            power, a = source.power[a], a + 1
        if b < b_end and source.column[b] == column:
            power, b = power - source.power[b], b + 1
        if power != 0.0:
            push_entry(rows, column, power)
