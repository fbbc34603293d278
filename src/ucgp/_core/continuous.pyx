"""One point of a continuous program: from its coefficients to an outcome, by the engine for their signs."""

from libc.math cimport INFINITY, NAN, isfinite
from libc.string cimport memset

from ucgp._core.base.memory cimport doubles, flags, release, reuse
from ucgp._core.base.simd cimport are_positive
from ucgp._core.bounds cimport (
    CROSSED_BOUNDS,
    INVALID_BOUNDS,
    OTHER_BOUND_ROWS,
    SAME_BOUNDS,
    BoundChange,
    compare_bounds,
    detach_bounds,
    given_or_own,
    write_bounds,
)
from ucgp._core.effort cimport INFEASIBLE, INVALID, LOCALLY_OPTIMAL, OPTIMAL, UNATTAINED
from ucgp._core.gp.geometric cimport solve_as_geometric, write_geometric_duals
from ucgp._core.outcome cimport end_without_duals, end_without_point
from ucgp._core.sp.signomial cimport (
    forget_pattern,
    new_signomial,
    release_signomial,
    restart_signomial,
    solve_signomial,
    write_signomial_duals,
)
from ucgp._core.table cimport is_geometric


cdef int start_continuous(Driver* driver, const Problem* problem, Settings settings) except -1 nogil:
    """`driver` comes in zeroed, and must not move."""
    cdef Arena* arena = &driver.lasting
    driver.original, driver.bounded, driver.problem = problem, problem[0], &driver.bounded
    driver.settings, driver.shape = settings, problem.shape
    driver.effort.max_steps = settings.max_steps
    driver.effort.clock.deadline = driver.effort.clock.next_poll = INFINITY
    driver.sign = <signed char*>flags(arena, problem.own_terms)
    driver.geometric.problem, driver.geometric.settings = driver.problem, &driver.settings
    driver.geometric.arena, driver.geometric.scratch = &driver.pattern, &driver.scratch
    driver.geometric.effort, driver.geometric.sign = &driver.effort, driver.sign
    driver.outcome.status = INVALID
    driver.outcome.x = doubles(arena, problem.rows.variables)
    driver.outcome.term_weights = doubles(arena, problem.own_terms)
    driver.outcome.multipliers = doubles(arena, problem.own_rows)
    driver.outcome.lower_multipliers = doubles(arena, problem.rows.variables)
    driver.outcome.upper_multipliers = doubles(arena, problem.rows.variables)
    return 0


cdef void stop_continuous(Driver* driver) noexcept nogil:
    release(&driver.lasting)
    release(&driver.pattern)
    release(&driver.scratch)
    release(&driver.lane_memory)
    release_signomial(&driver.signomial_memory)


cdef void restart_continuous(Driver* driver) noexcept nogil:
    driver.effort.max_steps = driver.settings.max_steps
    if not driver.stopped:
        driver.effort.clock.deadline = INFINITY
    driver.outcome.status, driver.bounds_refused = INVALID, False
    driver.geometric.restarts, driver.geometric.starts_from_outcome = True, False
    driver.lanes, driver.signomial = NULL, NULL


cdef int solve_continuous(Driver* driver, const double* coefficient, bint in_batch) except -1 nogil:
    """Solves for these coefficients, warm from the last point if it can, and returns the status."""
    if driver.scratch.newest != NULL:
        reuse(&driver.scratch)
    cdef bint hands_over = driver.geometric.engine != NULL and driver.outcome.status <= UNATTAINED
    cdef int change = take_bounds(driver)
    hands_over |= change == OTHER_BOUND_ROWS and driver.outcome.status <= LOCALLY_OPTIMAL
    driver.outcome.status, driver.outcome.method = INVALID, driver.settings.method
    driver.bounds_refused = change >= CROSSED_BOUNDS
    if driver.bounds_refused:
        return end_without_point(driver.problem, &driver.outcome,
                                 INVALID if change == INVALID_BOUNDS else INFEASIBLE)
    if driver.geometric.engine == NULL or not has_same_signs(driver, coefficient):
        driver.geometric.engine = NULL
        driver.geometric.starts_from_outcome &= change == OTHER_BOUND_ROWS
        if not read_signs(driver, coefficient):
            return end_without_point(driver.problem, &driver.outcome, INVALID)
        if not is_geometric(driver.problem, coefficient):
            return solve_as_signomial(driver, coefficient, hands_over)
        forget_pattern(driver.signomial)
    return solve_as_geometric(&driver.geometric, coefficient, in_batch, &driver.outcome)


cdef inline int take_bounds(Driver* driver) except -1 nogil:
    """Gives the problem the next point's bounds, unless they cross or are invalid. Returns a BoundChange."""
    cdef const Problem* original = driver.original
    cdef bint detached = driver.bounded.rows.column != original.rows.column
    if driver.lower == NULL and driver.upper == NULL and not detached:
        return SAME_BOUNDS
    cdef const double* lower = given_or_own(driver.lower, original.lower)
    cdef const double* upper = given_or_own(driver.upper, original.upper)
    cdef BoundChange change = compare_bounds(driver.problem, lower, upper)
    if change == SAME_BOUNDS or change >= CROSSED_BOUNDS:
        return change
    if not detached:
        detach_bounds(&driver.bounded, &driver.lasting)
    if change == OTHER_BOUND_ROWS:
        driver.geometric.starts_from_outcome = (
            driver.geometric.engine != NULL and driver.outcome.status == OPTIMAL
        )
        if driver.geometric.starts_from_outcome:
            report_continuous_duals(driver)
        driver.geometric.engine, driver.lanes, driver.signomial = NULL, NULL, NULL
    write_bounds(&driver.bounded, original, lower, upper)
    return change


cdef int solve_as_signomial(Driver* driver, const double* coefficient, bint from_last_x) except -1 nogil:
    cdef Outcome* outcome = &driver.outcome
    cdef double violation
    if driver.signomial == NULL:
        driver.signomial = new_signomial(&driver.signomial_memory, &driver.pattern, &driver.scratch,
                                         driver.problem, &driver.settings, &driver.effort)
    if from_last_x:
        restart_signomial(driver.signomial, outcome.x)
    outcome.status = solve_signomial(driver.signomial, coefficient, driver.shape, outcome)
    if outcome.status == INFEASIBLE or outcome.status == INVALID:
        violation = outcome.violation if outcome.status == INFEASIBLE else NAN
        end_without_point(driver.problem, outcome, outcome.status)
        outcome.violation = violation
    elif outcome.status != OPTIMAL:
        outcome.bound = least_conceivable(driver.problem, coefficient)
    return outcome.status


cdef double least_conceivable(const Problem* problem, const double* coefficient) noexcept nogil:
    """What the signs of the objective's terms alone prove."""
    cdef int term
    for term in range(problem.rows.row_start[1]):
        if coefficient[term] < 0.0:
            return -INFINITY
    return 0.0


cdef void forget_local_minima(Driver* driver) noexcept nogil:
    """Makes the next answer to a signomial program independent of the points solved so far."""
    if driver.signomial != NULL:
        restart_signomial(driver.signomial, NULL)
    driver.outcome.status = INVALID


cdef inline signed char sign_of(double coefficient) noexcept nogil:
    return (coefficient > 0.0) - (coefficient < 0.0) if isfinite(coefficient) else 2


cdef inline bint has_same_signs(const Driver* driver, const double* coefficient) noexcept nogil:
    cdef bint same = True
    cdef int term
    if driver.all_positive:
        return are_positive(driver.problem.own_terms, coefficient)
    for term in range(driver.problem.own_terms):
        same &= sign_of(coefficient[term]) == driver.sign[term]
    return same


cdef bint read_signs(Driver* driver, const double* coefficient) noexcept nogil:
    """False if a coefficient is not finite."""
    cdef int term
    driver.all_positive = are_positive(driver.problem.own_terms, coefficient)
    if driver.all_positive:
        memset(driver.sign, 1, driver.problem.own_terms)
        return True
    for term in range(driver.problem.own_terms):
        driver.sign[term] = sign_of(coefficient[term])
        if driver.sign[term] == 2:
            return False
    return True


cdef void report_continuous_duals(Driver* driver) noexcept nogil:
    """The last point's duals. After INFEASIBLE outside a batch they are its proof; with no answer, NaN."""
    cdef Outcome* outcome = &driver.outcome
    if driver.bounds_refused:
        end_without_duals(driver.problem, outcome)
    elif driver.geometric.engine != NULL:
        write_geometric_duals(&driver.geometric, outcome)
    elif outcome.status == OPTIMAL or outcome.status == LOCALLY_OPTIMAL:
        write_signomial_duals(driver.signomial, outcome)
    elif outcome.status != INFEASIBLE:  # for which the search has written its proof
        end_without_duals(driver.problem, outcome)
