"""One start: a local minimum by the method asked for, and what is tried when that fails."""

from libc.math cimport exp, fabs, log

from ucgp._core.base.memory cimport clear, copy
from ucgp._core.effort cimport (
    AUTO,
    FAILED,
    LIMIT,
    LOCALLY_INFEASIBLE,
    LOCALLY_OPTIMAL,
    UNBOUNDED,
    WARM_NEWTON,
)
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.barrier cimport arrives_at
from ucgp._core.sp.divergence cimport tends_to_zero
from ucgp._core.sp.finish cimport find_negative_curvature, finish_by_newton
from ucgp._core.sp.local cimport WARM_FACTORS, by_barrier, by_condensation, find_feasible_point
from ucgp._core.sp.pairs cimport MINIMUM, POINT_UNDER_CAP
from ucgp._core.sp.state cimport (
    LOG_OF_EMPTY_SUM,
    State,
    add_logs,
    copy_state,
    evaluate_state,
    is_below,
    measure_violation,
    objective_over,
    objective_size,
    offset_objective,
)
from ucgp._core.sp.stationarity cimport confirms_divergence, reaches_minus_infinity, reaches_zero_infimum
from ucgp._core.sp.system cimport System, evaluate_system
from ucgp._core.sp.thresholds cimport (
    CANCELLED,
    CLEARLY,
    COLD,
    FLOOR_UNDER_CONSTANT,
    FLOOR_UNDER_SIZE,
    GIVEN,
    SLIGHT_VIOLATION,
    WARM,
)

cdef enum:
    MOST_SADDLES = 4  # in a row; even a second is rare
    MOST_RESUMPTIONS = 3  # of a descent that jammed at a feasible point, each from further inside

cdef double COLLAPSE = 10.0  # a fall in the log of the objective that a balanced start should not need
cdef double GENTLE = 5.0  # a floor this far over the objective, in logs, weakens its pull a hundredfold
cdef double WARM_ACCURACY = 5.0  # times the usual: still a tenth of the tolerance, and often one step fewer
cdef double AT_A_MINIMUM = 1e-4  # the distance from the boundary for a point that needs only its last digits
cdef double BESIDE_A_SADDLE = 1e-3  # and for one that more centring would send back to the saddle


cdef inline bint is_final(int status) noexcept nogil:
    return status != FAILED and status != LOCALLY_INFEASIBLE


cdef void choose_floor(System* system) noexcept nogil:
    """An objective that can reach 0, or a constant, is not followed down through every order of size."""
    evaluate_state(system.form, &system.state, NULL)
    system.floor = log(fabs(system.constant)) - FLOOR_UNDER_CONSTANT
    if system.constant == 0.0:
        system.floor = LOG_OF_EMPTY_SUM
    if system.plan.objective_may_be_zero:
        system.floor = max(system.floor, objective_size(&system.state) - FLOOR_UNDER_SIZE)


cdef int descend(Local* local, bint given, bint thorough) except -1 nogil:
    """A `given` start is kept near, and if it is feasible is never left for a worse point."""
    cdef System* system = &local.system
    cdef int status, _
    begin(local)
    if thorough and given and local.start.violation <= local.tolerance and stays_near(local):
        return LOCALLY_OPTIMAL
    status = by_own_method(local, given)
    if status == UNBOUNDED and tends_to_zero(system, 0.0) and not confirms_divergence(local):
        status = FAILED
    if not is_final(status):
        status = recover(local, status, given)
    if not thorough or local.method != AUTO:
        return status
    if not is_final(status) and system.plan.vanishing_count:
        status = descend_growing_in_logs(local, status, given)
    for _ in range(MOST_RESUMPTIONS):
        if status == FAILED and system.state.violation < SLIGHT_VIOLATION:
            status = by_barrier(local, MINIMUM, WARM, True)
    if status == LOCALLY_OPTIMAL and given and local.start.violation <= local.tolerance and (
        is_below(&local.start, &system.state, CLEARLY * local.tolerance)
    ):
        status = FAILED
    elif not is_final(status):
        copy_state(system.form, &local.start, &system.state)
        if find_feasible_point(local) == LOCALLY_OPTIMAL:
            copy_state(system.form, &system.state, &local.start)
            status = by_barrier(local, MINIMUM, GIVEN, False)
    if is_final(status):
        return status
    copy_state(system.form, &local.start, &system.state)
    return by_condensation(local)


cdef bint returns_to_saved(Local* local, bint given) except -1 nogil:
    begin(local)
    return arrives_at(&local.barrier, &local.saved, room_at_start(local, given), local.accuracy,
                      local.tolerance)


cdef void begin(Local* local) noexcept nogil:
    cdef System* system = &local.system
    system.state.loosening = 0.0
    choose_floor(system)
    clear(system.form.rows.count, system.state.multiplier)
    system.state.multiplier[0] = 1.0
    evaluate_system(system)
    measure_violation(system.form, &system.state)
    copy_state(system.form, &system.state, &local.start)


cdef inline double room_at_start(const Local* local, bint given) noexcept nogil:
    return COLD if not given else WARM if local.start.violation <= local.tolerance else GIVEN


cdef inline int by_own_method(Local* local, bint given) except -1 nogil:
    if local.method != AUTO:
        return by_condensation(local)
    return by_barrier(local, MINIMUM, room_at_start(local, given), False)


cdef int recover(Local* local, int status, bint given) except -1 nogil:
    """After a descent from `start` that reached no minimum.

    The log of an objective can fall for ever while a violation stays small, as in min y under f(x) <= y.
    No penalty stops that; a floor does, for under it the objective counts as it is.
    """
    cdef System* system = &local.system
    cdef double first_size = objective_size(&local.start)
    cdef bint collapsed = objective_size(&system.state) < first_size - COLLAPSE
    if local.method == AUTO and reaches_minus_infinity(local):
        return UNBOUNDED
    if reaches_zero_infimum(local, first_size) and confirms_divergence(local):
        return UNBOUNDED
    return descend_over_floor(local, given, first_size) if collapsed else status


cdef int descend_growing_in_logs(Local* local, int status, bint given) except -1 nogil:
    """From `start`. A way out along y = x is curved for a step in y and in log x, and straight in logs."""
    cdef System* system = &local.system
    copy_state(system.form, &system.state, &local.saved)
    copy_state(system.form, &local.start, &system.state)
    system.growth_is_in_logs = True
    cdef int again = by_own_method(local, given)
    system.growth_is_in_logs = False
    if is_final(again):
        return again
    copy_state(system.form, &local.saved, &system.state)
    return status


cdef bint stays_near(Local* local) except -1 nogil:
    """From a feasible `start`, with an objective that pulls too gently to tear it from its rows."""
    cdef System* system = &local.system
    if descend_over_floor(local, True, objective_size(&local.start) + GENTLE) == LOCALLY_OPTIMAL and (
        not is_below(&local.start, &system.state, CLEARLY * local.tolerance)
    ):
        return True
    copy_state(system.form, &local.start, &system.state)
    return False


cdef int descend_over_floor(Local* local, bint given, double floor) except -1 nogil:
    """From `start`. The minimum is then confirmed under the usual floor."""
    cdef System* system = &local.system
    cdef double usual = system.floor
    copy_state(system.form, &local.start, &system.state)
    system.floor = floor
    cdef int status = by_own_method(local, given)
    system.floor = usual
    if status != LOCALLY_OPTIMAL:
        return status
    cdef int used = local.used
    rescale_multipliers(system)
    status = finish_by_newton(system, WARM_FACTORS, WARM_ACCURACY * local.accuracy, False)
    if status == FAILED:
        status = by_barrier(local, MINIMUM, AT_A_MINIMUM, True)
    local.used = used
    return status


cdef void rescale_multipliers(System* system) noexcept nogil:
    """To the objective's unit under a new floor."""
    cdef double before = system.state.side[0]
    cdef int row
    evaluate_system(system)
    for row in range(1, system.form.rows.count):
        system.state.multiplier[row] *= exp(before - system.state.side[0])


cdef int follow(Local* local) except -1 nogil:
    """From a minimum for other coefficients, with its multipliers."""
    cdef System* system = &local.system
    cdef const Rows* rows = &system.form.rows
    copy(rows.variables, system.state.y, local.start.y)
    copy(rows.count, system.state.multiplier, local.start.multiplier)
    local.used, system.state.loosening = WARM_NEWTON, 0.0
    cdef int status = finish_by_newton(system, WARM_FACTORS, WARM_ACCURACY * local.accuracy, True)
    if status != FAILED:
        return status
    copy(rows.variables, local.start.y, system.state.y)
    copy(rows.count, local.start.multiplier, system.state.multiplier)
    evaluate_system(system)
    measure_violation(system.form, &system.state)
    return by_barrier(local, MINIMUM, min(max(WARM, system.state.violation), GIVEN), True)


cdef int leave_saddles(Local* local) except -1 nogil:
    """From a stationary point that was just found, with its factor."""
    cdef System* system = &local.system
    cdef int used = local.used, status, _
    for _ in range(MOST_SADDLES):
        if not find_negative_curvature(system):
            break
        copy_state(system.form, &system.state, &local.start)
        copy(system.form.rows.variables, system.trial.y, system.state.y)
        status = by_barrier(local, MINIMUM, BESIDE_A_SADDLE, True)
        local.used = used
        if status == UNBOUNDED or status == LIMIT:
            return status
        if status != LOCALLY_OPTIMAL or not is_below(&system.state, &local.start, local.tolerance):
            copy_state(system.form, &local.start, &system.state)
            break
    return LOCALLY_OPTIMAL


cdef int undercut(Local* local, double margin) except -1 nogil:
    """El-Dash's step: phase 1 with the objective held under its value here, and then a new descent."""
    cdef System* system = &local.system
    cdef State* state = &system.state
    evaluate_system(system)
    cdef double size = fabs(objective_over(state, state.side[0]) + system.constant * exp(-state.side[0]))
    offset_objective(system.form, state,
                     add_logs(state.offset[0], state.side[0] + log(margin * min(max(size, CANCELLED), 1.0))),
                     state.offset[1])
    cdef int status = by_barrier(local, POINT_UNDER_CAP, COLD, False)
    return descend(local, True, False) if status == LOCALLY_OPTIMAL else status
