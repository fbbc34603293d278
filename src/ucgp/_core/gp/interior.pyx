"""Mehrotra's predictor-corrector method on the rows f_i(y) + slack_i = 0."""

from libc.math cimport INFINITY, sqrt

from ucgp._core.base cimport simd
from ucgp._core.base.memory cimport copy, doubles, padded_zeros, take_zeroed
from ucgp._core.effort cimport PAUSED, FAILED, LIMIT, OPTIMAL, exhausted
from ucgp._core.gp.kkt cimport (
    evaluate_point,
    factor_kkt,
    guarded_step,
    least_squares_point,
    measure_and_linearise,
    prepare_kkt,
    refine_kkt,
    solve_kkt,
)
from ucgp._core.gp.point cimport copy_position, measure, move_to, report_point
from ucgp._core.gp.rows cimport Rows, entry_count
from ucgp._core.gp.slacks cimport (
    Slacks,
    advance_slacks,
    aim_at_band,
    aim_at_centre,
    complete_step,
    gap_after,
    weigh_rows,
)

cdef enum:
    MOST_ITERATIONS = 500  # ten times what a hard program takes
    MOST_SLOW_STEPS = 3  # in a row, before a pause to look for a ray
    PATIENCE = 30  # iterations without progress
    MOST_CORRECTORS = 2  # of Gondzio's; a third seldom saves an iteration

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
cdef double LEAST_COLD_SLACK = 0.5  # in logs; the real programs take the fewest steps from about here
cdef double LEAST_WARM_SLACK = 1e-4  # the distance from the boundary at which steps are still long
cdef double LEAST_WARM_GAP = 1e-8  # of one row: about the tolerance, for nothing is gained under it
cdef double GAP_FLOOR = 0.01  # of the residual, while that is over 1; it shrinks with the residual
cdef double LEAST_GAP_FLOOR = 1e-4  # down to this
cdef double MOST_CORRECTION = 3.0  # times multiplier * slack
cdef double HASTE_REACH = 1e-2  # an error under which a pair that is halved is taken to end at 0
cdef double STEP_ACCURACY = 0.01  # of the error, about what a good step leaves
cdef double LEAST_STEP_SHARE = 0.99  # of the way to the boundary, as is usual
cdef double MOST_STEP_SHARE = 0.99999  # so that a slack keeps some of its digits

# Gondzio's correctors, each of which costs a solve and may lengthen the step.
cdef double FLOPS_FOR_CORRECTORS = 20.0  # of a factor, for each entry; a cheaper one is as soon formed anew
cdef double LONG_STEP = 0.9  # needs none
cdef double STRETCH = 1.5  # a corrector aims at this times the step, and FURTHER
cdef double FURTHER = 0.2
cdef double LEAST_STRETCH = 1.05  # that makes another corrector worth a try
cdef double BAND = 10.0  # a product within this factor of the mean is left alone


cdef struct Interior:
    Arena* arena  # NULL once the arrays are taken
    Kkt* kkt
    Slacks slacks
    int inequalities
    int correctors
    double* other_centring  # these four keep the step before a corrector
    double* other_dy
    double* other_dm
    double* other_slope
    const double* dual_residual  # what a step should take away: the point's own, or `no_residual`
    const double* no_residual

cdef struct BestErrors:
    double error  # the last that was much lower than those before it
    double dual_error  # likewise, without the violation
    int idle


cdef Interior* new_interior(Arena* arena, Kkt* kkt) except NULL nogil:
    cdef Interior* method = <Interior*>take_zeroed(arena, 1, sizeof(Interior))
    method.arena, method.kkt = arena, kkt
    return method


cdef int prepare(Interior* method) except -1 nogil:
    cdef Arena* arena = method.arena
    cdef Kkt* kkt = method.kkt
    cdef Slacks* slacks = &method.slacks
    cdef int count = kkt.rows.count, row
    if arena == NULL:
        return 0
    prepare_kkt(kkt)
    slacks.count, slacks.inequality, slacks.equality = count, kkt.inequality, kkt.equality
    slacks.slack, slacks.ds = padded_zeros(arena, count), padded_zeros(arena, count)
    slacks.inverse_slack, slacks.inverse_multiplier = padded_zeros(arena, count), padded_zeros(arena, count)
    slacks.centring, slacks.target = padded_zeros(arena, count), padded_zeros(arena, count)
    method.no_residual = padded_zeros(arena, kkt.rows.variables)
    if kkt.jacobian.gram.factor.flops > FLOPS_FOR_CORRECTORS * entry_count(kkt.rows):
        method.correctors, method.other_centring = MOST_CORRECTORS, doubles(arena, count)
        method.other_dm, method.other_slope = padded_zeros(arena, count), padded_zeros(arena, count)
        method.other_dy = padded_zeros(arena, kkt.rows.variables)
    for row in range(1, count):
        method.inequalities += not kkt.rows.equality[row]
    method.arena = NULL
    return 0


cdef int solve_interior(Interior* method, Point* point, int start, double aim, double enough,
                        Effort* effort) except -1 nogil:
    """Iterates until the error is under `aim`, or under `enough` and no longer falling.

    Leaves the best point found, and returns OPTIMAL, FAILED, LIMIT or PAUSED.
    """
    cdef Kkt* kkt = method.kkt
    cdef BestErrors progress = BestErrors(INFINITY, NEAR, 0)
    cdef double gap, mu, before
    cdef int status = FAILED, slow_steps = 0, _
    prepare(method)
    kkt.weight_cap = MOST_ROW_WEIGHT
    if start == WARM:
        recentre(method, point)
    elif start == COLD:
        least_squares_point(kkt, point, effort)
        start_multipliers(method, point)
    measure_and_linearise(kkt, point)
    copy_position(kkt.rows, point, &kkt.best)
    for _ in range(MOST_ITERATIONS):
        report_point(effort, "interior", point)
        if point.error <= aim or FAST_STEP * kkt.best.error < point.error <= SLOW_AIM * aim:
            return OPTIMAL
        if point.error < kkt.best.error:
            copy_position(kkt.rows, point, &kkt.best)
        if has_stalled(&progress, point, kkt.best.error <= enough, enough) or looks_infeasible(point):
            break
        gap = weigh(method, point)
        if exhausted(effort) or factor_kkt(kkt, point, ridge_at(point), effort):
            status = LIMIT
            break
        effort.work.iterations += 1
        method.dual_residual = point.dual_residual
        if only_rows_are_left(point, enough):
            method.dual_residual = method.no_residual
        mu = predict(method, point, gap, aim)
        correct(method, point, mu, aim)
        before = point.residual
        if not advance(method, point):
            break
        measure_and_linearise(kkt, point)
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
    """Multipliers of this size, on gradients that point anywhere, add up to about the objective's."""
    cdef const Rows* rows = method.kkt.rows
    cdef double multiplier = 1.0 / sqrt(max(1, method.inequalities))
    cdef int row
    for row in range(1, rows.count):
        if rows.equality[row]:
            point.multiplier[row] = 0.0
        else:
            method.slacks.slack[row] = max(-point.value[row], LEAST_COLD_SLACK)
            point.multiplier[row] = multiplier


cdef void recentre(Interior* method, Point* point) noexcept nogil:
    """Backs an earlier solution off the boundary, by as much as the change of coefficients upset it."""
    cdef const Rows* rows = method.kkt.rows
    cdef int row
    evaluate_point(method.kkt, point)
    measure(rows, point)
    cdef double room = min(1.0, max(LEAST_WARM_SLACK, point.violation))
    cdef double mu = max(LEAST_WARM_GAP, point.gap / max(1, method.inequalities))
    for row in range(1, rows.count):
        if not rows.equality[row]:
            method.slacks.slack[row] = max(-point.value[row], room)
            point.multiplier[row] = max(point.multiplier[row], mu / method.slacks.slack[row])


cdef inline double weigh(Interior* method, const Point* point) noexcept nogil:
    """Returns the gap. Equalities are heavily weighted rather than exact, so redundant ones do no harm."""
    cdef Kkt* kkt = method.kkt
    return weigh_rows[simd.path](&method.slacks, point.multiplier, kkt.weight_cap,
                                 min(kkt.weight_cap, EQUALITY_WEIGHT), kkt.row_weight)


cdef inline double ridge_at(const Point* point) noexcept nogil:
    return min(MOST_RIDGE, max(LEAST_RIDGE, RIDGE * point.error))


cdef inline void find_direction(Interior* method, const double* target) noexcept nogil:
    """The Newton step that adds `centring` to each multiplier * slack."""
    solve_kkt(method.kkt, method.dual_residual, target)
    complete_step[simd.path](&method.slacks, method.kkt.dm)


cdef inline double step_length(const Slacks* slacks, double share) noexcept nogil:
    """That share of the way to the boundary, or a whole step if that is shorter."""
    return share / max(share, slacks.primal_rate, slacks.dual_rate)


cdef double predict(Interior* method, const Point* point, double gap, double aim) noexcept nogil:
    """Tries a step with no centring, and from its success chooses the next multiplier * slack."""
    cdef Slacks* slacks = &method.slacks
    if method.inequalities == 0:
        return 0.0
    find_direction(method, point.value)
    cdef double left = gap_after[simd.path](
        slacks, point.multiplier, method.kkt.dm, 1.0 / max(1.0, slacks.primal_rate),
        1.0 / max(1.0, slacks.dual_rate)) / gap
    # Closing the gap long before the weights balance would pin the iterates to the boundary.
    cdef double share = min(GAP_FLOOR, max(LEAST_GAP_FLOOR, GAP_FLOOR * point.residual))
    cdef double floor = max(point.residual * share, NEGLIGIBLE * aim)
    return max(gap * left * left * left, min(gap, floor)) / method.inequalities


cdef void correct(Interior* method, const Point* point, double mu, double aim) noexcept nogil:
    """A predictor that overshoots a row by far says little about that row's curvature."""
    cdef Kkt* kkt = method.kkt
    cdef int _
    aim_at_centre[simd.path](&method.slacks, point.value, kkt.dm, mu, MOST_CORRECTION,
                             point.error < HASTE_REACH)
    find_direction(method, method.slacks.target)
    for _ in range(method.correctors):
        if not lengthen_step(method, point, mu):
            break
    if refine_kkt(kkt, point, method.dual_residual, NEGLIGIBLE * max(aim, STEP_ACCURACY * point.error)):
        complete_step[simd.path](&method.slacks, kkt.dm)


cdef bint lengthen_step(Interior* method, const Point* point, double mu) noexcept nogil:
    """One of Gondzio's correctors, kept unless it shortens the step. Returns whether to try another."""
    cdef Slacks* slacks = &method.slacks
    cdef double before = step_length(slacks, 1.0)
    if before > LONG_STEP:
        return False
    copy(slacks.count, slacks.centring, method.other_centring)
    aim_at_band[simd.path](slacks, point.value, point.multiplier, method.kkt.dm,
                           min(1.0, STRETCH * before + FURTHER), mu / BAND, mu * BAND)
    swap_steps(method)
    find_direction(method, slacks.target)
    if step_length(slacks, 1.0) >= before:
        return step_length(slacks, 1.0) >= LEAST_STRETCH * before
    swap_steps(method)
    copy(slacks.count, method.other_centring, slacks.centring)
    complete_step[simd.path](slacks, method.kkt.dm)
    return False


cdef inline void swap_steps(Interior* method) noexcept nogil:
    cdef Kkt* kkt = method.kkt
    kkt.dy, method.other_dy = method.other_dy, kkt.dy
    kkt.dm, method.other_dm = method.other_dm, kkt.dm
    kkt.slope, method.other_slope = method.other_slope, kkt.slope


cdef bint advance(Interior* method, Point* point) noexcept nogil:
    """Takes the step. False if there is none to take, or the multipliers run away."""
    cdef double share = min(max(LEAST_STEP_SHARE, 1.0 - point.error), MOST_STEP_SHARE)
    cdef double taken = guarded_step(method.kkt, point, step_length(&method.slacks, share))
    return taken > 0.0 and (
        advance_slacks[simd.path](&method.slacks, point.multiplier, method.kkt.dm, taken) < RUNAWAY_MULTIPLIER
    )
