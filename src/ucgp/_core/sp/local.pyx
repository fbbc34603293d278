"""A local solve by one of the methods, and the loosening that it may need."""

from libc.math cimport exp, fabs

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
    exhausted,
)
from ucgp._core.sp.barrier cimport solve_barrier
from ucgp._core.sp.condensation cimport solve_by_condensation
from ucgp._core.sp.divergence cimport absorbs_terms, has_degenerate_row, signed_part
from ucgp._core.sp.finish cimport finish_by_newton
from ucgp._core.sp.pairs cimport FEASIBLE_POINT, MINIMUM, start_barrier
from ucgp._core.sp.state cimport State, copy_state, objective_size, start_state
from ucgp._core.sp.system cimport evaluate_system, measure_system, start_system
from ucgp._core.sp.thresholds cimport (
    COLD,
    LOOSENING,
    MARGIN,
    NEARLY_FEASIBLE,
    NEWTON_REACH,
    ROUGHLY_FEASIBLE,
    SLIGHT_VIOLATION,
)

cdef enum:
    LOOSENINGS = 7  # each smaller than the last, until the point is on the path that is extrapolated
    MOST_SETTLINGS = 10  # runs of Newton's method for one loosening

cdef double ROOT_STEP = 0.15  # a fall in the root of the loosening that Newton's method can follow
cdef double SMOOTH_MOVE = 1e-3  # a variable that moves more with the loosening is vanishing, or free
cdef double AIM = 0.02  # of the tolerance: near a minimum this costs at most one more step
cdef double AIM_WITH_ZEROS = 1e-3  # variables must be far under the tolerance before they can be set to 0
cdef double ATTAINABLE = 1e-13  # an error that rounding allows in all but badly scaled programs
cdef double KEENEST_AIM = 0.2  # of that, or of a tolerance under it
cdef double NEARLY_THERE = 1e-3  # the distance from the boundary, for a point that lacks only digits


cdef int start_local(Local* local, Arena* arena, Arena* scratch, const Reduction* plan, Effort* effort,
                     int method, double tolerance, bint has_zeros) except -1 nogil:
    """`local` comes in zeroed."""
    local.scratch, local.method, local.tolerance = scratch, method, tolerance
    local.accuracy = max((AIM_WITH_ZEROS if has_zeros else AIM) * min(tolerance, NEARLY_FEASIBLE),
                         KEENEST_AIM * min(tolerance, ATTAINABLE))
    start_system(&local.system, arena, plan, effort)
    start_barrier(&local.barrier, arena, &local.system)
    start_state(&local.start, arena, &plan.form)
    start_state(&local.saved, arena, &plan.form)
    return 0


cdef void forget_interrupted_descent(Local* local) noexcept nogil:
    """Ctrl-C may have come while these were set."""
    local.system.anchor, local.system.proximal_centre, local.system.growth_is_in_logs = NULL, NULL, False
    local.barrier.margin, local.barrier.most_iterations = 0.0, 0
    local.barrier.feasible_within = NEARLY_FEASIBLE


cdef int by_barrier(Local* local, int aim, double room, bint warm) except -1 nogil:
    local.used = INTERIOR_POINT
    cdef int status = solve_barrier(&local.barrier, aim, room, warm, local.accuracy, local.tolerance)
    if status == FAILED and aim == MINIMUM and local.system.state.error < NEWTON_REACH:
        status = finish_by_newton(&local.system, WARM_FACTORS, local.tolerance, False)
    status = judge(local, status)
    return LIMIT if status == FAILED and exhausted(local.system.effort) else status


cdef int by_condensation(Local* local) except -1 nogil:
    cdef bint by_cuts = not (local.method == AUTO or local.method == INTERIOR_POINT
                             or local.method == AVRIEL_WILLIAMS)
    local.used = DOUBLE_CONDENSATION if by_cuts else AVRIEL_WILLIAMS
    cdef int status = solve_by_condensation(&local.barrier, local.scratch, by_cuts, local.accuracy,
                                            local.tolerance)
    return judge(local, status)


cdef int judge(Local* local, int status) except -1 nogil:
    """A method's success stands only if the rows hold with all their terms."""
    cdef const State* state = &local.system.state
    if local.barrier.aim == MINIMUM and state.violation < ROUGHLY_FEASIBLE:
        local.lowest = min(local.lowest, objective_of(state) + local.system.constant)
    if status == LOCALLY_OPTIMAL and local.system.state.loosening > 0.0:
        take_back_loosening(local)
    if (status == LOCALLY_OPTIMAL or status == UNBOUNDED) and has_degenerate_row(&local.system):
        return LOCALLY_INFEASIBLE
    return status


cdef inline double objective_of(const State* state) noexcept nogil:
    """Infinite where both P and Q overflow, and not NaN."""
    return signed_part(state) * exp(objective_size(state))


cdef int take_back_loosening(Local* local) except -1 nogil:
    """Large multipliers may have been true ones, and then the rows can hold as they are."""
    cdef System* system = &local.system
    copy_state(system.form, &system.state, &system.best)
    system.state.loosening = 0.0
    if finish_by_newton(system, WARM_FACTORS, local.tolerance, False) != LOCALLY_OPTIMAL:
        copy_state(system.form, &system.best, &system.state)
    return 0


cdef int find_feasible_point(Local* local) except -1 nogil:
    cdef int status = by_barrier(local, FEASIBLE_POINT, COLD, False)
    return LOCALLY_INFEASIBLE if status == LOCALLY_OPTIMAL and absorbs_terms(&local.system, True) else status


cdef bint reach_feasibility(Local* local) except -1 nogil:
    cdef System* system = &local.system
    local.used, local.barrier.margin = INTERIOR_POINT, MARGIN
    solve_barrier(&local.barrier, FEASIBLE_POINT, COLD, False, local.accuracy, local.tolerance)
    local.barrier.margin = system.state.loosening = 0.0
    evaluate_system(system)
    measure_system(system)
    if local.accuracy < system.state.violation <= SLIGHT_VIOLATION:
        local.barrier.feasible_within = local.accuracy
        solve_barrier(&local.barrier, FEASIBLE_POINT, NEARLY_THERE, False, local.accuracy, local.tolerance)
        local.barrier.feasible_within = NEARLY_FEASIBLE
    clear(system.form.rows.count, system.state.multiplier)
    return system.state.violation <= local.tolerance and not has_degenerate_row(system)


cdef bint extrapolate_loosening(Local* local) except -1 nogil:
    """Where rows only touch, y moves as the root of their loosening. The last two tell where it is at 0."""
    cdef System* system = &local.system
    cdef double loosening = LOOSENING * local.tolerance
    cdef int _, j
    for _ in range(LOOSENINGS):
        copy(system.form.rows.variables, system.state.y, local.start.y)
        if not settles_with(local, loosening):
            return False
        loosening *= (1.0 - ROOT_STEP) ** 2
    for j in range(system.form.rows.variables):
        if fabs(system.state.y[j] - local.start.y[j]) < SMOOTH_MOVE:
            system.state.y[j] = local.start.y[j] + (system.state.y[j] - local.start.y[j]) / ROOT_STEP
    return True


cdef bint settles_with(Local* local, double loosening) except -1 nogil:
    """Beside huge multipliers, Newton's error falls by fits and starts."""
    cdef int _
    local.system.state.loosening = loosening
    for _ in range(MOST_SETTLINGS):
        if finish_by_newton(&local.system, WARM_FACTORS, LOOSENING * local.tolerance,
                            False) == LOCALLY_OPTIMAL:
            return True
    return False
