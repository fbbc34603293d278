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
from ucgp._core.sp.far cimport (
    feels_its_constants,
    has_faded,
    hides_in_a_valley,
    is_adrift,
    is_adrift_by_inequalities,
    is_endlessly_low,
    leap_onward,
    objective_is_far,
    rests_on_lost_terms,
)
from ucgp._core.sp.finish cimport find_way_down, finish_by_newton, zeros_are_optimal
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
    LEEWAYS = 7
    MOST_SETTLINGS = 10
    MOST_SADDLES = 4
    MOST_RESUMPTIONS = 3  # of a descent that jammed at a feasible point, each from further inside

# How far from the boundary the interior-point method starts.
cdef double COLD = 1.0
cdef double GIVEN = 0.1
cdef double WARM = 0.01

cdef double PLUNGE = 10.0  # a fall in the log of the objective
cdef double GENTLE = 5.0  # how far a floor is over the objective, in logs
cdef double MARGIN = 1e-5
cdef double MOST_PRICE = 0.01  # the part of a minimum that the margin may cost
cdef double MOST_RETURN = 100.0  # of the log of an objective that has run away
cdef double ROOT_STEP = 0.15  # the fall in the root of the leeway between two solves
cdef double SMOOTH_MOVE = 1e-3  # a variable that moves more with the leeway is vanishing, or free


cdef int start_local(Local* local, Arena* arena, Arena* scratch, const Reduction* plan, Effort* effort,
                     int method, double tolerance, bint has_zeros) except -1 nogil:
    """`local` comes in zeroed. Variables must be far under the tolerance before they can be set to 0."""
    local.scratch, local.method, local.tolerance = scratch, method, tolerance
    local.accuracy = max((1e-3 if has_zeros else 0.02) * min(tolerance, 1e-7), 0.2 * min(tolerance, 1e-13))
    start_system(&local.system, arena, plan, effort)
    start_barrier(&local.barrier, arena, &local.system)
    start_state(&local.kept, arena, &plan.form)
    start_state(&local.far, arena, &plan.form)
    return 0


cdef void forget_interrupted_descent(Local* local) noexcept nogil:
    """Ctrl-C may have come while these were set."""
    local.system.anchor, local.system.growth_is_in_logs, local.barrier.margin = NULL, False, 0.0


cdef inline int by_barrier(Local* local, int aim, double room, bint warm) except -1 nogil:
    local.used = INTERIOR_POINT
    cdef int status = solve_barrier(&local.barrier, aim, room, warm, local.accuracy, local.tolerance)
    if status == FAILED and aim == MINIMUM and local.system.state.error < 1e-3:
        status = finish_by_newton(&local.system, WARM_FACTORS, local.tolerance, False)
    status = judge(local, status)
    return LIMIT if status == FAILED and exhausted(local.system.effort) else status


cdef int judge(Local* local, int status) except -1 nogil:
    """A method's success stands only if the rows hold with all their terms."""
    if status == LOCALLY_OPTIMAL and local.system.state.leeway > 0.0:
        take_back_leeway(local)
    if (status == LOCALLY_OPTIMAL or status == UNBOUNDED) and rests_on_lost_terms(&local.system):
        return LOCALLY_INFEASIBLE
    return status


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
    return judge(local, status)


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
    look_at_state(system)
    measure_violation(system.form, &system.state)
    copy_state(system.form, &system.state, &local.kept)
    if thorough and given and local.kept.violation <= local.tolerance and stays_near(local):
        return LOCALLY_OPTIMAL
    status = by_own_method(local, given)
    if status == UNBOUNDED and has_faded(system, 0.0) and not is_sound_run_away(local):
        status = FAILED
    if not is_final(status):
        status = recover(local, status, given)
    if not thorough or local.method != AUTO:
        return status
    if not is_final(status) and system.plan.vanishing_count:
        status = descend_growing_in_logs(local, status, given)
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


cdef inline int by_own_method(Local* local, bint given) except -1 nogil:
    if local.method != AUTO:
        return by_condensation(local)
    cdef double room = COLD if not given else WARM if local.kept.violation <= local.tolerance else GIVEN
    return by_barrier(local, MINIMUM, room, False)


cdef int recover(Local* local, int status, bint given) except -1 nogil:
    """After a descent from `kept` that reached no minimum.

    The log of an objective can fall for ever while a violation stays small, as in min y under f(x) <= y.
    No penalty stops that; a floor does, for under it the objective counts as it is.
    """
    cdef System* system = &local.system
    cdef double first_size = objective_size(&local.kept)
    cdef bint plunged = objective_size(&system.state) < first_size - PLUNGE
    if local.method == AUTO and runs_away(local):
        return UNBOUNDED
    if fades_away(local, first_size) and is_sound_run_away(local):
        return UNBOUNDED
    return descend_over_floor(local, given, first_size) if plunged else status


cdef int descend_growing_in_logs(Local* local, int status, bint given) except -1 nogil:
    """From `kept`. A way out along y = x is curved for a step in y and in log x, and straight in logs."""
    cdef System* system = &local.system
    copy_state(system.form, &system.state, &local.far)
    copy_state(system.form, &local.kept, &system.state)
    system.growth_is_in_logs = True
    cdef int again = by_own_method(local, given)
    system.growth_is_in_logs = False
    if is_final(again):
        return again
    copy_state(system.form, &local.far, &system.state)
    return status


cdef bint stays_near(Local* local) except -1 nogil:
    """From a feasible `kept`, with an objective that pulls too gently to tear it from its rows."""
    cdef System* system = &local.system
    if descend_over_floor(local, True, objective_size(&local.kept) + GENTLE) == LOCALLY_OPTIMAL and (
        not is_below(&local.kept, &system.state, 10.0 * local.tolerance)
    ):
        return True
    copy_state(system.form, &local.kept, &system.state)
    return False


cdef int descend_over_floor(Local* local, bint given, double floor) except -1 nogil:
    """From `kept`. The minimum is then confirmed under the usual floor."""
    cdef System* system = &local.system
    cdef double usual = system.floor
    copy_state(system.form, &local.kept, &system.state)
    system.floor = floor
    cdef int status = by_own_method(local, given)
    system.floor = usual
    if status != LOCALLY_OPTIMAL:
        return status
    cdef int used = local.used
    rescale_multipliers(system)
    status = finish_by_newton(system, WARM_FACTORS, 5.0 * local.accuracy, False)
    if status == FAILED:
        status = by_barrier(local, MINIMUM, 0.01 * WARM, True)
    local.used = used
    return status


cdef void rescale_multipliers(System* system) noexcept nogil:
    """To the objective's unit under a new floor."""
    cdef double before = system.state.side[0]
    cdef int row
    look_at_state(system)
    for row in range(1, system.form.rows.count):
        system.state.multiplier[row] *= exp(before - system.state.side[0])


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


cdef bint fades_away(Local* local, double first_size) except -1 nogil:
    """After a descent whose objective fell to next to 0 before its rows held: seeks a feasible point."""
    cdef System* system = &local.system
    return (has_faded(system, first_size)
            and by_barrier(local, FEASIBLE_POINT, GIVEN, False) == LOCALLY_OPTIMAL
            and system.state.violation <= local.tolerance and has_faded(system, first_size))


cdef bint is_sound_run_away(Local* local) except -1 nogil:
    """Rows that have lost terms may hold only by their tolerance. They must hold out there with a margin."""
    cdef System* system = &local.system
    if not is_adrift(system, True):
        return True
    if hides_in_a_valley(system):
        return False
    return survives_margin(local, FEASIBLE_POINT)


cdef bint is_sound_minimum(Local* local) except -1 nogil:
    """A row that has lost its constant may make a minimum of a point that is not even feasible."""
    cdef System* system = &local.system
    if rests_on_lost_terms(system):
        return False
    if not is_adrift(system, False) or objective_is_far(system):
        return True
    return zeros_are_optimal(system) and (feels_its_constants(system) or (
        is_adrift_by_inequalities(system) and not hides_in_a_valley(system)
        and survives_margin(local, MINIMUM)
    ))


cdef bint survives_margin(Local* local, int aim) except -1 nogil:
    """Whether the inequalities can hold with room to spare, at a like objective. The state is kept."""
    cdef System* system = &local.system
    cdef int used = local.used
    copy_state(system.form, &system.state, &local.far)
    local.barrier.margin = MARGIN
    cdef bint sound = by_barrier(local, aim, WARM, aim == MINIMUM) == LOCALLY_OPTIMAL
    local.barrier.margin, local.used = 0.0, used
    if aim == MINIMUM:
        sound &= not is_below(&local.far, &system.state, MOST_PRICE)
        sound &= not is_below(&system.state, &local.far, MARGIN)
    else:
        sound &= fabs(objective_size(&system.state) - objective_size(&local.far)) < MOST_RETURN
    copy_state(system.form, &local.far, &system.state)
    return sound


cdef bint close_leeway(Local* local) except -1 nogil:
    """Where rows only touch, y moves as the root of their leeway. The last two tell where it is at 0."""
    cdef System* system = &local.system
    cdef double leeway = 0.3 * local.tolerance
    cdef int _, j
    for _ in range(LEEWAYS):
        copy(system.form.rows.variables, system.state.y, local.kept.y)
        if not settles_with(local, leeway):
            return False
        leeway *= (1.0 - ROOT_STEP) ** 2
    for j in range(system.form.rows.variables):
        if fabs(system.state.y[j] - local.kept.y[j]) < SMOOTH_MOVE:
            system.state.y[j] = local.kept.y[j] + (system.state.y[j] - local.kept.y[j]) / ROOT_STEP
    return True


cdef bint settles_with(Local* local, double leeway) except -1 nogil:
    """Beside huge multipliers, Newton's error falls by fits and starts."""
    cdef int _
    local.system.state.leeway = leeway
    for _ in range(MOST_SETTLINGS):
        if finish_by_newton(&local.system, WARM_FACTORS, 0.3 * local.tolerance, False) == LOCALLY_OPTIMAL:
            return True
    return False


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
