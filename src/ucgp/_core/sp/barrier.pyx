"""A primal-dual interior-point method on the rows log P - log Q, or on their condensation."""

from libc.math cimport INFINITY, exp, fabs, log

from ucgp._core.base.simd cimport dot
from ucgp._core.effort cimport FAILED, LIMIT, LOCALLY_INFEASIBLE, LOCALLY_OPTIMAL, UNBOUNDED, exhausted
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.far cimport has_faded, is_endlessly_low
from ucgp._core.sp.pairs cimport FEASIBLE_POINT, MINIMUM, POINT_UNDER_CAP, place_pairs, take_step
from ucgp._core.sp.state cimport (
    State,
    copy_state,
    evaluate_state,
    find_influence,
    objective_over,
    objective_size,
)
from ucgp._core.sp.system cimport System, look_at_state, measure_system, report_state

cdef enum:
    MOST_ITERATIONS = 400  # and up to as many again for a large program
    PATIENCE = 30  # iterations without progress
    MOST_RAISES = 8

cdef double FIRST_PENALTY = 100.0
cdef double PENALTY_OF_PHASE_1 = 10.0
cdef double RAISE = 30.0
cdef double GREATEST_PENALTY = 1e9
cdef double NEARLY_FEASIBLE = 1e-7


cdef struct Progress:
    double error  # the last that was much lower than those before it
    double objective  # likewise, as a signed log
    double first_size  # of the objective
    int idle


cdef int solve_barrier(Barrier* method, int aim, double room, bint warm, double accuracy,
                       double enough) except -1 nogil:
    cdef System* system = method.system
    cdef State* state = &system.state
    cdef int status = FAILED, patience, turn
    begin(method, aim, room, warm)
    cdef Progress progress = Progress(INFINITY, INFINITY, objective_size(state), 0)
    for turn in range(MOST_ITERATIONS + min(system.form.rows.variables, <int>MOST_ITERATIONS)):
        measure_system(system)
        report_state(system, "interior" if aim == MINIMUM else "phase 1")
        if has_arrived(method, accuracy, True) and (turn > 0 or aim != MINIMUM):  # callers use the factor
            return LOCALLY_OPTIMAL
        if aim == MINIMUM and has_run_away(system, &progress, enough):
            return UNBOUNDED
        if state.error < min(system.best.error, 1e-3):
            copy_state(system.form, state, &system.best)
        if has_settled_outside(method, progress.idle >= PATIENCE):
            if not raise_penalties(method):
                return LOCALLY_INFEASIBLE
            progress.error = INFINITY
        elif progress.idle > 5 and rows_only_touch(system, enough):
            give_leeway(method, 0.3 * enough)
            progress.error = INFINITY
        patience = 2 if aim == MINIMUM and system.best.error <= enough else PATIENCE
        if count_idle(method, &progress) > patience:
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
    return LOCALLY_OPTIMAL if has_arrived(method, enough, False) else status


cdef void begin(Barrier* method, int aim, double room, bint warm) noexcept nogil:
    cdef System* system = method.system
    cdef State* state = &system.state
    method.aim, method.first, method.raises = aim, aim != POINT_UNDER_CAP, 0
    system.is_delicate, system.best.error = False, INFINITY
    system.last_shift = system.first_shift = 0.0
    state.leeway = -method.margin
    system.convex_above = 1e-3 if aim == FEASIBLE_POINT else 0.1
    look(method)
    if system.anchor == NULL:
        if system.plan.vanishing_count:
            lift_from_zero(method, 0.01 * room)
        method.penalty = FIRST_PENALTY if aim == MINIMUM else PENALTY_OF_PHASE_1
        if warm:
            method.penalty = min(max(method.penalty, 3.0 * largest_multiplier(system)), GREATEST_PENALTY)
    place_pairs(method, room, warm)


cdef inline void look(Barrier* method) noexcept nogil:
    if method.aim == POINT_UNDER_CAP:
        evaluate_state(method.system.form, &method.system.state, NULL)
    else:
        look_at_state(method.system)


cdef void lift_from_zero(Barrier* method, double least) noexcept nogil:
    """A variable that has all but vanished would take many steps to come back."""
    cdef System* system = method.system
    cdef double* y = system.state.y
    cdef bint lifted = False
    cdef int j
    least /= min(100, system.plan.vanishing_count)
    find_influence(system.form, &system.state, system.work)
    for j in range(system.form.rows.variables):
        if system.plan.vanishing[j] and system.work[j] < least and y[j] < system.centre[j]:
            y[j] = min(system.centre[j], y[j] + log(least / max(system.work[j], 1e-300)))
            lifted = True
    if lifted:
        look(method)


cdef inline bint has_arrived(const Barrier* method, double accuracy, bint keenly) noexcept nogil:
    """Where P and Q nearly cancel, the objective needs more of their digits, and small variables do too."""
    cdef const State* state = &method.system.state
    if method.aim != MINIMUM:
        return state.violation <= NEARLY_FEASIBLE and (method.first == 1 or state.value[0] <= NEARLY_FEASIBLE)
    if not state.error <= accuracy:
        return False
    cdef double size = fabs(objective_over(state,
                                           state.side[0]) + method.system.constant * exp(-state.side[0]))
    cdef double error = max(state.gap, state.residual) if keenly else state.gap
    return method.system.anchor != NULL or not error > accuracy * max(size, 1e-3)


cdef bint has_run_away(const System* system, const Progress* progress, double enough) noexcept nogil:
    """Whether a feasible point has an objective of next to -infinity, or a positive one of next to 0."""
    cdef const State* state = &system.state
    if system.anchor != NULL or not state.violation <= enough:
        return False
    return is_endlessly_low(state, progress.first_size) or has_faded(system, progress.first_size)


cdef int count_idle(const Barrier* method, Progress* progress) noexcept nogil:
    """Iterations since the error, or the objective of a nearly feasible point, last fell well."""
    cdef const State* state = &method.system.state
    cdef double error = state.error if method.aim == MINIMUM else state.violation
    cdef double objective = objective_over(state, 0.0)
    if method.aim == POINT_UNDER_CAP:
        error = max(error, state.value[0])
    progress.idle += 1
    if error < 0.7 * progress.error:
        progress.error, progress.idle = error, 0
    if method.aim == MINIMUM and state.violation < 0.1 and state.error > 1e-6 and (
        objective + (1e-5 if state.violation < 1e-5 else 0.01) * fabs(objective) < progress.objective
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
    return (state.leeway == 0.0 and 1e-14 < state.violation < 2.0 * enough and state.gap > 10.0 * enough
            and largest_multiplier(system) > 300.0)


cdef void give_leeway(Barrier* method, double leeway) noexcept nogil:
    cdef int row
    method.system.state.leeway = leeway
    for row in range(1, method.system.form.rows.count):
        if not method.system.form.rows.equality[row]:
            method.primal[row] += 0.1 * leeway
    look(method)
    measure_system(method.system)


cdef inline int saturated_pair(const Barrier* method, int row) noexcept nogil:
    """The pair whose dual has run out because the row's multiplier has met its penalty, or -1."""
    cdef double multiplier = method.system.state.multiplier[row]
    cdef int pair = row + method.system.form.rows.count if multiplier > 0.0 else row
    return pair if method.dual[pair] < 0.1 * fabs(multiplier) else -1


cdef bint has_settled_outside(const Barrier* method, bint stalled) noexcept nogil:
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
    cdef double near = 0.1 if method.system.anchor == NULL else 1e-3
    return (max(mismatch, dot(method.pairs, method.primal, method.dual) / penalty) < near * excess
            and state.residual < near * penalty * (1.0 if method.system.anchor == NULL else 1e-3))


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
