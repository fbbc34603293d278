"""The proximal point method: a slow and sure descent, for starts from which the quick ones diverge.

Each stage adds weight * |y - the last point|^2 / 2 to the objective. It then has a minimum nearby, where the
rows hold. As the weight falls, the stages either settle at a true minimum or trace a feasible path on which
the objective has no bound.
"""

from libc.math cimport log

from ucgp._core.base.memory cimport clear
from ucgp._core.effort cimport FAILED, INTERIOR_POINT, LIMIT, LOCALLY_OPTIMAL, UNBOUNDED
from ucgp._core.sp.barrier cimport solve_barrier
from ucgp._core.sp.descent cimport choose_floor
from ucgp._core.sp.divergence cimport (
    distance_from,
    fits_in_doubles,
    has_degenerate_row,
    is_representable,
    signed_part,
    tends_to_minus_infinity,
    tends_to_zero,
)
from ucgp._core.sp.finish cimport finish_by_newton
from ucgp._core.sp.local cimport by_barrier
from ucgp._core.sp.pairs cimport MINIMUM
from ucgp._core.sp.state cimport VANISHED, State, copy_state, is_below, objective_size, start_state
from ucgp._core.sp.stationarity cimport confirms_minimum
from ucgp._core.sp.system cimport System, evaluate_system, measure_system
from ucgp._core.sp.thresholds cimport CANCELLED, CLEARLY, GIVEN, NEWTON_REACH

cdef enum:
    MOST_STAGES = 60  # a logarithm needs about 20 to reach the horizon, with none of them failing
    MOST_SETBACKS = 8  # stages that fail; each is tried again with more weight
    ITERATIONS_OF_A_FINISH = 60  # from so near a minimum, more would only diverge again
    FACTORS_OF_A_STAGE = 16  # for Newton's method, which alone stays inside a row whose terms nearly cancel

cdef double FIRST_WEIGHT = 1.0  # the first stage then moves y by about the objective's elasticity
cdef double EASING = 4.0  # of the weight: each stage goes a few times as far, which a warm start can follow
cdef double NEAR_THE_LAST_STAGE = 1e-3  # the distance from the boundary; more would undo a narrow row
cdef double FINISH_AGAIN = 0.01  # the fall in the proximal term's gradient before another try to do without
cdef double HORIZON = 1e5  # in y: far past the doubles, while the rows still have ten digits
cdef double UNDIMINISHED = 0.1  # the least power of the distance as which the objective moves there
cdef double LAST_HORIZON = 1e7  # for a logarithm that must first outgrow other terms
cdef double NEARLY_SETTLED = 0.1  # a gradient of the proximal term under which Newton's method may do without


cdef struct Path:
    State last  # stage
    State shown  # the last one that is representable
    bint has_last
    bint has_shown
    double weight
    double first_size  # of the objective
    double finish_under  # the proximal term's gradient at which the barrier is tried without it


cdef int descend_proximally(Local* local) except -1 nogil:
    cdef System* system = &local.system
    cdef Path path
    cdef int status = FAILED, setbacks = 0, _
    cdef double move
    begin(&path, local)
    for _ in range(MOST_STAGES):
        status = solve_stage(&path, local)
        if status != LOCALLY_OPTIMAL:
            setbacks, path.weight = setbacks + 1, path.weight * EASING * EASING
            if status == LIMIT or setbacks > (MOST_SETBACKS if path.has_last else 1):
                break
            continue
        if has_no_bound(&path, system):
            return UNBOUNDED
        move = distance_from(system, path.last.y)
        keep_stage(&path, system)
        if distance_from(system, system.centre) > LAST_HORIZON:
            break
        if path.weight * move < NEARLY_SETTLED and finishes(&path, local, path.weight * move):
            return LOCALLY_OPTIMAL
        path.weight /= EASING
    if path.has_last:
        copy_state(system.form, &path.shown if path.has_shown else &path.last, &system.state)
    return FAILED if path.has_last and status != LIMIT else status


cdef int begin(Path* path, Local* local) except -1 nogil:
    cdef System* system = &local.system
    start_state(&path.last, local.scratch, system.form)
    start_state(&path.shown, local.scratch, system.form)
    system.state.loosening = 0.0
    choose_floor(system)
    clear(system.form.rows.count, system.state.multiplier)
    evaluate_system(system)
    measure_system(system)
    copy_state(system.form, &system.state, &path.last)
    path.has_last = path.has_shown = False
    path.weight, path.finish_under = FIRST_WEIGHT, NEWTON_REACH
    path.first_size, local.used = objective_size(&system.state), INTERIOR_POINT
    return 0


cdef int solve_stage(const Path* path, Local* local) except -1 nogil:
    cdef System* system = &local.system
    cdef int status = FAILED
    copy_state(system.form, &path.last, &system.state)
    system.proximal_centre, system.proximal_weight = path.last.y, path.weight
    if path.has_last:
        status = finish_by_newton(system, FACTORS_OF_A_STAGE, local.accuracy, False)
    if status == FAILED:
        copy_state(system.form, &path.last, &system.state)
        status = solve_barrier(&local.barrier, MINIMUM, NEAR_THE_LAST_STAGE if path.has_last else GIVEN,
                               path.has_last, local.accuracy, local.tolerance)
    system.proximal_centre = NULL
    return FAILED if status == LOCALLY_OPTIMAL and has_degenerate_row(system) else status


cdef void keep_stage(Path* path, System* system) noexcept nogil:
    copy_state(system.form, &system.state, &path.last)
    path.has_last = True
    if is_representable(system):
        copy_state(system.form, &system.state, &path.shown)
        path.has_shown = True


cdef bint has_no_bound(const Path* path, const System* system) noexcept nogil:
    """An objective that moves as a logarithm reaches no large value, but it does not slow down either."""
    cdef const State* state = &system.state
    if tends_to_minus_infinity(state, path.first_size) or tends_to_zero(system, path.first_size):
        return True
    cdef double distance = distance_from(system, system.centre), part = signed_part(state)
    cdef double growth = objective_size(state) - objective_size(&path.last)
    cdef double least = UNDIMINISHED * log(distance / max(distance - distance_from(system, path.last.y), 1.0))
    if distance <= HORIZON:
        return False
    if part < -CANCELLED:
        return growth > least and growth + log(part / signed_part(&path.last)) > least
    return state.objective[1] < VANISHED and system.floor < VANISHED and -growth > least


cdef bint finishes(Path* path, Local* local, double proximal_gradient) except -1 nogil:
    """Whether a solve without the proximal term reaches a minimum from the last stage."""
    cdef System* system = &local.system
    cdef int status = finish_by_newton(system, FACTORS_OF_A_STAGE, local.accuracy, False)
    if status == FAILED and proximal_gradient < path.finish_under:
        path.finish_under = FINISH_AGAIN * proximal_gradient
        copy_state(system.form, &path.last, &system.state)
        local.barrier.most_iterations = ITERATIONS_OF_A_FINISH
        status = by_barrier(local, MINIMUM, NEAR_THE_LAST_STAGE, True)
        local.barrier.most_iterations = 0
    return status == LOCALLY_OPTIMAL and fits_in_doubles(system) and (
        not is_below(&path.last, &system.state, CLEARLY * local.tolerance) and confirms_minimum(local))
