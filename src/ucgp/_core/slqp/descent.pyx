"""A trust-region descent on an exact penalty function.

Each round solves a linear program with the rows' tangents, in a box around the point. Where that step falls
short of its promise, Newton's method goes on from it, along the rows and bounds that it found tight.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ucgp._core.base.memory cimport clear, doubles, flags
from ucgp._core.base.simd cimport dot
from ucgp._core.effort cimport FAILED, LIMIT, OPTIMAL, UNBOUNDED
from ucgp._core.slqp.evaluation cimport Iterate, curved_variables, new_iterate
from ucgp._core.slqp.newton cimport newton_step
from ucgp._core.slqp.region cimport add_prices, deviation_costs, rebalance, set_deviation_unit, solve_region
from ucgp._core.slqp.residuals cimport any_of
from ucgp._core.slqp.row_list cimport open_list, truncate
from ucgp._core.slqp.state cimport merit_of
from ucgp._core.slqp.tangents cimport add_cuts, cuts_are_global, linearise, measure_at, predict

cdef enum:
    POLISHING_STEPS = 4
    KINK_ROUNDS = 300

# A merit is near 1 where the weightiest row misses by the size of its terms; radii are beside the widths.
cdef double STATIONARY = 1e-10  # the slope at which a descent ends
cdef double IDLE_SLOPE = 1e-7  # the same after a step that was lost in rounding error
cdef double NEARLY_STATIONARY = 1e-5  # and the one that is accepted when no step helps any more
cdef double PLAIN_SLOPE = 1e-2  # one that no rounding explains
cdef double ROUNDING = 2e-15  # of the merit, beside its weightiest part
cdef double SUM_ROUNDING = 4e-16  # of a sum, beside the size of its terms
cdef double LP_ERROR = 1e-11  # of a merit that the simplex method promises
cdef double OUTRUN = 1e6  # by this factor, a variable's unit or the merit's scale is no longer of use
cdef double WIDEST = 1e4
cdef double LEAST_AFTER_STEP = 1e-4
cdef double NARROWEST = 1e-9
cdef double SHORT_STEP = 1e-3  # a shorter one that gains nothing was lost in rounding error
cdef double HOPELESS = 0.75  # a rough descent ends when less than this share of the merit is promised
cdef double GOOD_SHARE = 0.9  # of its promise: a step that keeps this needs no Newton step
cdef double LEAST_SHARE = 1e-3  # and one that keeps less is rejected
cdef double DAMPING = 1e-3  # of each variable's own curvature; it keeps a step from sliding along a valley


cdef int open_descent(Descent* d, Arena* scratch, Region* region, Evaluator* evaluator,
                      long long most_rounds) except -1 nogil:
    memset(d, 0, sizeof(Descent))
    d.arena, d.scratch, d.rows, d.region, d.evaluator = region.arena, scratch, region.rows, region, evaluator
    d.most_rounds = most_rounds
    return 0


cdef int take_memory(Descent* d) except -1 nogil:
    cdef int n = d.rows.graph.variables, m = d.rows.size
    d.point, d.trial = new_iterate(d.evaluator, d.arena), new_iterate(d.evaluator, d.arena)
    d.newton, d.candidate = new_iterate(d.evaluator, d.arena), new_iterate(d.evaluator, d.arena)
    d.multipliers, d.predicted, d.shifted = doubles(d.arena, m), doubles(d.arena, m), doubles(d.arena, m)
    d.divisor, d.width, d.cost = flags(d.arena, n), doubles(d.arena, n), doubles(d.arena, d.region.size)
    d.box_lower, d.box_upper = doubles(d.arena, n), doubles(d.arena, n)
    d.most = doubles(d.arena, d.rows.ranks)
    open_list(d.arena, &d.tangents)
    return open_list(d.arena, &d.cuts)


cdef int begin(Descent* d, const Merit* merit, const double* x, double radius) except -1 nogil:
    cdef double strength = merit.penalty if merit.limit_count else 1.0
    cdef int k
    if d.point == NULL:
        take_memory(d)
    d.merit, d.radius, d.reach = merit[0], radius, 0.0
    d.curved = curved_variables(d.evaluator, merit.chosen)
    for k in range(d.rows.size):
        strength = max(strength, merit.weights[k] * merit.sizes[k])
        if merit.chosen[k] and d.rows.curved[k]:
            set_deviation_unit(d.region, k, merit.sizes[k])
    d.noise = d.least_noise = ROUNDING * strength
    deviation_costs(d.region, merit.weights, d.cost)
    for k in range(d.rows.graph.variables):
        d.divisor[k] = d.rows.divisor[k] and d.curved[k] and x[k] > 0.0
        d.cost[k] = -merit.gains[k] if merit.gains != NULL else 0.0
    for k in range(merit.limit_count):
        d.cost[d.region.spare + merit.limits[k].rank] = merit.penalty
        d.most[k] = merit.limits[k].most + SUM_ROUNDING * dot(d.rows.size, merit.limits[k].weights,
                                                              merit.sizes)
    truncate(&d.cuts, 0)
    return measure_at(d, d.point, x)


cdef int solve_in_box(Descent* d) except -1 nogil:
    cdef const double* x = d.point.x
    cdef int j, status
    cdef bint is_open = False  # else only rounding can leave the linear program without a bound
    for j in range(d.rows.graph.variables):
        is_open |= not d.curved[j] and d.region.upper[j] - d.region.lower[j] == INFINITY
        if d.divisor[j]:
            d.width[j], d.box_lower[j] = x[j], x[j] / (1.0 + d.radius)
        else:
            d.width[j] = max(fabs(x[j]), d.region.unit[j]) if d.curved[j] else INFINITY
            d.box_lower[j] = x[j] - d.radius * d.width[j]
        d.box_upper[j] = x[j] + d.radius * d.width[j]
    status = solve_region(d.region, d.cost, d.box_lower, d.box_upper)
    clear(d.rows.size, d.multipliers)
    if status == OPTIMAL:
        add_prices(d.region, d.multipliers)
    return status if status == OPTIMAL or status == LIMIT or (status == UNBOUNDED and is_open) else FAILED


cdef double step_length(const Descent* d, const Iterate* to) noexcept nogil:
    cdef double width, length = 0.0
    cdef int j
    for j in range(d.rows.graph.variables):
        width = min(d.width[j], to.x[j]) if d.divisor[j] else d.width[j]
        if fabs(to.x[j] - d.point.x[j]) > length * width:
            length = fabs(to.x[j] - d.point.x[j]) / width
    return length


cdef bint move_to(Descent* d, Iterate** to, double radius) except -1 nogil:
    """Returns whether the rows have tangents there."""
    d.point, to[0] = to[0], d.point
    d.radius = min(max(radius, min(LEAST_AFTER_STEP, 10 * d.radius)), WIDEST)
    if d.observer != NULL:
        d.observer(d.context, d.point.x)
    return linearise(d)


cdef inline double promise_at(Descent* d, const double* x) noexcept nogil:
    predict(d, x)
    return d.point.merit - merit_of(d, x, d.predicted)


cdef bint take_step(Descent* d, double promised, int* idle) except -1 nogil:
    """Moves, or narrows the box. Counts the moves that were lost in rounding error."""
    cdef Iterate** best = &d.trial
    measure_at(d, d.trial, d.region.x)
    cdef double gain = d.point.merit - d.trial.merit
    if gain >= GOOD_SHARE * promised:
        return move_to(d, best, max(d.radius, 4 * step_length(d, d.trial)))
    if newton_step(d, 0.0) and d.point.merit - d.newton.merit >= gain - d.noise:
        best, gain = &d.newton, d.point.merit - d.newton.merit
    cdef double length = step_length(d, best[0])
    cdef bint cut = add_cuts(d)
    cdef bint lost = best == &d.newton and fabs(gain) <= d.noise and length < SHORT_STEP and not cut
    # Far from the origin, a short step may also cross a valley to the same height on its other side.
    lost = lost and promise_at(d, d.newton.x) <= NEARLY_STATIONARY + d.noise
    idle[0] += lost
    if lost or gain > max(LEAST_SHARE * promised, d.noise):
        # The box must stay narrow enough for the linear program to pick the right face.
        d.reach = 2 * length
        return move_to(d, best, min(d.radius * min(max(3 * gain / promised, 0.7), 3.0), length))
    if cut:
        d.radius *= 0.9
        return linearise(d)
    d.radius, d.reach = min(d.radius, step_length(d, d.trial)) / 4, d.reach / 4
    return True


cdef inline bint is_stationary(const Descent* d, double promised, int idle) noexcept nogil:
    return (idle >= 2 or (idle and promised <= IDLE_SLOPE * d.radius)
            or promised <= STATIONARY * min(d.radius, LEAST_AFTER_STEP) + d.noise)


cdef int end_on_vertex(Descent* d, double promised) except -1 nogil:
    """The linear program's answer has its zeros and its bounds exact."""
    if promised > 0.0:
        measure_at(d, d.trial, d.region.x)
        if d.trial.merit < d.point.merit:
            d.point, d.trial = d.trial, d.point
    return OPTIMAL


cdef bint hides_slope(Descent* d) except -1 nogil:
    """A strong penalty on a curved row keeps the steps so short that its own rounding hides their gain."""
    cdef double radius = d.radius
    if not d.rows.has_objective or d.noise <= LP_ERROR or not cuts_are_global(d):
        return False
    d.radius = max(d.noise / (PLAIN_SLOPE * PLAIN_SLOPE), LEAST_AFTER_STEP)
    cdef bint is_hidden = solve_in_box(d) == OPTIMAL and promise_at(d, d.region.x) > PLAIN_SLOPE * d.radius
    d.radius = radius
    solve_in_box(d)
    return is_hidden


cdef int close_in_on_kink(Descent* d) except -1 nogil:
    """The box has shrunk with the distance to a kink of convex rows. Kelley's cuts in a wider one show
    whether that is the end, as far as the simplex method can tell points apart."""
    cdef double promised
    cdef int status, idle = 0
    for _ in range(min(KINK_ROUNDS, d.most_rounds)):
        d.radius, d.rounds = max(d.radius, LEAST_AFTER_STEP), d.rounds + 1
        status = solve_in_box(d)
        if status != OPTIMAL:
            return status
        promised = promise_at(d, d.region.x)
        if promised <= NEARLY_STATIONARY * d.radius + LP_ERROR * d.steepness and cuts_are_global(d):
            return end_on_vertex(d, promised)
        if not take_step(d, promised, &idle):
            break
    return FAILED


cdef bint has_outrun(const Descent* d) noexcept nogil:
    cdef int j
    for j in range(d.rows.graph.variables):
        if d.curved[j] and fabs(d.point.x[j]) > OUTRUN * d.region.unit[j]:
            return True
        if d.divisor[j] and OUTRUN * d.point.x[j] < d.region.unit[j]:
            return True
    return d.point.merit < -OUTRUN


cdef int descend(Descent* d, const Merit* merit, const double* x, double radius) except -1 nogil:
    cdef int status, idle = 0
    cdef double promised, cuts_checked_at = INFINITY
    cdef long long _round
    begin(d, merit, x, radius)
    cdef bint sound = d.point.finite and linearise(d)
    for _round in range(d.most_rounds):
        if not sound:
            return FAILED
        d.rounds += 1
        status = DIVERGING if d.rows.has_objective and has_outrun(d) else solve_in_box(d)
        if status != OPTIMAL:
            return status
        promised = promise_at(d, d.region.x)
        if merit.rough and promised < HOPELESS * d.point.merit:
            return OPTIMAL
        if is_stationary(d, promised, idle):
            if rebalance(d.region):  # units that suited steeper tangents can hide a slope
                continue
            if d.rows.has_objective and promised < -NEARLY_STATIONARY - d.noise:
                return FAILED  # the simplex method's answer is worse than staying, so it shows nothing
            if cuts_are_global(d) or d.point.merit >= cuts_checked_at - LP_ERROR:
                return end_on_vertex(d, promised) if not hides_slope(d) else FAILED
            # Cuts from afar may be wrong for a row that is not convex.
            idle, cuts_checked_at, d.radius = 0, d.point.merit, min(d.radius, LEAST_AFTER_STEP)
            truncate(&d.cuts, 0)
            sound = linearise(d)
        elif d.radius < NARROWEST and d.cuts.count and cuts_are_global(d):
            return close_in_on_kink(d)
        elif d.radius < NARROWEST:
            # A probability jumps where its random part vanishes, so a slope there promises too much.
            if any_of(d.rows.size, d.point.kinked, merit.measure.in_probability):
                return OPTIMAL
            return OPTIMAL if promised <= NEARLY_STATIONARY * d.radius + LP_ERROR else FAILED
        else:
            sound = take_step(d, promised, &idle)
    return LIMIT


cdef int polish(Descent* d) except -1 nogil:
    cdef double length, most = d.point.merit + d.noise + STATIONARY
    cdef int status = OPTIMAL
    for _ in range(POLISHING_STEPS):
        if not newton_step(d, DAMPING) or d.newton.merit > most:
            break
        length = step_length(d, d.newton)
        status = solve_in_box(d) if move_to(d, &d.newton, d.radius) else FAILED
        if status != OPTIMAL or length < STATIONARY:
            break
    return status
