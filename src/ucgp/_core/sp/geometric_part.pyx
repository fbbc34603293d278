"""Solves a signomial program without its nonconvex and costly rows, in the hope that they are slack."""

from libc.math cimport fabs

from ucgp._core.base.memory cimport copy, doubles, flags, take_zeroed
from ucgp._core.effort cimport FAILED, INFEASIBLE, INVALID, OPTIMAL
from ucgp._core.gp.geometric cimport solve_as_geometric, write_geometric_duals
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.answer cimport write_duals
from ucgp._core.sp.form cimport FREELY, WITH_OTHERS
from ucgp._core.sp.placement cimport place_free_variables, start_placement
from ucgp._core.sp.slackness cimport ALL_HOLD, HELD_ROW_FAILS, judge_rows, start_left_out_rows
from ucgp._core.table cimport kind_of

cdef enum:
    MOST_PASSES = 8  # of the test for vanishing terms, which only saves time and so may stop early
    QUICK_PLACEMENT = 25  # iterations; one that takes more mostly fails, and costs more than a descent would

cdef enum Use:  # of a variable, as bits
    RISES = 1
    FALLS = 2

cdef double WEIGHTLESS = 1e-5  # a local minimum's multiplier for a slack row is its gap over the slack
cdef double LEAST_MULTIPLIER = 1e-9  # of an equality that the optimum depends on; less is rounding


cdef GeometricPart* new_geometric_part(Prepared* prepared, Arena* for_engine,
                                       Arena* for_placement) except NULL nogil:
    cdef const Problem* problem = prepared.problem
    cdef const Rows* rows = &problem.rows
    cdef Arena* arena = prepared.pattern
    cdef GeometricPart* part = <GeometricPart*>take_zeroed(arena, 1, sizeof(GeometricPart))
    cdef int row, term
    part.exists = prepared.whole.false_row == 0 and is_geometric_row(prepared, 0)
    if not part.exists:
        return part
    cdef signed char* sign = <signed char*>flags(arena, problem.own_terms)
    part.prepared, part.equality = prepared, flags(arena, rows.count)
    start_left_out_rows(&part.left_out, arena, prepared.whole, prepared.settings.tolerance)
    for row in range(rows.count):
        if row < problem.own_rows and not is_geometric_row(prepared, row):
            part.left_out.chosen[row] = True
            part.saves_costly_rows |= kind_of(problem, row).is_costly
            continue
        part.equality[row] = rows.equality[row]
        for term in range(rows.row_start[row], min(rows.row_start[row + 1], problem.own_terms)):
            sign[term] = prepared.coefficient[term] != 0.0
    part.solver.problem, part.solver.settings, part.solver.sign = &part.problem, prepared.settings, sign
    part.solver.arena, part.solver.scratch, part.solver.effort = for_engine, prepared.scratch, prepared.effort
    part.optimum.x = doubles(arena, rows.variables)
    start_placement(&part.placement, prepared, for_placement,
                    0 if part.saves_costly_rows else QUICK_PLACEMENT)
    if part.saves_costly_rows or prepared.settings.starts != 1:  # else a descent comes first in any case
        part.is_promising = not needs_equality_by_chance(part) and not objective_can_vanish(part)
    return part


cdef bint is_geometric_row(const Prepared* prepared, int row) noexcept nogil:
    """A term 0 / 0 counts as 0 in a signomial program, so a row that may hold one is not."""
    cdef const Rows* rows = &prepared.problem.rows
    cdef int present = 0, term, k
    if not kind_of(prepared.problem, row).is_sum:
        return False
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        if prepared.coefficient[term] < 0.0:
            return False
        if prepared.coefficient[term] > 0.0:
            present += 1
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                if rows.power[k] < 0.0 and prepared.whole.may_be_zero[rows.column[k]] == WITH_OTHERS:
                    return False
    return present <= 1 or not rows.equality[row]


cdef inline void mark_variables(const Rows* rows, int row, unsigned char* marked, bint mark) noexcept nogil:
    cdef int k
    for k in range(rows.term_start[rows.row_start[row]], rows.term_start[rows.row_start[row + 1]]):
        marked[rows.column[k]] = mark


cdef bint needs_equality_by_chance(const GeometricPart* part) except -1 nogil:
    """Whether an equality that is left out has only the objective's variables."""
    cdef const Rows* rows = &part.prepared.whole.form.rows
    cdef unsigned char* in_objective = flags(part.prepared.scratch, rows.variables)
    cdef bint only
    cdef int row, k
    mark_variables(rows, 0, in_objective, True)
    for row in range(1, rows.count):
        if part.left_out.chosen[row] and rows.equality[row]:
            only = True
            for k in range(rows.term_start[rows.row_start[row]], rows.term_start[rows.row_start[row + 1]]):
                only &= in_objective[rows.column[k]]
            if only:
                return True
    return False


cdef bint objective_can_vanish(const GeometricPart* part) except -1 nogil:
    """Whether the signs of the exponents show that the part has no optimum, or one with no term left.

    A variable whose exponents have one sign can make its terms vanish, which may free others in turn.
    """
    cdef const Rows* rows = &part.prepared.problem.rows
    cdef unsigned char* vanishes = flags(part.prepared.scratch, rows.terms)
    cdef bint keeps_a_term = False, loses_a_term = False
    cdef int _, term
    for _ in range(MOST_PASSES):
        if not mark_vanishing_terms(part, vanishes):
            break
    for term in range(rows.row_start[1]):
        if part.solver.sign[term] and vanishes[term] and not may_be_exactly_zero(part.prepared, term):
            return True
        loses_a_term |= vanishes[term]
        keeps_a_term |= part.solver.sign[term] != 0 and not vanishes[term]
    return loses_a_term and not keeps_a_term


cdef bint mark_vanishing_terms(const GeometricPart* part, unsigned char* vanishes) except -1 nogil:
    """Returns whether there were more."""
    cdef const Rows* rows = &part.prepared.problem.rows
    cdef unsigned char* use = flags(part.prepared.scratch, rows.variables)
    cdef bint found = False
    cdef int row, term, k
    for row in range(rows.count):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            if not vanishes[term] and (row >= part.prepared.problem.own_rows or part.solver.sign[term]):
                for k in range(rows.term_start[term], rows.term_start[term + 1]):
                    use[rows.column[k]] |= (
                        RISES | FALLS if part.equality[row] else RISES if rows.power[k] > 0.0 else FALLS)
    for term in range(rows.terms):
        if not vanishes[term] and (term >= part.prepared.problem.own_terms or part.solver.sign[term]):
            for k in range(rows.term_start[term], rows.term_start[term + 1]):
                if use[rows.column[k]] != RISES | FALLS:
                    vanishes[term] = found = True
    return found


cdef bint may_be_exactly_zero(const Prepared* prepared, int term) noexcept nogil:
    cdef const Rows* rows = &prepared.problem.rows
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        if prepared.whole.may_be_zero[rows.column[k]] == FREELY:
            return True
    return False


cdef bint goes_first(const GeometricPart* part, bint cold) noexcept nogil:
    """One descent on cheap rows costs about what the part does, and ends at its optimum if it can."""
    if part.saves_costly_rows:
        return part.is_promising or cold
    return part.is_promising and (part.prepared.settings.starts != 1 or part.was_slack)


cdef int solve_part(GeometricPart* part) except -1 nogil:
    """Once for each point."""
    if part.optimum.status == INVALID:
        part.problem = part.prepared.problem[0]
        part.problem.rows.equality = part.equality
        solve_as_geometric(&part.solver, part.prepared.coefficient, False, &part.optimum)
        part.is_promising = part.optimum.status == OPTIMAL or part.optimum.status == INFEASIBLE
    return part.optimum.status


cdef int solve_by_part(GeometricPart* part, bint cold, Outcome* outcome) except -1 nogil:
    cdef int status = solve_part(part)
    if status == INFEASIBLE:
        outcome.status, outcome.method = status, part.optimum.method
        outcome.violation = part.optimum.violation
        write_part_duals(part, outcome)
        return status
    if status != OPTIMAL:
        return FAILED
    copy(part.problem.rows.variables, part.optimum.x, outcome.x)
    find_free_variables(part)
    cdef int judgement = judge_rows(&part.left_out, outcome.x)
    # A placement that fails costs more than following a minimum, which proves_minimum then sees.
    if judgement != ALL_HOLD and judgement != HELD_ROW_FAILS and (cold or part.was_slack):
        if place_free_variables(&part.placement, part.left_out.free, outcome.x):
            judgement = judge_rows(&part.left_out, outcome.x)
    if judgement != ALL_HOLD:
        return FAILED
    outcome.objective, outcome.bound = part.optimum.objective, part.optimum.bound
    outcome.gap = part.optimum.gap
    outcome.violation = max(part.optimum.violation, part.left_out.violation)
    outcome.method, part.was_slack = part.optimum.method, True
    return OPTIMAL


cdef void find_free_variables(GeometricPart* part) noexcept nogil:
    """Those in neither the objective nor a row that holds it up."""
    cdef const Rows* rows = &part.solver.rows
    cdef const Point* optimum = &part.solver.engine.answer
    cdef int row, j
    for j in range(rows.variables):
        part.left_out.free[j] = True
    for row in range(rows.count):
        if row == 0 or fabs(optimum.multiplier[row]) > max(-optimum.value[row], LEAST_MULTIPLIER):
            mark_variables(rows, row, part.left_out.free, False)


cdef bint proves_minimum(GeometricPart* part, Outcome* outcome) except -1 nogil:
    cdef const double* multiplier = part.prepared.answer.smooth.multiplier
    cdef double tolerance = part.prepared.settings.tolerance
    cdef int row
    if part.optimum.status == INVALID:
        for row in range(part.prepared.problem.own_rows):
            if part.left_out.chosen[row] and fabs(multiplier[row]) > WEIGHTLESS and outcome.objective != 0.0:
                return False
        if outcome.objective != 0.0 and part.solver.engine == NULL:
            start_at_minimum(part, outcome)
    if solve_part(part) != OPTIMAL:
        return False
    cdef double excess = fabs(outcome.objective - part.optimum.objective)
    cdef double gap = part.optimum.gap + (excess / part.optimum.objective if excess != 0.0 else 0.0)
    if not gap <= tolerance or judge_rows(&part.left_out, outcome.x) != ALL_HOLD:
        return False
    outcome.gap, outcome.bound = gap, min(part.optimum.bound, outcome.objective)
    return True


cdef void start_at_minimum(GeometricPart* part, Outcome* outcome) noexcept nogil:
    """With its duals, which leave the engine only a check to make."""
    cdef Prepared* prepared = part.prepared
    cdef double* x = part.optimum.x
    write_duals(prepared.answer, prepared.coefficient, prepared.shape, outcome)
    copy(prepared.problem.rows.variables, outcome.x, x)
    part.optimum = outcome[0]
    part.optimum.x, part.optimum.status = x, INVALID
    part.solver.starts_from_outcome = True


cdef void write_part_duals(const GeometricPart* part, Outcome* outcome) noexcept nogil:
    cdef int row
    write_geometric_duals(&part.solver, outcome)
    for row in range(part.problem.own_rows):
        if part.left_out.chosen[row]:
            outcome.multipliers[row] = 0.0
