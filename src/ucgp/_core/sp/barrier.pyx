"""A primal-dual interior-point method on the rows log P - log Q, or on their condensation."""

from libc.math cimport INFINITY, exp, fabs, log

from ucgp._core.base.simd cimport dot
from ucgp._core.effort cimport FAILED, LIMIT, LOCALLY_INFEASIBLE, LOCALLY_OPTIMAL, UNBOUNDED, exhausted
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.divergence cimport distance_from, tends_to_minus_infinity, tends_to_zero
from ucgp._core.sp.pairs cimport FEASIBLE_POINT, MINIMUM, POINT_UNDER_CAP, place_pairs, take_step
from ucgp._core.sp.state cimport (
    State,
    copy_state,
    evaluate_state,
    find_influence,
    objective_over,
    objective_size,
)
from ucgp._core.sp.system cimport System, evaluate_system, measure_system, report_state
from ucgp._core.sp.thresholds cimport CANCELLED, CLEARLY, LOOSENING, NEWTON_REACH, ROUGHLY_FEASIBLE, TINY

cdef enum:
    ARRIVED = 101  # no status: the iterates are bound for a minimum that is known

cdef enum:
    MOST_ITERATIONS = 400  # ten times the usual need; and up to as many again for a large program
    PATIENCE = 30  # iterations without progress; a turn round a curved valley takes about twenty
    MOST_RAISES = 8  # enough for two rows in turn to near the greatest penalty
    LAST_TRIES = 2  # the patience once the tolerance is met, and only further digits are sought
    STALLED = 5  # iterations without progress, which rows with an interior seldom cause
    SHARING_A_LIFT = 100  # variables, at most; with more, each would get too little to come back

cdef double FIRST_PENALTY = 100.0  # multipliers are elasticities, which are seldom larger
cdef double PENALTY_OF_PHASE_1 = 10.0  # with no objective to outweigh, it only has to outweigh the barrier
cdef double RAISE = 30.0  # five of these lead from the first penalty to the greatest
cdef double GREATEST_PENALTY = 1e9  # beside more, the objective has too few digits to matter
cdef double HEADROOM = 3.0  # of a warm start's penalty over its multipliers, so that none begins saturated
cdef double SATURATED = 0.1  # what is left of the penalty, as a part of the multiplier
cdef double SETTLED = 0.1  # errors under this part of a violation cannot explain it
cdef double SETTLED_IF_CONVEX = 1e-3  # a condensed program is solved further, since its answer is used
cdef double CONVEX_IN_PHASE_1 = 1e-3  # its multipliers are penalties, so concave sides mislead it for longer
cdef double LIFT = 0.01  # of the distance from the boundary: the influence that a vanished variable is given
cdef double PROGRESS = 0.7  # an error that falls more slowly than this is stalling
cdef double COARSE_FALL = 0.01  # in the objective, for progress; a violation could explain less
cdef double FINE_FALL = 1e-5  # and once the violation is under this
cdef double NEARLY_STATIONARY = 1e-6  # an error under which a falling objective is only a crawl to an infimum
cdef double ROUNDING = 1e-14  # a violation that no step could lower
cdef double HUGE_MULTIPLIER = 300.0  # rows that touch need about 1 / sqrt(violation), which is thousands
cdef double SLACK_OF_A_LOOSENING = 0.1  # goes to the slacks at once, or the next step would be cut
cdef double PROXIMAL_PENALTY = 1e8  # a proximal stage must not give up a row, even one that cancels
cdef double LOST_DISTANCE = 3000.0  # in y, far past the doubles; the proximal method does better from there
cdef double ERROR_ON_ARRIVAL = 1.0  # with more, the multipliers could still carry the point away
cdef double NEAR_IN_VALUE = 0.1  # relative
cdef double NEAR_IN_Y = 0.25  # from twice as far, one search in 500 overlooks a better minimum
cdef double FELT = 1e-4  # a variable of more weight can tell two minima apart


cdef struct Stall:
    double error  # the last that was much lower than those before it
    double objective  # likewise
    double first_size  # of the objective
    int idle


cdef int solve_barrier(Barrier* method, int aim, double room, bint warm, double accuracy,
                       double enough) except -1 nogil:
    begin(method, aim, room, warm)
    return iterate(method, NULL, accuracy, enough)


cdef bint arrives_at(Barrier* method, const State* known, double room, double accuracy,
                     double enough) except -1 nogil:
    begin(method, MINIMUM, room, False)
    return iterate(method, known, accuracy, enough) == ARRIVED


cdef int iterate(Barrier* method, const State* known, double accuracy, double enough) except -1 nogil:
    cdef System* system = method.system
    cdef State* state = &system.state
    cdef int status = FAILED, aim = method.aim, patience, turn
    cdef Stall progress = Stall(INFINITY, INFINITY, objective_size(state), 0)
    cdef int usual = MOST_ITERATIONS + min(system.form.rows.variables, <int>MOST_ITERATIONS)
    for turn in range(method.most_iterations or usual):
        measure_system(system)
        report_state(system, "interior" if aim == MINIMUM else "phase 1")
        if known != NULL and is_bound_for(system, known):
            return ARRIVED
        if has_converged(method, accuracy, True) and (turn > 0 or aim != MINIMUM):  # callers use the factor
            return LOCALLY_OPTIMAL
        if aim == MINIMUM and has_diverged(system, &progress, enough):
            return UNBOUNDED
        if turn > PATIENCE and aim == MINIMUM and system.proximal_centre == NULL and (
            distance_from(system, system.centre) > LOST_DISTANCE
        ):
            break
        if state.error < min(system.best.error, NEWTON_REACH):
            copy_state(system.form, state, &system.best)
        if converges_to_infeasible(method, progress.idle >= PATIENCE):
            if not raise_penalties(method):
                return LOCALLY_INFEASIBLE
            progress.error = INFINITY
        elif progress.idle > STALLED and rows_only_touch(system, enough):
            loosen_rows(method, LOOSENING * enough)
            progress.error = INFINITY
        patience = LAST_TRIES if aim == MINIMUM and system.best.error <= enough else PATIENCE
        if count_stalled(method, &progress) > patience:
            break
        if exhausted(system.effort):
            status = LIMIT
            break
        system.effort.work.iterations += 1
        if not take_step(method, accuracy):
            break
    if aim != MINIMUM:
        return status
    if system.best.error < INFINITY and not state.error <= system.best.error:
        copy_state(system.form, &system.best, state)
    return LOCALLY_OPTIMAL if has_converged(method, enough, False) else status


cdef void begin(Barrier* method, int aim, double room, bint warm) noexcept nogil:
    cdef System* system = method.system
    cdef State* state = &system.state
    method.aim, method.first, method.raises = aim, aim != POINT_UNDER_CAP, 0
    system.is_ill_conditioned, system.best.error = False, INFINITY
    system.last_shift = system.first_shift = 0.0
    state.loosening = -method.margin
    system.convex_above = CONVEX_IN_PHASE_1 if aim == FEASIBLE_POINT else ROUGHLY_FEASIBLE
    evaluate_for_aim(method)
    if system.anchor == NULL:
        if system.plan.vanishing_count and system.proximal_centre == NULL:
            lift_from_zero(method, LIFT * room)
        method.penalty = FIRST_PENALTY if aim == MINIMUM else PENALTY_OF_PHASE_1
        if system.proximal_centre != NULL:
            method.penalty = PROXIMAL_PENALTY
        if warm:
            method.penalty = max(method.penalty, HEADROOM * largest_multiplier(system))
            method.penalty = min(method.penalty, GREATEST_PENALTY)
    place_pairs(method, room, warm)


cdef inline void evaluate_for_aim(Barrier* method) noexcept nogil:
    if method.aim == POINT_UNDER_CAP:
        evaluate_state(method.system.form, &method.system.state, NULL)
    else:
        evaluate_system(method.system)


cdef void lift_from_zero(Barrier* method, double least) noexcept nogil:
    """A variable that has all but vanished would take many steps to come back."""
    cdef System* system = method.system
    cdef double* y = system.state.y
    cdef bint lifted = False
    cdef int j
    least /= min(<int>SHARING_A_LIFT, system.plan.vanishing_count)
    find_influence(system.form, &system.state, system.work)
    for j in range(system.form.rows.variables):
        if system.plan.vanishing[j] and system.work[j] < least and y[j] < system.centre[j]:
            y[j] = min(system.centre[j], y[j] + log(least / max(system.work[j], TINY)))
            lifted = True
    if lifted:
        evaluate_for_aim(method)


cdef inline bint has_converged(const Barrier* method, double accuracy, bint keenly) noexcept nogil:
    """Where P and Q nearly cancel, the objective needs more of their digits, and small variables do too."""
    cdef const State* state = &method.system.state
    if method.aim != MINIMUM:
        return state.violation <= method.feasible_within and (
            method.first == 1 or state.value[0] <= method.feasible_within)
    if not state.error <= accuracy:
        return False
    cdef double unit = state.side[0]
    cdef double size = fabs(objective_over(state, unit) + method.system.constant * exp(-unit))
    cdef double error = max(state.gap, state.residual) if keenly else state.gap
    return method.system.proximal_centre != NULL or not error > accuracy * max(size, CANCELLED)


cdef bint is_bound_for(const System* system, const State* known) noexcept nogil:
    """Whether the point is near `known` in its value, and in each variable as far as the rows feel it."""
    cdef const State* state = &system.state
    cdef double rise = objective_over(state, known.side[0]) - objective_over(known, known.side[0])
    cdef int j
    if not (state.error < ERROR_ON_ARRIVAL and fabs(rise) < NEAR_IN_VALUE):
        return False
    for j in range(system.form.rows.variables):
        if not fabs(state.y[j] - known.y[j]) * min(1.0, state.residual_scale[j] / FELT) < NEAR_IN_Y:
            return False
    return True


cdef bint has_diverged(const System* system, const Stall* progress, double enough) noexcept nogil:
    """Whether a feasible point has an objective of next to -infinity, or a positive one of next to 0."""
    cdef const State* state = &system.state
    if system.proximal_centre != NULL or not state.violation <= enough:
        return False
    return tends_to_minus_infinity(state, progress.first_size) or tends_to_zero(system, progress.first_size)


cdef int count_stalled(const Barrier* method, Stall* progress) noexcept nogil:
    """Iterations since the error, or the objective of a nearly feasible point, last fell well."""
    cdef const State* state = &method.system.state
    cdef double error = state.error if method.aim == MINIMUM else state.violation
    cdef double objective = objective_over(state, 0.0)
    if method.aim == POINT_UNDER_CAP:
        error = max(error, state.value[0])
    progress.idle += 1
    if error < PROGRESS * progress.error:
        progress.error, progress.idle = error, 0
    cdef double fall = FINE_FALL if state.violation < FINE_FALL else COARSE_FALL
    if method.aim == MINIMUM and state.violation < ROUGHLY_FEASIBLE and state.error > NEARLY_STATIONARY and (
        objective + fall * fabs(objective) < progress.objective
    ):
        progress.objective, progress.idle = objective, 0
    return progress.idle


cdef double largest_multiplier(const System* system) noexcept nogil:
    cdef double largest = 0.0
    cdef int row
    for row in range(system.form.rows.count):
        largest = max(largest, fabs(system.state.multiplier[row]))
    return largest


cdef bint rows_only_touch(const System* system, double enough) noexcept nogil:
    """Then no multipliers exist: they grow as the violation falls, and the gap stays open."""
    cdef const State* state = &system.state
    return (state.loosening == 0.0 and ROUNDING < state.violation < 2.0 * enough
            and state.gap > CLEARLY * enough and largest_multiplier(system) > HUGE_MULTIPLIER)


cdef void loosen_rows(Barrier* method, double loosening) noexcept nogil:
    cdef int row
    method.system.state.loosening = loosening
    for row in range(1, method.system.form.rows.count):
        if not method.system.form.rows.equality[row]:
            method.primal[row] += SLACK_OF_A_LOOSENING * loosening
    evaluate_for_aim(method)
    measure_system(method.system)


cdef inline int saturated_pair(const Barrier* method, int row) noexcept nogil:
    """The pair whose dual has run out because the row's multiplier has met its penalty, or -1."""
    cdef double multiplier = method.system.state.multiplier[row]
    cdef int pair = row + method.system.form.rows.count if multiplier > 0.0 else row
    return pair if method.dual[pair] < SATURATED * fabs(multiplier) else -1


cdef bint converges_to_infeasible(const Barrier* method, bint stalled) noexcept nogil:
    """Whether the elastic program is all but solved, or has stalled, with a row still violated."""
    cdef const State* state = &method.system.state
    cdef int count = method.system.form.rows.count, row
    cdef double excess = 0.0, mismatch = 0.0, penalty = 0.0
    for row in range(method.first, count):
        mismatch = max(mismatch, fabs(state.value[row] + method.primal[row] - method.primal[count + row]))
        if saturated_pair(method, row) >= 0:
            excess, penalty = max(excess, fabs(state.value[row])), max(penalty, fabs(state.multiplier[row]))
    if excess == 0.0 or stalled:
        return excess > 0.0
    cdef double near = SETTLED if method.system.anchor == NULL else SETTLED_IF_CONVEX
    return (max(mismatch, dot(method.pairs, method.primal, method.dual) / penalty) < near * excess
            and state.residual < near * penalty * (1.0 if method.system.anchor == NULL else near))


cdef bint raise_penalties(Barrier* method) noexcept nogil:
    """Only those of the violated rows: a least violation under one weighting need not be under another."""
    cdef const Rows* rows = &method.system.form.rows
    cdef double rise
    cdef int row, pair
    method.raises += 1
    if method.system.anchor != NULL or method.raises > (0 if method.aim == POINT_UNDER_CAP else MOST_RAISES):
        return False
    for row in range(method.first, rows.count):
        pair = saturated_pair(method, row)
        if pair >= 0:
            rise = RAISE * fabs(method.system.state.multiplier[row])
            if rise > GREATEST_PENALTY:
                return False
            method.dual[pair] += rise
    return True
