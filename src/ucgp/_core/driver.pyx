"""One point at a time: from a vector of coefficients to an outcome, by the engine that they call for."""

from libc.math cimport INFINITY, NAN, isfinite
from libc.string cimport memset

from ucgp._core.base.clock cimport now
from ucgp._core.base.memory cimport doubles, flags, release, reuse
from ucgp._core.effort cimport INFEASIBLE, INVALID, LOCALLY_OPTIMAL, UNATTAINED, Work
from ucgp._core.gp.geometric cimport solve_as_geometric, write_geometric_duals
from ucgp._core.outcome cimport end_without_duals, end_without_point
from ucgp._core.sp.search cimport (
    forget_pattern,
    new_search,
    restart,
    solve_signomial,
    start_from,
    write_signomial_duals,
)
from ucgp._core.table cimport is_geometric


cdef int start_driver(Driver* driver, const Problem* problem, Settings settings) except -1 nogil:
    """`driver` comes in zeroed, and must not move."""
    cdef Arena* arena = &driver.lasting
    driver.problem, driver.settings, driver.shape = problem, settings, problem.shape
    driver.effort.max_steps = settings.max_steps
    driver.effort.clock.deadline = driver.effort.clock.next_poll = INFINITY
    driver.sign = <signed char*>flags(arena, problem.own_terms)
    driver.geometric.problem, driver.geometric.settings = problem, &driver.settings
    driver.geometric.arena, driver.geometric.scratch = &driver.pattern, &driver.scratch
    driver.geometric.effort, driver.geometric.sign = &driver.effort, driver.sign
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
    cdef bint had_engine = driver.geometric.engine != NULL
    cdef bint was_geometric = had_engine and driver.outcome.status <= UNATTAINED
    driver.outcome.status, driver.outcome.method = INVALID, driver.settings.method
    if not had_engine or not has_same_signs(driver, coefficient):
        driver.geometric.engine = NULL
        if not read_signs(driver, coefficient):
            return end_without_point(driver.problem, &driver.outcome, INVALID)
        if not is_geometric(driver.problem, coefficient):
            return solve_by_search(driver, coefficient, was_geometric)
        forget_pattern(driver.search)
    return solve_as_geometric(&driver.geometric, coefficient, in_batch, &driver.outcome)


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
        end_without_point(driver.problem, outcome, outcome.status)
        outcome.violation = violation
    return outcome.status


cdef void forget_minima(Driver* driver) noexcept nogil:
    """Makes the next answer to a signomial program independent of the points solved so far."""
    if driver.search != NULL:
        restart(driver.search)
    driver.outcome.status = INVALID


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
    return True


cdef void report_duals(Driver* driver) noexcept nogil:
    """The last point's duals. After INFEASIBLE outside a batch they are its proof; with no answer, NaN."""
    cdef Outcome* outcome = &driver.outcome
    if driver.geometric.engine != NULL:
        write_geometric_duals(&driver.geometric, outcome)
    elif outcome.status == LOCALLY_OPTIMAL:
        write_signomial_duals(driver.search, outcome)
    elif outcome.status != INFEASIBLE:  # for which the search has written its proof
        end_without_duals(driver.problem, outcome)
