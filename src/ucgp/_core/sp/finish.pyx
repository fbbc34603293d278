"""Newton's method on the active rows, and the test that what it found is no saddle point."""

from libc.math cimport INFINITY, fabs, sin

from ucgp._core.base.memory cimport copy
from ucgp._core.effort cimport FAILED, LIMIT, LOCALLY_OPTIMAL, exhausted
from ucgp._core.gp.gram cimport Gram, add_vector, solve_gram, vector_dot
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.state cimport State, centre_objective, find_influence
from ucgp._core.sp.steps cimport guarded_step, try_step
from ucgp._core.sp.system cimport (
    evaluate_system,
    factor_system,
    measure_system,
    report_state,
    solve_system,
    steps_in_x,
)
from ucgp._core.sp.thresholds cimport LEAST_RIDGE, NEEDS_REFINEMENT, REFINED

cdef enum:
    INVERSE_ITERATIONS = 3  # an eigenvalue near 0 is far under the others, so it dominates at once

cdef double VANISHED = 1e-7  # the influence of a variable that is at its bound of 0: no row would miss it
cdef double PROBE = 0.03  # in y: short enough to stay local, and its cube still shows an inflection
cdef double LEAST_FALL = 1e-10  # along the probe; less may be the error of a function row
cdef double UNFELT = 1e-6  # a variable of less weight has no curvature, and would capture the direction
cdef double WEIGHT_BY_ERROR = 1e4  # a weight that grows as the error falls keeps convergence quadratic
cdef double GREATEST_WEIGHT = 1e9  # refinement cannot mend a factor with heavier rows
cdef double RIDGE_BY_ERROR = 1e-4  # a ridge that falls with the error keeps convergence quadratic too
cdef double NO_CHANGE = 0.01  # of the accuracy: too little to be worth a change of the active rows
cdef double DAMPING = 1e-3  # of a vanished variable, by its weight, for when its gradient is 0 too
cdef double LEAST_DAMPING = 1e-100  # for when even its weight has underflowed
cdef double DEEPEST_FALL = 0.95  # a variable that would lose more is bound for 0, which needs the barrier
cdef double SHORTEST_STEP = 0.2  # a shorter one shows that the point is out of Newton's reach
cdef double WISH_TO_GROW = 1e-5  # a gradient, over the variable's weight, that is no error of the solve


cdef int finish_by_newton(System* system, int most_factors, double accuracy, bint trusted) except -1 nogil:
    """From y and multipliers near a minimum. Returns LOCALLY_OPTIMAL, FAILED or LIMIT."""
    cdef State* state = &system.state
    cdef double before = INFINITY
    cdef int setbacks = 0, row
    for row in range(1, system.form.rows.count):
        if state.multiplier[row] < accuracy and not system.form.rows.equality[row]:
            state.multiplier[row] = 0.0
    state.multiplier[0], system.convex_above = 1.0, INFINITY
    evaluate_system(system)
    measure_system(system)
    while not (state.error <= accuracy and trusted):  # only a factor shows a point to be a minimum
        setbacks += not state.error < before
        before, trusted = state.error, True
        if exhausted(system.effort):
            return LIMIT
        system.effort.work.newton_steps += 1
        if setbacks > 1 or not find_step(system, &most_factors, accuracy) or not advance(system):
            return FAILED
        measure_system(system)
        report_state(system, "newton")
    return LOCALLY_OPTIMAL if system.proximal_centre != NULL or zeros_are_optimal(system) else FAILED


cdef bint find_step(System* system, int* factors_left, double accuracy) except -1 nogil:
    """Changes the active rows, those with a weight, until the step agrees with them."""
    cdef const Rows* rows = &system.form.rows
    cdef State* state = &system.state
    cdef double error = min(state.error, 1.0), row_weight = min(GREATEST_WEIGHT, WEIGHT_BY_ERROR / error)
    cdef int row
    system.row_weight[0] = 0.0
    for row in range(1, rows.count):
        system.row_weight[row] = 0.0
        if rows.equality[row] or state.multiplier[row] > 0.0:
            system.row_weight[row] = row_weight * (1.0 + fabs(state.multiplier[row]))
    copy(rows.count, state.value, system.target)
    while factors_left[0] > 0:
        factors_left[0] -= 1
        damp_vanished_variables(system)
        if not factor_system(system, max(LEAST_RIDGE, RIDGE_BY_ERROR * error), False):
            return False
        copy(rows.variables, state.dual_residual, system.right_side)
        for row in range(1, rows.count):
            if system.row_weight[row] == 0.0 and state.multiplier[row] != 0.0:
                add_vector(&system.pattern.gram, system.pattern.first_gradient + row, -state.multiplier[row],
                           system.right_side)
        solve_system(system, REFINED * accuracy if row_weight > NEEDS_REFINEMENT else 0.0)
        if not revise_active_rows(system, row_weight, NO_CHANGE * accuracy):
            return True
    return False


cdef void damp_vanished_variables(System* system) noexcept nogil:
    cdef int j
    if system.plan.vanishing_count:
        find_influence(system.form, &system.state, system.work)
    for j in range(system.form.rows.variables):
        system.diagonal[j] = 0.0
        if steps_in_x(system, j) and system.work[j] < VANISHED:  # each step then all but halves it
            system.diagonal[j] = (2.0 * fabs(system.state.dual_residual[j])
                                  + DAMPING * system.state.residual_scale[j] + LEAST_DAMPING)


cdef bint revise_active_rows(System* system, double row_weight, double negligible) noexcept nogil:
    cdef const State* state = &system.state
    cdef bint changed = False
    cdef int row
    for row in range(1, system.form.rows.count):
        if system.row_weight[row] == 0.0:
            system.dm[row] = -state.multiplier[row]
            if state.value[row] + system.slope[row] > negligible:
                system.row_weight[row], changed = row_weight, True
        elif state.multiplier[row] + system.dm[row] < -negligible and not system.form.rows.equality[row]:
            system.row_weight[row], changed = 0.0, True
    return changed


cdef bint advance(System* system) noexcept nogil:
    """False if a variable would pass 0, or the step is too long to trust."""
    cdef State* state = &system.state
    cdef int row, j
    for j in range(system.form.rows.variables):
        if steps_in_x(system, j) and system.dy[j] < -DEEPEST_FALL:
            return False
    cdef double length = guarded_step(system, 1.0, state.error)
    for row in range(1, system.form.rows.count):
        state.multiplier[row] += length * system.dm[row]
        if state.multiplier[row] < 0.0 and not system.form.rows.equality[row]:
            state.multiplier[row] = 0.0
    centre_objective(system.form, state, system.floor)
    return length > SHORTEST_STEP


cdef bint zeros_are_optimal(const System* system) noexcept nogil:
    """In logs, any variable near 0 looks stationary; it is so only if it has no wish to grow."""
    cdef const State* state = &system.state
    cdef int j
    for j in range(system.form.rows.variables):
        if state.dual_residual[j] < -WISH_TO_GROW * state.residual_scale[j] and system.plan.vanishing[j]:
            return False
    return True


cdef double penalty_curvature(const System* system) noexcept nogil:
    """The curvature that the active rows add along dy: the Lagrangian may well fall where they forbid."""
    cdef const Gram* gram = &system.pattern.gram
    cdef double total = 0.0, slope
    cdef int row
    for row in range(1, system.form.rows.count):
        slope = vector_dot(gram, system.pattern.first_gradient + row, system.dy)
        total += system.row_weight[row] * slope * slope
    return total


cdef bint find_negative_curvature(System* system) noexcept nogil:
    """Looks both ways along the direction of least curvature, which the last factor gives.

    If the Lagrangian falls, at a saddle or an inflection, leaves that point in `trial`.
    """
    cdef int size = system.form.rows.variables, _, j
    cdef double* direction = system.dy
    cdef const double* scale = system.state.residual_scale
    cdef double longest, length = PROBE
    for j in range(size):
        direction[j] = sin(1.0 + j * j)
    for _ in range(INVERSE_ITERATIONS):
        for j in range(size):
            direction[j] *= scale[j] if scale[j] > UNFELT else 0.0
        solve_gram(&system.pattern.gram, direction)
        longest = 0.0
        for j in range(size):
            longest = max(longest, fabs(direction[j]))
        if not 0.0 < longest < INFINITY:
            return False
        for j in range(size):
            direction[j] /= longest
    cdef double margin = system.state.residual + LEAST_FALL + 0.5 * PROBE * PROBE * penalty_curvature(system)
    for _ in range(2):
        if try_step(system, length) < -(margin + system.noise):
            return True
        length = -length
    return False
