"""Points far from the centre: when they show a program unbounded, and when they show nothing."""

from libc.math cimport fabs

from ucgp._core.gp.rows cimport Rows, term_size, term_slope
from ucgp._core.sp.state cimport objective_over, objective_size

cdef double RUNAWAY = 230.0  # the log of 1e100
cdef double FAR = 14.0  # the growth of a term since the centre, as a log
cdef double LOST = 3e-7  # a share that a row's tolerance all but hides
cdef double CANCELLED = 1e-3  # an objective under this part of its terms


cdef inline double signed_part(const State* state) noexcept nogil:
    return objective_over(state, objective_size(state))


cdef inline double growth(const System* system, int term) noexcept nogil:
    cdef const Rows* rows = &system.form.rows
    return term_slope(rows, term, system.state.y) - term_slope(rows, term, system.centre)


cdef bint is_endlessly_low(const State* state, double first_size) noexcept nogil:
    return signed_part(state) < -CANCELLED and objective_size(state) > RUNAWAY + max(first_size, 0.0)


cdef bint has_faded(const System* system, double first_size) noexcept nogil:
    """Whether a positive objective that cannot be 0 is next to it."""
    cdef const State* state = &system.state
    return (signed_part(state) > CANCELLED
            and system.floor < objective_size(state) < min(first_size, 0.0) - RUNAWAY)


cdef bint is_adrift(const System* system, bint from_any_term) noexcept nogil:
    """Whether a tight row has lost its constant, or any term, beside terms that have grown very large.

    x - y <= -1 and y - x <= 0 both hold there, relative to their terms.
    """
    cdef const Rows* rows = &system.form.rows
    cdef const State* state = &system.state
    cdef bint lost, far
    cdef int row, term
    for row in range(1, rows.curved):
        if fabs(state.value[row]) > 3.0 * LOST or system.form.function[row] != NULL:
            continue
        lost = far = False
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            if fabs(state.share[term]) < LOST:
                lost |= from_any_term or term_size(rows, term) == 0
            elif growth(system, term) > FAR:
                far = True
        if lost and far:
            return True
    return False


cdef double objective_growth(const System* system) noexcept nogil:
    """That of the objective's largest term."""
    cdef const double* share = system.state.share
    cdef int largest = 0, term
    for term in range(system.form.rows.row_start[1]):
        if fabs(share[term]) > fabs(share[largest]):
            largest = term
    return growth(system, largest) if system.form.rows.row_start[1] > 0 else 0.0


cdef bint objective_is_far(const System* system) noexcept nogil:
    """Then what the rows lose does not matter to it."""
    return fabs(signed_part(&system.state)) > CANCELLED and objective_growth(system) > FAR


cdef bint leap_onward(System* system) noexcept nogil:
    """If the objective is far below 0, sends the variables that took it there as far again as it takes."""
    cdef double* y = system.state.y
    cdef double gone = objective_growth(system)
    cdef int j
    if not (gone > FAR and signed_part(&system.state) < 0.0):
        return False
    cdef double factor = max(1.0, (1.5 * RUNAWAY - objective_size(&system.state)) / gone + 1.0)
    for j in range(system.form.rows.variables):
        if fabs(y[j] - system.centre[j]) > 0.5 * FAR:
            y[j] = system.centre[j] + factor * (y[j] - system.centre[j])
    return True
