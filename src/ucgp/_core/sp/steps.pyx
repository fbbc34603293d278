"""How far to go along Newton's direction."""

from libc.math cimport INFINITY, fabs, log1p, sqrt

from ucgp._core.base.simd cimport dot
from ucgp._core.gp.point cimport worse
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.state cimport State, evaluate_state
from ucgp._core.sp.system cimport steps_in_x
from ucgp._core.sp.thresholds cimport TINY

cdef enum:
    MOST_SHORTENINGS = 40  # the step is then under 1e-9 of Newton's

cdef double LONGEST_MOVE = 30.0  # of one y in one step: it reaches 1e100 in eight, and overflows nothing
cdef double MOST_GROWTH = 50.0  # of a vanishing variable in one step, beyond which its tangent says little
cdef double MOST_LINEARISATION_ERROR = 0.5  # of a row, as a log; the next step can still mend that
cdef double FAR_INSIDE = -0.5  # a row that ends below this may have risen as it likes
cdef double SAFETY = 0.9  # a step aims under its limit, or it would miss by a hair again and again
cdef double MILDEST_CUT = 0.6  # the usual safeguards on a step that is shortened by a quadratic model
cdef double DEEPEST_CUT = 0.1  # also where the trial had no value
cdef double ROUNDING = 1e-14  # relative, in a sum of some dozens of terms


cdef double try_step(System* system, double length) noexcept nogil:
    """Evaluates `trial` along dy, and returns how far the Lagrangian rose."""
    cdef const State* state = &system.state
    cdef State* trial = &system.trial
    cdef double rise = 0.0, noise = 0.0, step
    cdef int row, j
    for j in range(system.form.rows.variables):
        step = length * system.dy[j]
        trial.y[j] = state.y[j] + (log1p(step) if steps_in_x(system, j) else step)
        if system.proximal_centre != NULL:
            rise += system.proximal_weight * step * (state.y[j] - system.proximal_centre[j] + 0.5 * step)
        noise += state.residual_scale[j] * fabs(state.y[j])
    trial.offset[0], trial.offset[1], trial.loosening = state.offset[0], state.offset[1], state.loosening
    evaluate_state(system.form, trial, system.anchor)
    for row in range(system.form.rows.count):
        rise += state.multiplier[row] * (trial.value[row] - state.value[row])
        noise += fabs(state.multiplier[row])
    system.noise = ROUNDING * noise
    return rise


cdef double longest_step(const System* system, double length) noexcept nogil:
    cdef double step, longest = LONGEST_MOVE
    cdef int j
    if system.proximal_centre != NULL and system.anchor == NULL:  # the term itself then limits the move
        longest = max(longest, 1.0 / sqrt(system.proximal_weight))
    for j in range(system.form.rows.variables):
        step = system.dy[j]
        if not fabs(step) < INFINITY:
            return 0.0
        if not steps_in_x(system, j):
            if length * fabs(step) > longest:
                length = longest / fabs(step)
        elif length * step > MOST_GROWTH:
            length = MOST_GROWTH / step
    return length


cdef double linearisation_error(const System* system, double length) noexcept nogil:
    """How far a row of the trial is from its linear model, on the side that matters."""
    cdef const Rows* rows = &system.form.rows
    cdef double worst = 0.0, error
    cdef int row
    for row in range(rows.count if system.plan.vanishing_count else rows.curved):
        error = system.trial.value[row] - system.state.value[row] - length * system.slope[row]
        if rows.equality[row]:
            worst = worse(fabs(error), worst)
        elif row == 0 or not system.trial.value[row] < FAR_INSIDE:
            worst = worse(error, worst)
    return worst


cdef double guarded_step(System* system, double length, double allowance) noexcept nogil:
    """Moves along dy, at most `length`, as far as the rows and the Lagrangian keep near their models.

    By Newton's equations the Lagrangian's curvature along dy is at most `budget`. Without constraints
    the test on it is Armijo's. Returns the length taken.
    """
    cdef State* state = &system.state
    cdef State* trial = &system.trial
    cdef int size = system.form.rows.variables, _, row
    cdef double descent = dot(size, state.dual_residual, system.dy), budget = fabs(descent) + allowance
    cdef double rise, excess
    for row in range(system.form.rows.count):
        budget += fabs(system.dm[row] * system.slope[row])
    length = longest_step(system, length)
    for _ in range(MOST_SHORTENINGS if length > 0.0 else 0):
        rise = try_step(system, length) - length * descent
        excess = worse(linearisation_error(system, length) / MOST_LINEARISATION_ERROR,
                       rise / (SAFETY * length * budget + system.noise + TINY))
        if excess <= 1.0:
            state.y, trial.y = trial.y, state.y
            state.value, trial.value = trial.value, state.value
            state.side, trial.side = trial.side, state.side
            state.share, trial.share = trial.share, state.share
            state.objective[0], state.objective[1] = trial.objective[0], trial.objective[1]
            return length
        length *= min(MILDEST_CUT, max(DEEPEST_CUT, sqrt(SAFETY / excess) if excess < INFINITY else 0.0))
    return 0.0
