"""Many points in a row: several at once in the vector lanes where they converge, else one at a time."""

from ucgp._core.base.clock cimport out_of_time
from ucgp._core.base.memory cimport clear, copy, reuse
from ucgp._core.bounds cimport CROSSED_BOUNDS, OTHER_BOUND_ROWS, compare_bounds, given_or_own
from ucgp._core.driver cimport forget_minima, report_duals, solve_point
from ucgp._core.effort cimport KELLEY, OPTIMAL
from ucgp._core.gp.engine cimport Engine
from ucgp._core.gp.lane_kernels cimport LANES, Lane, LaneState
from ucgp._core.gp.lanes cimport Lanes, load_lane_bounds, new_lanes, seed_lanes, solve_lanes
from ucgp._core.outcome cimport Outcome, dual_bound, snap_to_bounds
from ucgp._core.table cimport Problem

cdef enum:
    POINTS_A_POLL = 64  # so that the clock costs a small point nothing
    STEPS_A_POLL = 16  # of all the lanes, likewise
    TERMS_A_POLL = 10_000  # a point of more takes far longer than a look at the clock
    SHORTEST_RUN = 2  # of points, for one lane; a first try that fails then wastes little
    LONGEST_RUN = 509  # a prime, so that the lanes' rows do not compete for one set of the cache
    RUN_GROWTH = 16  # after the lanes have solved most of their points: three runs reach the longest
    REST_GROWTH = 4  # after they have not, so that their tries stay a small share of the work
    LONGEST_REST = 8192  # points, so that they still find an easier stretch
    LEAST_STEP_LIMIT = 50  # more than a lane takes

cdef double LANE_AIM = 0.1  # of the tolerance, as in a warm start
cdef double LEAST_TIME_LIMIT = 1e-2  # seconds; more than a lane takes


cdef int solve_batch(Driver* driver, const Batch* batch, Py_ssize_t first, Py_ssize_t last) except -1 nogil:
    cdef Py_ssize_t point = first, next_try = first
    cdef Py_ssize_t same_until = first if batch.lower_width or batch.upper_width else last
    cdef int run = SHORTEST_RUN, rest = LANES * SHORTEST_RUN
    if first > 0:  # which thread solved what before must not choose between local minima
        forget_minima(driver)
    while point < last and not driver.stopped:
        solve_alone(driver, batch, point)
        point += 1
        if point < next_try or not can_seed_lanes(driver):
            continue
        if same_until < point:
            same_until = end_of_same_bound_rows(driver, batch, point, last)
        if same_until - point < LANES * SHORTEST_RUN or not lanes_may_follow(driver):
            continue
        run = min(run, (same_until - point) // LANES)
        if 2 * solve_runs(driver, batch, point, run) < LANES * run:
            point += LANES * run
            run, rest = min(RUN_GROWTH * run, <int>LONGEST_RUN), LANES * SHORTEST_RUN
        else:
            point += LANES * run
            run, rest = SHORTEST_RUN, min(REST_GROWTH * rest, <int>LONGEST_REST)
            next_try = point + rest
    return 0


cdef inline const double* lower_at(const Driver* driver, const Batch* batch, Py_ssize_t point) noexcept nogil:
    return given_or_own(batch.lower, driver.original.lower) + point * batch.lower_width


cdef inline const double* upper_at(const Driver* driver, const Batch* batch, Py_ssize_t point) noexcept nogil:
    return given_or_own(batch.upper, driver.original.upper) + point * batch.upper_width


cdef inline int bound_change(const Driver* driver, const Batch* batch, Py_ssize_t point) noexcept nogil:
    return compare_bounds(driver.problem, lower_at(driver, batch, point), upper_at(driver, batch, point))


cdef Py_ssize_t end_of_same_bound_rows(const Driver* driver, const Batch* batch, Py_ssize_t point,
                                       Py_ssize_t last) noexcept nogil:
    """The lanes serve one set of rows, so they stop short of the first point that needs another."""
    while point < last and bound_change(driver, batch, point) != OTHER_BOUND_ROWS:
        point += 1
    return point


cdef inline bint can_seed_lanes(const Driver* driver) noexcept nogil:
    """Whether the last point was an optimum of the whole geometric program, with no term left out."""
    cdef const Engine* engine = driver.geometric.engine
    return (
        driver.outcome.status == OPTIMAL and engine != NULL and driver.geometric.present == NULL
        and engine.warm and engine.plan.vanishing.count == 0
    )


cdef bint lanes_may_follow(Driver* driver) except -1 nogil:
    """The lanes write no log and heed no limit, so they run only where neither could matter."""
    if driver.settings.method == KELLEY or driver.effort.listener != NULL:
        return False
    if driver.settings.max_steps < LEAST_STEP_LIMIT or driver.settings.time_limit < LEAST_TIME_LIMIT:
        return False
    if driver.lanes == NULL:
        reuse(&driver.lane_memory)
        driver.lanes = new_lanes(&driver.lane_memory, &driver.problem.rows)
    return driver.lanes.usable


cdef int solve_runs(Driver* driver, const Batch* batch, Py_ssize_t first, int run) except -1 nogil:
    """Gives each lane `run` consecutive points. Returns how many points the lanes could not solve."""
    cdef Lanes* lanes = driver.lanes
    cdef const double* coefficients[LANES]
    cdef int failures = 0, step, lane
    cdef Py_ssize_t point
    seed_lanes(lanes, 0, LANES, &driver.geometric.engine.answer)
    for step in range(run):
        if step == 0 or batch.lower_width or batch.upper_width:
            load_bounds(driver, batch, first + step, run)
        if step % STEPS_A_POLL == 0:
            out_of_time(&driver.effort.clock)
            if driver.stopped:
                break
        for lane in range(LANES):
            coefficients[lane] = batch.coefficient + (first + lane * run + step) * batch.width
        solve_lanes(lanes, driver.problem.own_rows, coefficients, LANE_AIM * driver.settings.tolerance)
        for lane in range(LANES):
            point = first + lane * run + step
            if lanes.state.live.at[lane] != 0.0:
                write_lane(driver, lane, batch, point)
                continue
            if driver.stopped:
                return failures
            failures += 1
            solve_alone(driver, batch, point)
            if can_seed_lanes(driver):
                seed_lanes(lanes, lane, lane + 1, &driver.geometric.engine.answer)
    return failures


cdef void load_bounds(Driver* driver, const Batch* batch, Py_ssize_t first, int run) noexcept nogil:
    """Ends each lane whose bounds are crossed or invalid."""
    cdef const double* lower[LANES]
    cdef const double* upper[LANES]
    cdef Py_ssize_t point
    cdef int lane
    for lane in range(LANES):
        point = first + lane * run
        lower[lane], upper[lane] = lower_at(driver, batch, point), upper_at(driver, batch, point)
        if compare_bounds(driver.problem, lower[lane], upper[lane]) >= CROSSED_BOUNDS:
            driver.lanes.state.live.at[lane] = 0.0
    load_lane_bounds(driver.lanes, driver.problem.own_rows, lower, upper)


cdef int solve_alone(Driver* driver, const Batch* batch, Py_ssize_t point) except -1 nogil:
    cdef const Problem* problem = driver.problem
    cdef const Outcome* outcome = &driver.outcome
    cdef const double* coefficient = batch.coefficient + point * batch.width
    cdef int terms = problem.own_terms, variables = problem.rows.variables, j
    if point % POINTS_A_POLL == 0 or terms > TERMS_A_POLL:
        out_of_time(&driver.effort.clock)
    driver.shape = coefficient + terms if batch.width > terms else problem.shape
    driver.lower = batch.lower + point * batch.lower_width
    driver.upper = batch.upper + point * batch.upper_width
    batch.status[point] = solve_point(driver, coefficient, True)
    batch.objective[point], batch.gap[point] = outcome.objective, outcome.gap
    if batch.bound != NULL:
        batch.bound[point] = outcome.bound
    copy(variables, outcome.x, batch.x + point * variables)
    if batch.term_weights != NULL:
        report_duals(driver)
        copy(terms, outcome.term_weights, batch.term_weights + point * terms)
        copy(problem.own_rows, outcome.multipliers, batch.multipliers + point * problem.own_rows)
        for j in range(variables):
            batch.bound_multipliers[point * variables + j] = (
                outcome.upper_multipliers[j] - outcome.lower_multipliers[j]
            )
    return 0


cdef inline void write_lane(const Driver* driver, int lane, const Batch* batch,
                            Py_ssize_t point) noexcept nogil:
    cdef const Problem* problem = driver.problem
    cdef const Lanes* lanes = driver.lanes
    cdef double* x = batch.x + point * problem.rows.variables
    cdef const Lane* solution = lanes.state.dy
    cdef double objective = lanes.objective.at[lane], gap = lanes.state.gap.at[lane]
    cdef int j
    batch.objective[point], batch.gap[point] = objective, gap
    for j in range(problem.rows.variables):
        x[j] = solution[j].at[lane]
    if batch.bound != NULL:
        batch.bound[point] = dual_bound(objective, gap, lanes.state.error.at[lane])
    batch.status[point] = OPTIMAL
    if problem.rows.count > problem.own_rows:
        snap_to_bounds(problem.rows.variables, lower_at(driver, batch, point),
                       upper_at(driver, batch, point), x)
    if batch.term_weights != NULL:
        write_lane_duals(problem, &lanes.state, lane, batch, point)


cdef void write_lane_duals(const Problem* problem, const LaneState* state, int lane, const Batch* batch,
                           Py_ssize_t point) noexcept nogil:
    cdef double* weights = batch.term_weights + point * problem.own_terms
    cdef double* bounds = batch.bound_multipliers + point * state.variables
    cdef double scale
    cdef int row, term, k
    for row in range(problem.own_rows):
        batch.multipliers[point * problem.own_rows + row] = state.multiplier[row].at[lane]
        scale = state.multiplier[row].at[lane]
        if scale != 0.0:  # a slack row's sum may be too small to invert
            scale *= state.inverse_sum[row].at[lane]
        for term in range(state.row_start[row], state.row_start[row + 1]):
            weights[term] = scale * state.term[term].at[lane]
    clear(state.variables, bounds)
    for row in range(problem.own_rows, state.count):
        k = state.term_start[state.row_start[row]]
        bounds[state.column[k]] += state.power[k] * state.multiplier[row].at[lane]
