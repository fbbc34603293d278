"""Mehrotra's predictor-corrector method on the rows f_i(y) + slack_i = 0."""

from libc.math cimport INFINITY, fabs

from ucgp._core.base.memory cimport take, zero_doubles
from ucgp._core.effort cimport PAUSED, FAILED, LIMIT, OPTIMAL, exhausted
from ucgp._core.gp.kkt cimport (
    factor_kkt,
    guarded_step,
    least_squares_point,
    linearise,
    refine_kkt,
    solve_kkt,
)
from ucgp._core.gp.point cimport copy_position, measure, move_to, report_point
from ucgp._core.gp.rows cimport Rows, evaluate

cdef enum:
    MOST_ITERATIONS = 500  # ten times what a hard program takes
    MOST_SLOW_STEPS = 3  # in a row, before a pause to look for a ray
    PATIENCE = 30  # iterations without progress

cdef double MOST_ROW_WEIGHT = 1e11  # leaves five digits of a curvature of 1
cdef double EQUALITY_WEIGHT = 1e9  # holds an equality to the tolerance in one step
cdef double RUNAWAY_MULTIPLIER = 1e13  # its row's rounding then exceeds any tolerance
cdef double RIDGE = 1e-5  # of the error, so that it does not slow the last steps
cdef double LEAST_RIDGE = 1e-13  # above the rounding of a pivot
cdef double MOST_RIDGE = 1e-10  # under the curvature of any term that matters

# What counts as progress, as the share of an error that is left.
cdef double PROGRESS = 0.7
cdef double DUAL_PROGRESS = 0.5
cdef double FAST_STEP = 0.2  # one that leaves more is not worth repeating within SLOW_AIM
cdef double SLOW_STEP = 0.3  # along a ray, each step leaves 1/e of the residual
cdef double SLOW_AIM = 20.0  # times the aim
cdef double NEAR = 1e-3  # an error under which the steps should be fast
cdef double NEGLIGIBLE = 0.1  # of an error that is enough
cdef double SETTLED = 0.5  # of the same: the gap and the residual then need no further step

cdef double HUGE_GAP = 2000.0  # more than the logs of all doubles span
cdef double BALANCED = 0.01  # a residual at which such a gap can be believed
cdef double LEAST_WARM_SLACK = 1e-4  # the distance from the boundary at which steps are still long
cdef double LEAST_WARM_GAP = 1e-8  # of one row: about the tolerance, for nothing is gained under it
cdef double GAP_FLOOR = 0.01  # of the residual, while that is over 1; it shrinks with the residual
cdef double LEAST_GAP_FLOOR = 1e-4  # down to this
cdef double MOST_CORRECTION = 3.0  # times multiplier * slack
cdef double STEP_ACCURACY = 0.01  # of the error, about what a good step leaves
cdef double LONGEST_STEP = 1e30  # stands for any, yet overflows no product
cdef double LEAST_STEP_SHARE = 0.99  # of the way to the boundary, as is usual
cdef double MOST_STEP_SHARE = 0.99999  # so that a slack keeps some of its digits


cdef struct BestErrors:
    double error  # the last that was much lower than those before it
    double dual_error  # likewise, without the violation
    int idle


cdef Interior* new_interior(Arena* arena, Kkt* kkt) except NULL nogil:
    cdef Interior* method = <Interior*>take(arena, 1, sizeof(Interior))
    cdef int row
    method.kkt = kkt
    method.inequalities = 0
    for row in range(1, kkt.rows.count):
        method.inequalities += not kkt.rows.equality[row]
    method.slack = zero_doubles(arena, kkt.rows.count)
    method.ds = zero_doubles(arena, kkt.rows.count)
    method.centring = zero_doubles(arena, kkt.rows.count)
    method.target = zero_doubles(arena, kkt.rows.count)
    method.no_residual = zero_doubles(arena, kkt.rows.variables)
    return method


cdef int solve_interior(Interior* method, Point* point, int start, double aim, double enough,
                        Effort* effort) except -1 nogil:
    """Iterates until the error is under `aim`, or under `enough` and no longer falling.

    Leaves the best point found, and returns OPTIMAL, FAILED, LIMIT or PAUSED.
    """
    cdef Kkt* kkt = method.kkt
    cdef BestErrors progress = BestErrors(INFINITY, NEAR, 0)
    cdef double mu, before
    cdef int status = FAILED, slow_steps = 0, _
    kkt.weight_cap = MOST_ROW_WEIGHT
    if start == WARM:
        recentre(method, point)
    elif start == COLD:
        least_squares_point(kkt, point, &effort.clock)
        start_multipliers(method, point)
    measure(kkt.rows, point)
    copy_position(kkt.rows, point, &kkt.best)
    for _ in range(MOST_ITERATIONS):
        report_point(effort, "interior", point)
        if point.error <= aim or FAST_STEP * kkt.best.error < point.error <= SLOW_AIM * aim:
            return OPTIMAL
        if point.error < kkt.best.error:
            copy_position(kkt.rows, point, &kkt.best)
        if has_stalled(&progress, point, kkt.best.error <= enough, enough) or looks_infeasible(point):
            break
        if exhausted(effort) or factor(method, point, effort):
            status = LIMIT
            break
        effort.work.iterations += 1
        method.dual_residual = point.dual_residual
        if only_rows_are_left(point, enough):
            method.dual_residual = method.no_residual
        mu = predict(method, point, aim)
        correct(method, point, mu, aim)
        before = point.residual
        if not advance(method, point):
            break
        measure(kkt.rows, point)
        slow_steps = slow_steps + 1 if point.error < NEAR and SLOW_STEP * before < point.residual else 0
        if slow_steps == MOST_SLOW_STEPS and start == COLD and point.error > enough:
            return PAUSED
    move_to(kkt.rows, &kkt.best, point)
    return OPTIMAL if point.error <= enough else status


cdef inline bint has_stalled(BestErrors* progress, const Point* point, bint satisfied,
                             double enough) noexcept nogil:
    cdef double dual_error = max(point.gap, point.residual)
    progress.idle += 1
    if point.error < PROGRESS * progress.error:
        progress.error, progress.idle = point.error, 0
    if not satisfied and NEGLIGIBLE * enough < dual_error < DUAL_PROGRESS * progress.dual_error:
        progress.dual_error, progress.idle = dual_error, 0
    return progress.idle > (1 if satisfied else PATIENCE)


cdef inline bint only_rows_are_left(const Point* point, double enough) noexcept nogil:
    """A negligible gain can draw y along curved rows without end, and each such step violates them anew."""
    return max(point.gap, point.residual) < SETTLED * enough < point.violation


cdef inline bint looks_infeasible(const Point* point) noexcept nogil:
    """Balanced weights whose bound on the objective is beyond any double."""
    return point.gap > HUGE_GAP and point.residual < BALANCED and point.violation > 0.0


cdef void start_multipliers(Interior* method, Point* point) noexcept nogil:
    cdef const Rows* rows = method.kkt.rows
    cdef int row
    for row in range(1, rows.count):
        if rows.equality[row]:
            point.multiplier[row] = 0.0
        else:
            method.slack[row] = max(-point.value[row], 1.0)
            point.multiplier[row] = 1.0


cdef void recentre(Interior* method, Point* point) noexcept nogil:
    """Backs an earlier solution off the boundary, by as much as the change of coefficients upset it."""
    cdef const Rows* rows = method.kkt.rows
    cdef int row
    evaluate(rows, point.y, point.value, point.share)
    measure(rows, point)
    cdef double room = min(1.0, max(LEAST_WARM_SLACK, point.violation))
    cdef double mu = max(LEAST_WARM_GAP, point.gap / max(1, method.inequalities))
    for row in range(1, rows.count):
        if not rows.equality[row]:
            method.slack[row] = max(-point.value[row], room)
            point.multiplier[row] = max(point.multiplier[row], mu / method.slack[row])


cdef int factor(Interior* method, const Point* point, Effort* effort) except -1 nogil:
    """Equalities are heavily weighted rather than exact, so that redundant ones do no harm."""
    cdef Kkt* kkt = method.kkt
    cdef double inverse_cap = 1.0 / kkt.weight_cap, multiplier
    cdef int row
    for row in range(1, kkt.rows.count):
        multiplier = point.multiplier[row]
        if kkt.rows.equality[row]:
            kkt.row_weight[row] = min(kkt.weight_cap, EQUALITY_WEIGHT) * max(1.0, fabs(multiplier))
        else:
            kkt.row_weight[row] = multiplier / (method.slack[row] + min(multiplier, 1.0) * inverse_cap)
    linearise(kkt, point.share)
    return factor_kkt(kkt, point, min(MOST_RIDGE, max(LEAST_RIDGE, RIDGE * point.error)), &effort.clock)


cdef void find_direction(Interior* method, const Point* point, double accuracy) noexcept nogil:
    """The Newton step that adds `centring` to each multiplier * slack."""
    cdef Kkt* kkt = method.kkt
    cdef int row
    for row in range(1, kkt.rows.count):
        method.target[row] = point.value[row]
        if not kkt.rows.equality[row]:
            method.target[row] += method.slack[row] + method.centring[row] / point.multiplier[row]
    solve_kkt(kkt, method.dual_residual, method.target)
    if accuracy > 0.0:
        refine_kkt(kkt, point, method.dual_residual, accuracy)
    for row in range(1, kkt.rows.count):
        if not kkt.rows.equality[row]:
            method.ds[row] = (method.centring[row] - method.slack[row] * kkt.dm[row]) / point.multiplier[row]


cdef inline double room_to_move(const Rows* rows, const double* level, const double* change) noexcept nogil:
    """The longest step that keeps each inequality's `level` positive."""
    cdef double longest = LONGEST_STEP
    cdef int row
    for row in range(1, rows.count):
        if level[row] + longest * change[row] < 0.0 and not rows.equality[row]:
            longest = -level[row] / change[row]
    return longest


cdef double predict(Interior* method, const Point* point, double aim) noexcept nogil:
    """Tries a step with no centring, and from its success chooses the next multiplier * slack."""
    cdef Kkt* kkt = method.kkt
    cdef const Rows* rows = kkt.rows
    cdef double now = 0.0, then = 0.0
    cdef int row
    if method.inequalities == 0:
        return 0.0
    for row in range(1, rows.count):
        method.centring[row] = -point.multiplier[row] * method.slack[row]
        now -= method.centring[row]
    find_direction(method, point, 0.0)
    cdef double primal = min(1.0, room_to_move(rows, method.slack, method.ds))
    cdef double dual = min(1.0, room_to_move(rows, point.multiplier, kkt.dm))
    for row in range(1, rows.count):
        then += (point.multiplier[row] + dual * kkt.dm[row]) * (method.slack[row] + primal * method.ds[row])
    # Closing the gap long before the weights balance would pin the iterates to the boundary.
    cdef double share = min(GAP_FLOOR, max(LEAST_GAP_FLOOR, GAP_FLOOR * point.residual))
    cdef double floor = max(point.residual * share, NEGLIGIBLE * aim)
    return max(now * (then / now) ** 3, min(now, floor)) / method.inequalities


cdef void correct(Interior* method, const Point* point, double mu, double aim) noexcept nogil:
    cdef Kkt* kkt = method.kkt
    cdef double product
    cdef int row
    for row in range(1, kkt.rows.count):
        if not kkt.rows.equality[row]:
            # A predictor that overshoots a row by far says little about that row's curvature.
            product = max(kkt.dm[row] * method.ds[row], MOST_CORRECTION * method.centring[row])
            method.centring[row] += mu - product
    find_direction(method, point, NEGLIGIBLE * max(aim, STEP_ACCURACY * point.error))


cdef bint advance(Interior* method, Point* point) noexcept nogil:
    """Takes the step. False if there is none to take, or the multipliers run away."""
    cdef Kkt* kkt = method.kkt
    cdef const Rows* rows = kkt.rows
    cdef double fraction = min(max(LEAST_STEP_SHARE, 1.0 - point.error), MOST_STEP_SHARE)
    cdef double room = min(room_to_move(rows, method.slack, method.ds),
                           room_to_move(rows, point.multiplier, kkt.dm))
    cdef double largest = 0.0
    cdef int row
    cdef double taken = guarded_step(kkt, point, min(1.0, fraction * room))
    for row in range(1, rows.count):
        point.multiplier[row] += taken * kkt.dm[row]
        method.slack[row] += taken * method.ds[row]
        largest = max(largest, fabs(point.multiplier[row]))
    return taken > 0.0 and largest < RUNAWAY_MULTIPLIER
