"""One point at a time: from a vector of coefficients to an outcome, by the engine that they call for."""

from libc.math cimport INFINITY, NAN, exp, expm1, fabs, isfinite, log
from libc.string cimport memset

from ucgp._core.base.clock cimport now
from ucgp._core.base.memory cimport clear, copy, doubles, flags, ints, release, reuse
from ucgp._core.base.simd cimport dot, exp_each, log_each
from ucgp._core.effort cimport (
    AUTO,
    FAILED,
    INFEASIBLE,
    INVALID,
    KELLEY,
    LIMIT,
    LOCALLY_OPTIMAL,
    OPTIMAL,
    UNATTAINED,
    UNBOUNDED,
    Work,
)
from ucgp._core.gp.endings cimport solve_geometric
from ucgp._core.gp.engine cimport new_engine
from ucgp._core.gp.presolve cimport load_coefficients
from ucgp._core.gp.rows cimport end_row, end_term, entry_count, push_entries, start_rows
from ucgp._core.outcome cimport keep_within_bounds
from ucgp._core.sp.search cimport (
    forget_pattern,
    new_search,
    restart,
    solve_signomial,
    start_from,
    write_signomial_duals,
)
from ucgp._core.table cimport is_geometric

cdef double LARGEST_LOG = 708.0  # of a variable or an objective that a double holds in full
cdef double CLEARLY_INFEASIBLE = 1e-6


cdef int start_driver(Driver* driver, const Problem* problem, Settings settings) except -1 nogil:
    """`driver` comes in zeroed, and must not move."""
    cdef Arena* arena = &driver.lasting
    driver.problem, driver.settings, driver.shape = problem, settings, problem.shape
    driver.effort.max_steps = settings.max_steps
    driver.effort.clock.deadline = driver.effort.clock.next_poll = INFINITY
    driver.sign = <signed char*>flags(arena, problem.own_terms)
    driver.outcome.status = INVALID
    driver.outcome.x = doubles(arena, problem.rows.variables)
    driver.outcome.term_weights = doubles(arena, problem.own_terms)
    driver.outcome.multipliers = doubles(arena, problem.own_rows)
    driver.outcome.lower_multipliers = doubles(arena, problem.rows.variables)
    driver.outcome.upper_multipliers = doubles(arena, problem.rows.variables)
    return 0


cdef void stop_driver(Driver* driver) noexcept nogil:
    release(&driver.lasting)
    release(&driver.pattern)
    release(&driver.scratch)


cdef int solve_point(Driver* driver, const double* coefficient, bint in_batch) except -1 nogil:
    """Solves for these coefficients, warm from the last point if it can, and returns the status."""
    memset(&driver.effort.work, 0, sizeof(Work))
    if driver.settings.time_limit < INFINITY:
        driver.effort.clock.deadline = now() + driver.settings.time_limit
    if driver.scratch.newest != NULL:
        reuse(&driver.scratch)
    cdef Engine* engine = driver.engine
    cdef bint was_geometric = engine != NULL and driver.outcome.status <= UNATTAINED
    driver.engine, driver.outcome.status = NULL, INVALID  # after an exception, the next point starts afresh
    if engine == NULL or not has_same_signs(driver, coefficient):
        if not read_signs(driver, coefficient):
            return end_without_point(driver, INVALID)
        engine = NULL
    if not driver.geometric:
        return solve_by_search(driver, coefficient, was_geometric)
    if engine != NULL:
        take_logs(driver, coefficient)
    if engine == NULL or not load_coefficients(&engine.plan):
        engine = build_engine(driver, coefficient)
    if in_batch and is_known_infeasible(driver):
        end_without_point(driver, INFEASIBLE)
    else:
        read_outcome(driver, engine, solve_geometric(engine, geometric_method(driver)))
        if in_batch and driver.outcome.status == INFEASIBLE:
            keep_proof(driver, engine)
    driver.engine = engine
    return driver.outcome.status


cdef int solve_by_search(Driver* driver, const double* coefficient, bint was_geometric) except -1 nogil:
    cdef Outcome* outcome = &driver.outcome
    cdef double violation
    if driver.search == NULL:
        driver.search = new_search(&driver.lasting, &driver.pattern, &driver.scratch, driver.problem,
                                   &driver.settings, &driver.effort)
    if was_geometric:
        start_from(driver.search, outcome.x)
    outcome.status = solve_signomial(driver.search, coefficient, driver.shape, outcome)
    if outcome.status == INFEASIBLE or outcome.status == INVALID:
        violation = outcome.violation if outcome.status == INFEASIBLE else NAN
        end_without_point(driver, outcome.status)
        outcome.violation = violation
    return outcome.status


cdef void forget_minima(Driver* driver) noexcept nogil:
    """Makes the next answer to a signomial program independent of the points solved so far."""
    if driver.search != NULL:
        restart(driver.search)
    driver.outcome.status = INVALID


cdef inline int geometric_method(const Driver* driver) noexcept nogil:
    return driver.settings.method if driver.settings.method <= KELLEY else AUTO


cdef inline signed char sign_of(double coefficient) noexcept nogil:
    return (coefficient > 0.0) - (coefficient < 0.0) if isfinite(coefficient) else 2


cdef inline bint has_same_signs(const Driver* driver, const double* coefficient) noexcept nogil:
    cdef bint same = True
    cdef int term
    if driver.all_positive:
        for term in range(driver.problem.own_terms):
            same &= (coefficient[term] > 0.0) & (coefficient[term] < INFINITY)
        return same
    for term in range(driver.problem.own_terms):
        same &= sign_of(coefficient[term]) == driver.sign[term]
    return same


cdef bint read_signs(Driver* driver, const double* coefficient) noexcept nogil:
    """False if a coefficient is not finite."""
    cdef int term
    driver.all_positive = True
    for term in range(driver.problem.own_terms):
        driver.sign[term] = sign_of(coefficient[term])
        driver.all_positive &= driver.sign[term] == 1
        if driver.sign[term] == 2:
            return False
    driver.geometric = is_geometric(driver.problem, coefficient)
    return True


cdef Engine* build_engine(Driver* driver, const double* coefficient) except NULL nogil:
    cdef const Rows* whole = &driver.problem.rows
    cdef bint complete = driver.all_positive
    cdef int row
    forget_pattern(driver.search)
    reuse(&driver.pattern)
    driver.proof = NULL
    for row in range(whole.curved):
        complete &= whole.row_start[row + 1] > whole.row_start[row]
    if complete:
        driver.rows, driver.present = whole[0], NULL
        driver.rows.log_coefficient = doubles(&driver.pattern, whole.terms)
        copy(whole.terms, whole.log_coefficient, driver.rows.log_coefficient)
    else:
        leave_out_absent_terms(driver)
    if not complete or coefficient != driver.problem.coefficient:
        take_logs(driver, coefficient)
    cdef Engine* engine = new_engine(&driver.pattern, &driver.scratch, &driver.rows,
                                     driver.problem.zero_allowed, driver.settings.tolerance, &driver.effort)
    load_coefficients(&engine.plan)
    return engine


cdef int leave_out_absent_terms(Driver* driver) except -1 nogil:
    """A row left empty gets a constant under 1: an inequality then holds, and an equality cannot."""
    cdef const Rows* whole = &driver.problem.rows
    cdef Rows* rows = &driver.rows
    cdef int row, term
    start_rows(rows, &driver.pattern, whole.variables, whole.count, <long long>whole.terms + whole.count,
               entry_count(whole))
    driver.present = ints(&driver.pattern, <Py_ssize_t>whole.terms + whole.count)
    for row in range(whole.count):
        for term in range(whole.row_start[row], whole.row_start[row + 1]):
            if term >= driver.problem.own_terms or driver.sign[term] != 0:
                driver.present[rows.terms] = term
                push_entries(rows, whole, term, 1.0)
                end_term(rows, whole.log_coefficient[term])
        if rows.terms == rows.row_start[row]:
            driver.present[rows.terms] = -1
            end_term(rows, -1.0)
        end_row(rows, whole.equality[row])
    return 0


cdef inline void take_logs(Driver* driver, const double* coefficient) noexcept nogil:
    cdef int term
    if driver.present == NULL:
        log_each(driver.problem.own_terms, coefficient, driver.rows.log_coefficient)
        return
    for term in range(driver.rows.terms):
        if 0 <= driver.present[term] < driver.problem.own_terms:
            driver.rows.log_coefficient[term] = log(coefficient[driver.present[term]])


cdef int keep_proof(Driver* driver, const Engine* engine) except -1 nogil:
    """The weights depend only on the exponents, so they may prove later points infeasible too."""
    cdef const Rows* rows = &driver.rows
    cdef double weight
    cdef int row, term
    if driver.proof == NULL:
        driver.proof = doubles(&driver.pattern, rows.terms)
    copy(rows.terms, engine.weight, driver.proof)
    driver.proof_offset = 0.0
    for row in range(1, rows.curved):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            weight = engine.weight[term]
            if weight > 0.0:
                driver.proof_offset -= weight * log(weight / engine.answer.multiplier[row])
    return 0


cdef inline bint is_known_infeasible(const Driver* driver) noexcept nogil:
    return driver.proof != NULL and (
        dot(driver.rows.terms, driver.proof, driver.rows.log_coefficient) + driver.proof_offset
        > CLEARLY_INFEASIBLE
    )


cdef int end_without_point(Driver* driver, int status) noexcept nogil:
    cdef Outcome* outcome = &driver.outcome
    cdef int j
    outcome.status, outcome.method = status, driver.settings.method
    outcome.objective = outcome.gap = outcome.violation = NAN
    for j in range(driver.problem.rows.variables):
        outcome.x[j] = NAN
    return status


cdef void read_outcome(Driver* driver, const Engine* engine, int status) noexcept nogil:
    cdef Outcome* outcome = &driver.outcome
    cdef bint is_zero = engine.objective_vanishes or (driver.present != NULL and driver.present[0] < 0)
    if status == INFEASIBLE:
        end_without_point(driver, status)
    else:
        exp_each(driver.rows.variables, engine.answer.y, outcome.x)
        outcome.status, outcome.gap = status, engine.answer.gap
        outcome.objective = 0.0 if is_zero and status < LIMIT else exp(engine.answer.value[0])
        if status == OPTIMAL and not fits_in_doubles(driver, engine, is_zero):
            outcome.status = FAILED
        keep_within_bounds(driver.problem, outcome.x)
    outcome.method = engine.method
    outcome.violation = engine.answer.violation
    if outcome.violation > 1e-9:
        outcome.violation = expm1(outcome.violation)


cdef inline bint fits_in_doubles(const Driver* driver, const Engine* engine, bint is_zero) noexcept nogil:
    """The check was made on the logarithms; it holds for x only if no variable overflows."""
    cdef const double* y = engine.answer.y
    cdef int j
    for j in range(driver.rows.variables):
        if not fabs(y[j]) <= LARGEST_LOG and not (y[j] < 0.0 and driver.problem.zero_allowed[j]):
            return False
    return is_zero or fabs(engine.answer.value[0]) <= LARGEST_LOG


cdef void report_duals(Driver* driver) noexcept nogil:
    """The last point's duals. After INFEASIBLE outside a batch they are its proof; with no answer, NaN."""
    cdef const Problem* problem = driver.problem
    cdef const Engine* engine = driver.engine
    cdef Outcome* outcome = &driver.outcome
    cdef int term, row, k
    if engine == NULL and outcome.status == LOCALLY_OPTIMAL:
        write_signomial_duals(driver.search, outcome)
        return
    if engine == NULL and outcome.status == INFEASIBLE:
        return  # the search has written its proof
    if engine == NULL or (outcome.status == INFEASIBLE and not isfinite(outcome.violation)):
        fill(problem.own_terms, NAN, outcome.term_weights)
        fill(problem.own_rows, NAN, outcome.multipliers)
        fill(problem.rows.variables, NAN, outcome.lower_multipliers)
        fill(problem.rows.variables, NAN, outcome.upper_multipliers)
        return
    copy(problem.own_rows, engine.answer.multiplier, outcome.multipliers)
    if driver.present == NULL:
        copy(problem.own_terms, engine.weight, outcome.term_weights)
    else:
        clear(problem.own_terms, outcome.term_weights)
        for term in range(driver.rows.terms):
            if 0 <= driver.present[term] < problem.own_terms:
                outcome.term_weights[driver.present[term]] = engine.weight[term]
    clear(problem.rows.variables, outcome.lower_multipliers)
    clear(problem.rows.variables, outcome.upper_multipliers)
    for row in range(problem.own_rows, problem.rows.count):
        k = problem.rows.term_start[problem.rows.row_start[row]]
        if problem.rows.power[k] * engine.answer.multiplier[row] > 0.0:
            outcome.upper_multipliers[problem.rows.column[k]] = fabs(engine.answer.multiplier[row])
        elif engine.answer.multiplier[row] != 0.0:
            outcome.lower_multipliers[problem.rows.column[k]] = fabs(engine.answer.multiplier[row])


cdef inline void fill(int count, double value, double* target) noexcept nogil:
    cdef int k
    for k in range(count):
        target[k] = value


cdef int list_essential_terms(const Driver* driver, int* terms) noexcept nogil:
    """The terms that must vanish to reach the infimum, at most one for each own term, and their count."""
    cdef int count = 0, term, source
    if driver.engine == NULL or (driver.outcome.status != UNATTAINED and driver.outcome.status != UNBOUNDED):
        return 0
    for term in range(driver.rows.terms):
        source = term if driver.present == NULL else driver.present[term]
        if driver.engine.plan.vanishing.essential[term] and 0 <= source < driver.problem.own_terms:
            terms[count] = source
            count += 1
    return count
