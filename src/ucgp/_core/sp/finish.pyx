"""Newton's method on the active rows, and the test that what it found is no saddle point."""

from libc.math cimport INFINITY, fabs, sin

from ucgp._core.base.memory cimport copy
from ucgp._core.effort cimport FAILED, LIMIT, LOCALLY_OPTIMAL, exhausted
from ucgp._core.gp.gram cimport Gram, add_vector, solve_gram, vector_dot
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.state cimport State, centre_objective, find_influence
from ucgp._core.sp.system cimport (
    factor_system,
    guarded_step,
    look_at_state,
    measure_system,
    report_state,
    solve_system,
    try_step,
)

cdef enum:
    INVERSE_ITERATIONS = 3

cdef double VANISHED = 1e-7  # the influence of a variable that is at its bound of 0
cdef double PROBE = 0.03


cdef int finish_by_newton(System* system, int most_factors, double accuracy, bint trusted) except -1 nogil:
    """From y and multipliers near a minimum. Returns LOCALLY_OPTIMAL, FAILED or LIMIT."""
    cdef State* state = &system.state
    cdef double before = INFINITY
    cdef int setbacks = 0, row
    for row in range(1, system.form.rows.count):
        if state.multiplier[row] < accuracy and not system.form.rows.equality[row]:
            state.multiplier[row] = 0.0
    state.multiplier[0], system.convex_above = 1.0, INFINITY
    look_at_state(system)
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
    return LOCALLY_OPTIMAL if zeros_are_optimal(system) else FAILED


cdef bint find_step(System* system, int* factors_left, double accuracy) except -1 nogil:
    """Changes the active rows, those with a stiffness, until the step agrees with them."""
    cdef const Rows* rows = &system.form.rows
    cdef State* state = &system.state
    cdef double error = min(state.error, 1.0), stiffness = min(1e9, 1e4 / error)
    cdef int row
    system.stiffness[0] = 0.0
    for row in range(1, rows.count):
        system.stiffness[row] = 0.0
        if rows.equality[row] or state.multiplier[row] > 0.0:
            system.stiffness[row] = stiffness * (1.0 + fabs(state.multiplier[row]))
    copy(rows.count, state.value, system.target)
    while factors_left[0] > 0:
        factors_left[0] -= 1
        hold_vanished_variables(system)
        if not factor_system(system, max(1e-12, 1e-4 * error), False):
            return False
        copy(rows.variables, state.imbalance, system.pull)
        for row in range(1, rows.count):
            if system.stiffness[row] == 0.0 and state.multiplier[row] != 0.0:
                add_vector(&system.pattern.gram, system.pattern.first_gradient + row, -state.multiplier[row],
                           system.pull)
        solve_system(system, 0.1 * accuracy if stiffness > 1e6 else 0.0)
        if not revise_active_rows(system, stiffness, 0.01 * accuracy):
            return True
    return False


cdef void hold_vanished_variables(System* system) noexcept nogil:
    cdef int j
    if system.plan.vanishing_count:
        find_influence(system.form, &system.state, system.work)
    for j in range(system.form.rows.variables):
        system.diagonal[j] = 0.0
        if system.plan.vanishing[j] and system.work[j] < VANISHED:  # each step then all but halves it
            system.diagonal[j] = 2.0 * fabs(system.state.imbalance[j]) + 1e-3 * system.state.mass[j] + 1e-100


cdef bint revise_active_rows(System* system, double stiffness, double negligible) noexcept nogil:
    cdef const State* state = &system.state
    cdef bint changed = False
    cdef int row
    for row in range(1, system.form.rows.count):
        if system.stiffness[row] == 0.0:
            system.dm[row] = -state.multiplier[row]
            if state.value[row] + system.slope[row] > negligible:
                system.stiffness[row], changed = stiffness, True
        elif state.multiplier[row] + system.dm[row] < -negligible and not system.form.rows.equality[row]:
            system.stiffness[row], changed = 0.0, True
    return changed


cdef bint advance(System* system) noexcept nogil:
    """False if a variable would pass 0, or the step is too long to trust."""
    cdef State* state = &system.state
    cdef int row, j
    for j in range(system.form.rows.variables):
        if system.plan.vanishing[j] and system.dy[j] < -0.95:
            return False
    cdef double length = guarded_step(system, 1.0, state.error)
    for row in range(1, system.form.rows.count):
        state.multiplier[row] += length * system.dm[row]
        if state.multiplier[row] < 0.0 and not system.form.rows.equality[row]:
            state.multiplier[row] = 0.0
    centre_objective(system.form, state, system.floor)
    return length > 0.2


cdef bint zeros_are_optimal(const System* system) noexcept nogil:
    """In logs, any variable near 0 looks stationary; it is so only if it has no wish to grow."""
    cdef const State* state = &system.state
    cdef int j
    for j in range(system.form.rows.variables):
        if state.imbalance[j] < -1e-5 * state.mass[j] and system.plan.vanishing[j]:
            return False
    return True


cdef double resistance(const System* system) noexcept nogil:
    """The curvature that the active rows add along dy: the Lagrangian may well fall where they forbid."""
    cdef const Gram* gram = &system.pattern.gram
    cdef double total = 0.0, slope
    cdef int row
    for row in range(1, system.form.rows.count):
        slope = vector_dot(gram, system.pattern.first_gradient + row, system.dy)
        total += system.stiffness[row] * slope * slope
    return total


cdef bint find_way_down(System* system) noexcept nogil:
    """Looks both ways along the direction of least curvature, which the last factor gives.

    If the Lagrangian falls, at a saddle or an inflection, leaves that point in `trial`.
    """
    cdef int size = system.form.rows.variables, _, j
    cdef double* direction = system.dy
    cdef double longest, length = PROBE
    for j in range(size):
        direction[j] = sin(1.0 + j * j)
    for _ in range(INVERSE_ITERATIONS):
        for j in range(size):
            direction[j] *= system.state.mass[j] if system.state.mass[j] > 1e-6 else 0.0
        solve_gram(&system.pattern.gram, direction)
        longest = 0.0
        for j in range(size):
            longest = max(longest, fabs(direction[j]))
        if not 0.0 < longest < INFINITY:
            return False
        for j in range(size):
            direction[j] /= longest
    cdef double margin = system.state.residual + 1e-10 + 0.5 * PROBE * PROBE * resistance(system)
    for _ in range(2):
        if try_step(system, length) < -(margin + system.noise):
            return True
        length = -length
    return False
