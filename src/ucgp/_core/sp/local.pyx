"""One start: a local minimum by the method asked for, and what is tried when that fails."""

from libc.math cimport exp, fabs, log

from ucgp._core.base.memory cimport clear, copy
from ucgp._core.effort cimport (
    AUTO,
    AVRIEL_WILLIAMS,
    DOUBLE_CONDENSATION,
    FAILED,
    INTERIOR_POINT,
    LIMIT,
    LOCALLY_INFEASIBLE,
    LOCALLY_OPTIMAL,
    UNBOUNDED,
    WARM_NEWTON,
    exhausted,
)
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.barrier cimport solve_barrier
from ucgp._core.sp.condensation cimport solve_by_condensation
from ucgp._core.sp.far cimport is_adrift, is_endlessly_low, leap_onward
from ucgp._core.sp.finish cimport find_way_down, finish_by_newton
from ucgp._core.sp.pairs cimport FEASIBLE_POINT, MINIMUM, POINT_UNDER_CAP, start_barrier
from ucgp._core.sp.state cimport (
    add_logs,
    copy_state,
    evaluate_state,
    measure_violation,
    objective_over,
    objective_size,
    offset_objective,
    start_state,
)
from ucgp._core.sp.system cimport look_at_state, start_system

cdef enum:
    WARM_FACTORS = 8
    MOST_SADDLES = 4
    MOST_RESUMPTIONS = 3  # of a descent that jammed at a feasible point, each from further inside

# How far from the boundary the interior-point method starts.
cdef double COLD = 1.0
cdef double GIVEN = 0.1
cdef double WARM = 0.01


cdef int start_local(Local* local, Arena* arena, Arena* scratch, const Reduction* plan, Effort* effort,
                     int method, double tolerance, bint has_zeros) except -1 nogil:
    """`local` comes in zeroed. Variables must be far under the tolerance before they can be set to 0."""
    local.scratch, local.method, local.tolerance = scratch, method, tolerance
    local.accuracy = max((1e-3 if has_zeros else 0.02) * min(tolerance, 1e-7), 0.2 * min(tolerance, 1e-13))
    start_system(&local.system, arena, plan, effort)
    start_barrier(&local.barrier, arena, &local.system)
    start_state(&local.kept, arena, &plan.form)
    return 0


cdef inline int by_barrier(Local* local, int aim, double room, bint warm) except -1 nogil:
    local.used = INTERIOR_POINT
    cdef int status = solve_barrier(&local.barrier, aim, room, warm, local.accuracy, local.tolerance)
    if status == FAILED and aim == MINIMUM and local.system.state.error < 1e-3:
        status = finish_by_newton(&local.system, WARM_FACTORS, local.tolerance, False)
    if status == LOCALLY_OPTIMAL and local.system.state.leeway > 0.0:
        take_back_leeway(local)
    return LIMIT if status == FAILED and exhausted(local.system.effort) else status


cdef int take_back_leeway(Local* local) except -1 nogil:
    """Large multipliers may have been true ones, and then the rows can hold as they are."""
    cdef System* system = &local.system
    copy_state(system.form, &system.state, &system.best)
    system.state.leeway = 0.0
    if finish_by_newton(system, WARM_FACTORS, local.tolerance, False) != LOCALLY_OPTIMAL:
        copy_state(system.form, &system.best, &system.state)
    return 0


cdef int by_condensation(Local* local) except -1 nogil:
    cdef bint by_cuts = not (local.method == AUTO or local.method == INTERIOR_POINT
                             or local.method == AVRIEL_WILLIAMS)
    local.used = DOUBLE_CONDENSATION if by_cuts else AVRIEL_WILLIAMS
    cdef int status = solve_by_condensation(&local.barrier, local.scratch, by_cuts, local.accuracy,
                                            local.tolerance)
    if status == LOCALLY_OPTIMAL and local.system.state.leeway > 0.0:
        take_back_leeway(local)
    return status


cdef inline bint is_final(int status) noexcept nogil:
    return status != FAILED and status != LOCALLY_INFEASIBLE


cdef inline bint is_below(const State* state, const State* other, double margin) noexcept nogil:
    return objective_over(state, other.side[0]) < objective_over(other, other.side[0]) - margin


cdef void choose_floor(System* system) noexcept nogil:
    """An objective that can reach 0, or a constant, is not followed down through every order of size."""
    evaluate_state(system.form, &system.state, NULL)
    system.floor = log(fabs(system.constant)) - 14.0 if system.constant != 0.0 else -1e30
    if system.plan.objective_may_be_zero:
        system.floor = max(system.floor, objective_size(&system.state) - 5.0)


cdef int descend(Local* local, bint given, bint thorough) except -1 nogil:
    """A `given` start is kept near, and if it is feasible is never left for a worse point."""
    cdef System* system = &local.system
    cdef int status, _
    system.state.leeway = 0.0
    choose_floor(system)
    clear(system.form.rows.count, system.state.multiplier)
    system.state.multiplier[0] = 1.0
    if local.method != AUTO:
        return by_condensation(local)
    if thorough:
        look_at_state(system)
        measure_violation(system.form, &system.state)
        copy_state(system.form, &system.state, &local.kept)
    status = by_barrier(local, MINIMUM, GIVEN if given else COLD, False)
    if not is_final(status) and runs_away(local):
        return UNBOUNDED
    if not thorough:
        return status
    for _ in range(MOST_RESUMPTIONS):
        if status == FAILED and system.state.violation < 1e-4:
            status = by_barrier(local, MINIMUM, WARM, True)
    if status == LOCALLY_OPTIMAL and given and local.kept.violation <= local.tolerance and (
        is_below(&local.kept, &system.state, 10.0 * local.tolerance)
    ):
        status = FAILED
    elif not is_final(status):
        copy_state(system.form, &local.kept, &system.state)
        if find_feasible_point(local) == LOCALLY_OPTIMAL:
            copy_state(system.form, &system.state, &local.kept)
            status = by_barrier(local, MINIMUM, GIVEN, False)
    if is_final(status):
        return status
    copy_state(system.form, &local.kept, &system.state)
    return by_condensation(local)


cdef int find_feasible_point(Local* local) except -1 nogil:
    cdef int status = by_barrier(local, FEASIBLE_POINT, COLD, False)
    return LOCALLY_INFEASIBLE if status == LOCALLY_OPTIMAL and is_adrift(&local.system, True) else status


cdef bint runs_away(Local* local) except -1 nogil:
    """After a descent that lost its way far out: leaps onward, and seeks a feasible point there."""
    cdef System* system = &local.system
    if not leap_onward(system):
        return False
    return (by_barrier(local, FEASIBLE_POINT, GIVEN, False) == LOCALLY_OPTIMAL
            and is_endlessly_low(&system.state, 0.0))


cdef int follow(Local* local) except -1 nogil:
    """From a minimum for other coefficients, with its multipliers."""
    cdef System* system = &local.system
    cdef const Rows* rows = &system.form.rows
    copy(rows.variables, system.state.y, local.kept.y)
    copy(rows.count, system.state.multiplier, local.kept.multiplier)
    local.used, system.state.leeway = WARM_NEWTON, 0.0
    cdef int status = finish_by_newton(system, WARM_FACTORS, 5.0 * local.accuracy, True)
    if status != FAILED:
        return status
    copy(rows.variables, local.kept.y, system.state.y)
    copy(rows.count, local.kept.multiplier, system.state.multiplier)
    look_at_state(system)
    measure_violation(system.form, &system.state)
    return by_barrier(local, MINIMUM, min(max(WARM, system.state.violation), GIVEN), True)


cdef int leave_saddles(Local* local) except -1 nogil:
    """From a stationary point that was just found, with its factor."""
    cdef System* system = &local.system
    cdef int used = local.used, status, _
    for _ in range(MOST_SADDLES):
        if not find_way_down(system):
            break
        copy_state(system.form, &system.state, &local.kept)
        copy(system.form.rows.variables, system.trial.y, system.state.y)
        status = by_barrier(local, MINIMUM, 0.1 * WARM, True)
        local.used = used
        if status == UNBOUNDED or status == LIMIT:
            return status
        if status != LOCALLY_OPTIMAL or not is_below(&system.state, &local.kept, local.tolerance):
            copy_state(system.form, &local.kept, &system.state)
            break
    return LOCALLY_OPTIMAL


cdef int undercut(Local* local, double margin) except -1 nogil:
    """El-Dash's step: phase 1 with the objective held under its value here, and then a new descent."""
    cdef System* system = &local.system
    cdef State* state = &system.state
    look_at_state(system)
    cdef double size = fabs(objective_over(state, state.side[0]) + system.constant * exp(-state.side[0]))
    offset_objective(system.form, state,
                     add_logs(state.offset[0], state.side[0] + log(margin * min(max(size, 1e-3), 1.0))),
                     state.offset[1])
    cdef int status = by_barrier(local, POINT_UNDER_CAP, COLD, False)
    return descend(local, True, False) if status == LOCALLY_OPTIMAL else status
