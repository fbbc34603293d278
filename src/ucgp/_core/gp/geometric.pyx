"""A problem whose coefficients make it geometric: its rows for the engine, and the engine's answer for it."""

from libc.math cimport INFINITY, exp, expm1, fabs, isfinite, log

from ucgp._core.base.memory cimport clear, copy, doubles, ints, reuse
from ucgp._core.base.simd cimport dot, exp_each, log_each
from ucgp._core.effort cimport AUTO, FAILED, INFEASIBLE, KELLEY, LIMIT, OPTIMAL
from ucgp._core.gp.termination cimport solve_geometric
from ucgp._core.gp.engine cimport new_engine, restart_engine, seed_engine
from ucgp._core.gp.point cimport is_within
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rows cimport end_row, end_term, entry_count, push_entries, start_rows
from ucgp._core.outcome cimport dual_bound, end_without_duals, end_without_point, snap_to_bounds

cdef double LARGEST_LOG = 708.0  # of a variable or an objective that a double holds in full
cdef double CLEARLY_INFEASIBLE = 1e-6


cdef int solve_as_geometric(Geometric* side, const double* coefficient, bint in_batch,
                            Outcome* outcome) except -1 nogil:
    cdef Engine* engine = side.engine
    cdef int method = side.settings.method if side.settings.method <= KELLEY else AUTO
    side.engine = NULL  # after an exception, the next point starts afresh
    if engine == NULL or not reload_engine(side, engine, coefficient):
        engine = build_engine(side, coefficient)
        if side.starts_from_outcome:
            seed_from_outcome(side, engine, outcome)
    side.restarts = side.starts_from_outcome = False
    if in_batch and is_known_infeasible(side):
        end_without_point(side.problem, outcome, INFEASIBLE)
    else:
        read_outcome(side, engine, solve_geometric(engine, method), outcome)
        if in_batch and outcome.status == INFEASIBLE:
            keep_proof(side, engine)
    side.engine = engine
    return outcome.status


cdef inline bint reload_engine(Geometric* side, Engine* engine, const double* coefficient) except -1 nogil:
    """False if its presolve does not hold for these coefficients and the problem's bounds."""
    cdef const Rows* whole = &side.problem.rows
    cdef int bounds = whole.terms - side.problem.own_terms
    take_logs(side, coefficient)
    if bounds > 0:
        copy(bounds, whole.log_coefficient + whole.terms - bounds,
             side.rows.log_coefficient + side.rows.terms - bounds)
    if not side.restarts:
        return load_coefficients(&engine.plan)
    side.proof_offset = -INFINITY
    return restart_engine(engine, side.settings.tolerance)


cdef int seed_from_outcome(const Geometric* side, Engine* engine, const Outcome* outcome) except -1 nogil:
    cdef const Rows* rows = &side.problem.rows
    cdef double* multiplier = doubles(side.scratch, rows.count)
    cdef int row, k, j
    copy(side.problem.own_rows, outcome.multipliers, multiplier)
    for row in range(side.problem.own_rows, rows.count):
        k = rows.term_start[rows.row_start[row]]
        j = rows.column[k]
        multiplier[row] = rows.power[k] * (outcome.upper_multipliers[j] - outcome.lower_multipliers[j])
    seed_engine(engine, outcome.x, multiplier)
    return 0


cdef Engine* build_engine(Geometric* side, const double* coefficient) except NULL nogil:
    cdef const Rows* whole = &side.problem.rows
    cdef bint complete = True
    cdef int row, term
    reuse(side.arena)
    side.proof = NULL
    for term in range(side.problem.own_terms):
        complete &= side.sign[term] != 0
    for row in range(whole.curved):
        complete &= whole.row_start[row + 1] > whole.row_start[row]
    if complete:
        side.rows, side.present = whole[0], NULL
        side.rows.log_coefficient = doubles(side.arena, whole.terms)
        copy(whole.terms, whole.log_coefficient, side.rows.log_coefficient)
    else:
        leave_out_absent_terms(side)
    if not complete or coefficient != side.problem.coefficient:
        take_logs(side, coefficient)
    cdef Engine* engine = new_engine(side.arena, side.scratch, &side.rows,
                                     side.problem.zero_allowed, side.settings.tolerance, side.effort)
    load_coefficients(&engine.plan)
    return engine


cdef int leave_out_absent_terms(Geometric* side) except -1 nogil:
    """A row left empty gets a constant under 1: an inequality then holds, and an equality cannot."""
    cdef const Rows* whole = &side.problem.rows
    cdef Rows* rows = &side.rows
    cdef int row, term
    start_rows(rows, side.arena, whole.variables, whole.count, <long long>whole.terms + whole.count,
               entry_count(whole))
    side.present = ints(side.arena, <Py_ssize_t>whole.terms + whole.count)
    for row in range(whole.count):
        for term in range(whole.row_start[row], whole.row_start[row + 1]):
            if term >= side.problem.own_terms or side.sign[term] != 0:
                side.present[rows.terms] = term
                push_entries(rows, whole, term, 1.0)
                end_term(rows, whole.log_coefficient[term])
        if rows.terms == rows.row_start[row]:
            side.present[rows.terms] = -1
            end_term(rows, -1.0)
        end_row(rows, whole.equality[row])
    return 0


cdef inline void take_logs(Geometric* side, const double* coefficient) noexcept nogil:
    cdef int term
    if side.present == NULL:
        log_each(side.problem.own_terms, coefficient, side.rows.log_coefficient)
        return
    for term in range(side.rows.terms):
        if 0 <= side.present[term] < side.problem.own_terms:
            side.rows.log_coefficient[term] = log(coefficient[side.present[term]])


cdef int keep_proof(Geometric* side, const Engine* engine) except -1 nogil:
    """The weights depend only on the exponents, so they may prove later points infeasible too."""
    cdef const Rows* rows = &side.rows
    cdef double weight
    cdef int row, term
    if side.proof == NULL:
        side.proof = doubles(side.arena, rows.terms)
    copy(rows.terms, engine.weight, side.proof)
    side.proof_offset = 0.0
    for row in range(1, rows.curved):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            weight = engine.weight[term]
            if weight > 0.0:
                side.proof_offset -= weight * log(weight / engine.answer.multiplier[row])
    return 0


cdef inline bint is_known_infeasible(const Geometric* side) noexcept nogil:
    return side.proof != NULL and (
        dot(side.rows.terms, side.proof, side.rows.log_coefficient) + side.proof_offset
        > CLEARLY_INFEASIBLE
    )


cdef void read_outcome(Geometric* side, const Engine* engine, int status, Outcome* outcome) noexcept nogil:
    cdef bint is_zero = engine.objective_vanishes or (side.present != NULL and side.present[0] < 0)
    if status == INFEASIBLE:
        end_without_point(side.problem, outcome, status)
    else:
        exp_each(side.rows.variables, engine.answer.y, outcome.x)
        outcome.status, outcome.gap = status, engine.answer.gap
        outcome.objective = 0.0 if is_zero and status < LIMIT else exp(engine.answer.value[0])
        if status == OPTIMAL and not fits_in_doubles(side, engine, is_zero):
            outcome.status = FAILED
        outcome.bound = 0.0
        if outcome.status != FAILED and not is_zero and is_dual_feasible(engine, outcome.objective):
            outcome.bound = dual_bound(outcome.objective, outcome.gap, engine.answer.residual)
        if side.rows.count > side.problem.own_rows:
            snap_to_bounds(side.rows.variables, side.problem.lower, side.problem.upper, outcome.x)
    outcome.method = engine.method
    outcome.violation = engine.answer.violation
    if outcome.violation > 1e-9:
        outcome.violation = expm1(outcome.violation)


cdef inline bint is_dual_feasible(const Engine* engine, double objective) noexcept nogil:
    return engine.answer.residual <= engine.tolerance and isfinite(objective + engine.answer.gap)


cdef inline bint fits_in_doubles(const Geometric* side, const Engine* engine, bint is_zero) noexcept nogil:
    """The check was made on the logarithms; it holds for x only if no variable overflows."""
    return is_within(&side.rows, &engine.answer, side.problem.zero_allowed, LARGEST_LOG) and (
        is_zero or fabs(engine.answer.value[0]) <= LARGEST_LOG
    )


cdef void write_geometric_duals(const Geometric* side, Outcome* outcome) noexcept nogil:
    cdef const Problem* problem = side.problem
    cdef const Engine* engine = side.engine
    cdef int term, row, k
    if outcome.status == INFEASIBLE and not isfinite(outcome.violation):  # an earlier point's proof served
        end_without_duals(problem, outcome)
        return
    copy(problem.own_rows, engine.answer.multiplier, outcome.multipliers)
    if side.present == NULL:
        copy(problem.own_terms, engine.weight, outcome.term_weights)
    else:
        clear(problem.own_terms, outcome.term_weights)
        for term in range(side.rows.terms):
            if 0 <= side.present[term] < problem.own_terms:
                outcome.term_weights[side.present[term]] = engine.weight[term]
    clear(problem.rows.variables, outcome.lower_multipliers)
    clear(problem.rows.variables, outcome.upper_multipliers)
    for row in range(problem.own_rows, problem.rows.count):
        k = problem.rows.term_start[problem.rows.row_start[row]]
        if problem.rows.power[k] * engine.answer.multiplier[row] > 0.0:
            outcome.upper_multipliers[problem.rows.column[k]] = fabs(engine.answer.multiplier[row])
        elif engine.answer.multiplier[row] != 0.0:
            outcome.lower_multipliers[problem.rows.column[k]] = fabs(engine.answer.multiplier[row])


cdef int list_essential_terms(const Geometric* side, int* terms) noexcept nogil:
    """The terms that must vanish to reach the infimum, at most one for each own term, and their count."""
    cdef int count = 0, term, source
    for term in range(side.rows.terms if side.engine != NULL else 0):
        source = term if side.present == NULL else side.present[term]
        if side.engine.plan.vanishing.essential[term] and 0 <= source < side.problem.own_terms:
            terms[count] = source
            count += 1
    return count
