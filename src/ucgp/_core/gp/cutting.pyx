"""Kelley's and Dembo's cutting planes, as published and with a Newton finish."""

from libc.math cimport INFINITY, exp, fabs

from ucgp._core.base.memory cimport copy, doubles, filled_ints
from ucgp._core.effort cimport PAUSED, FAILED, LIMIT, OPTIMAL, exhausted, report
from ucgp._core.gp.cuts cimport (
    Pool,
    cut_row,
    cut_term,
    cut_violated_rows,
    drop_stale_cuts,
    mix_shares,
    start_pool,
    sum_duals,
)
from ucgp._core.gp.kkt cimport Kkt, evaluate_point, least_squares_point, prepare_kkt
from ucgp._core.gp.newton cimport solve_newton
from ucgp._core.gp.point cimport copy_position, measure, move_to
from ucgp._core.gp.rows cimport Rows, evaluate, term_size
from ucgp._core.gp.screening cimport solve_screened, start_from_sample
from ucgp._core.lp.simplex cimport set_bounds, solve_lp
from ucgp._core.lp.state cimport LP_INFEASIBLE, LP_LIMIT, LP_OPTIMAL

cdef enum:
    MOST_ROUNDS = 400  # the finish ends nearly all solves within ten
    MOST_SINGLE_CUTS = 200_000  # by then the LP is too large to go on with
    FIRST_FINISH = 2  # the round; the first one's duals say nothing about the rows
    FINISH_FACTORS = 30  # a few changes of the active rows in each of a few steps
    FACTORS_A_ROUND = 4  # more for a later finish, which starts from a harder point
    FINISH_SPACING = 3  # finishes are a round in this many apart, so that failed ones stay a small cost
    PATIENCE = 8  # finishes without progress
    MOST_SCREENINGS = 6  # finishes on some of the rows, which then evidently do not suffice
    MOST_IDLE = 3  # rounds; a cut dropped sooner often comes back
    CUTS_A_VARIABLE = 2  # in a round: twice what a vertex can use
    SPARE_CUTS = 10  # for a program of very few variables
    MOST_PIVOTS = 100_000_000  # in effect no limit

cdef double FIRST_RADIUS = 0.5  # of the box, in logs; in a wider one, the first cuts mislead the finish
cdef double CLOSE_ENOUGH = 0.3  # an excess of the rows over the cuts at which the LP's direction is sound
cdef double NEAR = 1e-4  # an error at which a failed finish suggests a ray
cdef double PROGRESS = 0.5  # of the error, left by a finish
cdef double CUT_THRESHOLD = 0.1  # of the aim; a row violated by less needs no cut
cdef double WIDENING = 4.0  # reaches any double in five steps
cdef double WIDEST = 1e4  # a double's logarithm is under 710
cdef double ZERO_DUAL = 1e-11  # the rounding of the LP's duals
cdef double LP_TOLERANCE = 1e-9  # the finish supplies the last digits
cdef double SINGLE_CUT_TOLERANCE = 1e-11  # without a finish, the LP must


cdef struct CuttingPlanes:
    const Rows* rows
    Pool pool
    double* centre  # of the artificial box
    double radius
    long long most_pivots
    int* bound_row  # for each variable, the rows that are its lower and its upper bound, or -1
    double* scratch
    Point best
    Kkt* kkt
    Screen* screen
    int screenings_left


cdef int solve_by_cuts(Arena* arena, Newton* newton, Screen* screen, Point* point, bint may_pause,
                       long long most_pivots, double aim, double enough, Effort* effort) except -1 nogil:
    """Cuts find the active rows, and Newton's method finishes. Returns OPTIMAL, FAILED, LIMIT or PAUSED."""
    cdef const Rows* rows = newton.kkt.rows
    cdef CuttingPlanes method
    cdef int status = FAILED, next_finish = FIRST_FINISH, idle = 0, turn
    cdef int most_cuts = CUTS_A_VARIABLE * rows.variables + SPARE_CUTS
    cdef double mark = INFINITY
    cdef bint exact
    start_cutting(&method, arena, newton, screen, point, False, effort)
    method.most_pivots = most_pivots
    method.screenings_left = MOST_SCREENINGS if screen else 0
    for turn in range(1, MOST_ROUNDS):
        status = solve_relaxation(&method, point, effort)
        if status != OPTIMAL:
            break
        drop_stale_cuts(&method.pool, MOST_IDLE)
        exact = cut_off(&method, point, CUT_THRESHOLD * aim, most_cuts, effort) == 0
        if is_box_outgrown(&method, point) and not widen_box(&method):
            break
        if exact or turn >= next_finish:
            status = finish(&method, newton, point, FINISH_FACTORS + FACTORS_A_ROUND * turn, aim, enough,
                            effort)
            if status != FAILED:
                return status
            if may_pause and point.error < NEAR:
                return PAUSED
            keep_if_best(&method, point)
            idle += 1
            if method.best.error < PROGRESS * mark:
                mark, idle = method.best.error, 0
            if idle > PATIENCE:
                break
            cut_active_rows(&method, point, effort)
            next_finish = turn + 1 + turn // FINISH_SPACING
    move_to(rows, &method.best, point)
    return LIMIT if status == LIMIT else FAILED


cdef int finish(CuttingPlanes* method, Newton* newton, Point* point, int most_factors, double aim,
                double enough, Effort* effort) except -1 nogil:
    cdef int status
    newton.factored = False
    if method.screenings_left > 0:
        method.screenings_left -= 1
        status = solve_screened(method.screen, point, 2 * most_factors, aim, enough, effort)
        if status != FAILED or not point.error < NEAR:
            return status
    return solve_newton(newton, point, most_factors, aim, enough, effort)


cdef int solve_by_single_cuts(Arena* arena, Newton* newton, Point* point, double* dual_share, double aim,
                              Effort* effort) except -1 nogil:
    """The published form: one cut a round, none dropped, no finish. The LP's duals give `dual_share`."""
    cdef const Rows* rows = newton.kkt.rows
    cdef CuttingPlanes method
    cdef int status, _
    start_cutting(&method, arena, newton, NULL, point, True, effort)
    for _ in range(MOST_SINGLE_CUTS):
        status = solve_relaxation(&method, point, effort)
        if status != OPTIMAL:
            return status
        if cut_off(&method, point, aim / weight_of_rows(rows, point), 1, effort) > 0:
            continue
        if not leans_on_box(&method):
            copy(rows.terms, point.share, dual_share)
            mix_shares(&method.pool, point.multiplier, dual_share)
            return OPTIMAL
        if not widen_box(&method):
            return FAILED
    return LIMIT


cdef double weight_of_rows(const Rows* rows, const Point* point) noexcept nogil:
    cdef double total = 0.0
    cdef int row
    for row in range(rows.count):
        total += fabs(point.multiplier[row])
    return total


cdef int start_cutting(CuttingPlanes* method, Arena* arena, Newton* newton, Screen* screen, Point* point,
                       bint published, Effort* effort) except -1 nogil:
    """A box about the least-squares point, the equalities, the bounds, and a first cut of the objective."""
    cdef const Rows* rows = newton.kkt.rows
    cdef int row, term, k
    if screen != NULL:
        start_from_sample(screen, point, effort)
    else:
        prepare_kkt(newton.kkt)
        least_squares_point(newton.kkt, point, effort)
    newton.factored = False
    method.rows, method.radius, method.most_pivots = rows, FIRST_RADIUS, MOST_PIVOTS
    method.kkt, method.screen = newton.kkt, screen
    method.centre = doubles(arena, rows.variables)
    copy(rows.variables, point.y, method.centre)
    method.scratch = doubles(arena, rows.count + 1)
    method.best.y, method.best.multiplier = doubles(arena, rows.variables), doubles(arena, rows.count)
    measure(rows, point)
    copy_position(rows, point, &method.best)
    start_pool(&method.pool, arena, rows, published)
    method.pool.lp.feasibility_tolerance = SINGLE_CUT_TOLERANCE if published else LP_TOLERANCE
    method.bound_row = filled_ints(arena, 2 * rows.variables, -1)
    for row in range(rows.curved, rows.count):
        term = rows.row_start[row]
        if rows.equality[row]:
            cut_term(&method.pool, row, term)
        elif term_size(rows, term) == 1:
            k = rows.term_start[term]
            method.bound_row[2 * rows.column[k] + (rows.power[k] > 0.0)] = row
    cut_row(&method.pool, 0, point.share)
    place_box(method)
    return 0


cdef inline double true_bound(const CuttingPlanes* method, int variable, bint upper) noexcept nogil:
    cdef int row = method.bound_row[2 * variable + upper]
    cdef double limit = INFINITY if row < 0 else -method.rows.log_coefficient[method.rows.row_start[row]]
    return limit if upper else -limit


cdef inline double box_side(const CuttingPlanes* method, int variable, bint upper) noexcept nogil:
    cdef double low = true_bound(method, variable, False), high = true_bound(method, variable, True)
    cdef double centre = min(max(method.centre[variable], low), high)
    return min(high, centre + method.radius) if upper else max(low, centre - method.radius)


cdef void place_box(CuttingPlanes* method) noexcept nogil:
    cdef int j
    for j in range(method.rows.variables):
        set_bounds(method.pool.lp, j, box_side(method, j, False), box_side(method, j, True))


cdef bint widen_box(CuttingPlanes* method) noexcept nogil:
    """False once the box holds every point that doubles can."""
    if method.radius > WIDEST:
        return False
    method.radius *= WIDENING
    place_box(method)
    return True


cdef inline bint is_true_side(const CuttingPlanes* method, int variable, bint upper) noexcept nogil:
    return box_side(method, variable, upper) == true_bound(method, variable, upper)


cdef bint leans_on_box(const CuttingPlanes* method) noexcept nogil:
    """Whether the LP's answer, or its proof of infeasibility, uses an artificial side."""
    cdef const double* dual = method.pool.lp.bound_dual
    cdef int j
    for j in range(method.rows.variables):
        if fabs(dual[j]) > ZERO_DUAL and not is_true_side(method, j, dual[j] > 0.0):
            return True
    return False


cdef inline bint is_box_outgrown(const CuttingPlanes* method, const Point* point) noexcept nogil:
    """While the cuts are still far from the rows, a wider box would only lead the LP further astray."""
    cdef double excess = max(point.violation, point.value[0] - method.pool.lp.objective)
    return excess < CLOSE_ENOUGH and leans_on_box(method)


cdef int solve_relaxation(CuttingPlanes* method, Point* point, Effort* effort) except -1 nogil:
    """Re-solves the LP from its last basis, and moves the point to its answer."""
    cdef long long before = method.pool.lp.pivots
    cdef int outcome
    if exhausted(effort):
        return LIMIT
    effort.work.rounds += 1
    outcome = solve_lp(method.pool.lp, &effort.clock, method.most_pivots - before)
    while outcome == LP_INFEASIBLE and leans_on_box(method) and widen_box(method):
        outcome = solve_lp(method.pool.lp, &effort.clock, method.most_pivots - method.pool.lp.pivots)
    effort.work.pivots += method.pool.lp.pivots - before
    if outcome != LP_OPTIMAL:
        return LIMIT if outcome == LP_LIMIT and exhausted(effort) else FAILED
    read_answer(method, point)
    keep_if_best(method, point)
    report(effort, "cuts", exp(point.value[0]), point.violation, point.value[0] - method.pool.lp.objective,
           point.residual)
    return OPTIMAL


cdef void read_answer(CuttingPlanes* method, Point* point) noexcept nogil:
    cdef const Rows* rows = method.rows
    cdef double dual
    cdef int j
    copy(rows.variables, method.pool.lp.x, point.y)
    sum_duals(&method.pool, point.multiplier)
    for j in range(rows.variables):
        dual = method.pool.lp.bound_dual[j]
        if dual != 0.0 and is_true_side(method, j, dual > 0.0):
            point.multiplier[method.bound_row[2 * j + (dual > 0.0)]] = fabs(dual)
    if method.screen == NULL:
        evaluate_point(method.kkt, point)
    else:
        evaluate(rows, point.y, point.value, point.share)
    measure(rows, point)


cdef inline void keep_if_best(CuttingPlanes* method, const Point* point) noexcept nogil:
    if point.error < method.best.error:
        copy_position(method.rows, point, &method.best)


cdef int cut_off(CuttingPlanes* method, const Point* point, double threshold, int most,
                 Effort* effort) except -1 nogil:
    """Cuts the rows that the LP's answer violates, and returns how many."""
    cdef Pool* pool = &method.pool
    threshold = max(threshold, 2.0 * pool.lp.feasibility_tolerance)
    cdef int made = cut_violated_rows(pool, point, pool.lp.objective, threshold, most, method.scratch)
    effort.work.cuts += made
    return made


cdef int cut_active_rows(CuttingPlanes* method, const Point* point, Effort* effort) except -1 nogil:
    """A finish that failed has still come near, where cuts are worth most."""
    cdef int row
    for row in range(method.rows.curved):
        if point.multiplier[row] > 0.0:
            cut_row(&method.pool, row, point.share)
            effort.work.cuts += 1
    return 0
