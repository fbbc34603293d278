"""A signomial program is infeasible for certain where its geometric rows alone are."""

from libc.math cimport INFINITY, expm1

from ucgp._core.base.memory cimport clear, ints, take, zero_doubles
from ucgp._core.effort cimport AUTO, INFEASIBLE
from ucgp._core.gp.endings cimport solve_geometric
from ucgp._core.gp.engine cimport Engine, new_engine
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rows cimport Rows, end_row, end_term, entry_count, push_entries, row_size, start_rows
from ucgp._core.sp.answer cimport write_bound_multipliers
from ucgp._core.sp.form cimport CONSTANT, Form


cdef bint prove_infeasible(const Whole* whole, Arena* scratch, double tolerance, Effort* effort,
                           Outcome* outcome) except -1 nogil:
    """If there is a proof, writes its multipliers and the least loosening into the outcome."""
    cdef const Form* form = &whole.form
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


cdef bint is_posynomial(const Whole* whole, int row) noexcept nogil:
    """Whether the row's Q is a constant, which is then its last term. An equality counts as P <= Q."""
    cdef const Form* form = &whole.form
    cdef int last = form.rows.row_start[row + 1] - 1, term
    for term in range(form.rows.row_start[row], last):
        if form.sign[term] < 0:
            return False
    return form.function[row] == NULL and whole.source[last] == CONSTANT and form.sign[last] < 0


cdef Rows* geometric_rows(const Whole* whole, Arena* arena, int* source) except NULL nogil:
    cdef const Form* form = &whole.form
    cdef Rows* rows = <Rows*>take(arena, 1, sizeof(Rows))
    cdef int row, term, last
    start_rows(rows, arena, form.rows.variables, form.rows.count, form.rows.terms + 1,
               entry_count(&form.rows))
    end_term(rows, 0.0)
    end_row(rows, False)
    for row in range(1, form.rows.count):
        source[rows.count], last = row, form.rows.row_start[row + 1] - 1
        if row_size(&form.rows, row) == 1:
            push_entries(rows, &form.rows, last, form.sign[last])
            end_term(rows, form.sign[last] * form.rows.log_coefficient[last])
            end_row(rows, form.rows.equality[row])
        elif is_posynomial(whole, row):
            for term in range(form.rows.row_start[row], last):
                push_entries(rows, &form.rows, term, 1.0)
                end_term(rows, form.rows.log_coefficient[term] - form.rows.log_coefficient[last])
            end_row(rows, False)
    return rows
