"""Points far from the centre: when they show a program unbounded, and when they show nothing."""

from libc.math cimport fabs

from ucgp._core.gp.rows cimport Rows, term_size, term_slope
from ucgp._core.sp.reduction cimport Reduction
from ucgp._core.sp.state cimport objective_over, objective_size
from ucgp._core.sp.thresholds cimport CANCELLED, LARGEST_LOG, NEGLIGIBLE_SHARE

cdef double RUNAWAY = 230.0  # the log of 1e100: past any quantity in a model, and its cube is still a double
cdef double FAR = 14.0  # the log of a term's growth from the centre, which makes its peers nearly negligible
cdef double FLAT = 3e-3  # a row's gradient; a square's is the root of its value, which is TIGHT at most
cdef double FELT = 100.0  # a constant of this many times the violation is right to two digits
cdef double ROUNDING = 1e-15  # the least violation that can be measured
cdef double TIGHT = 9e-7  # a slack that a few negligible terms could fill
cdef double MOVED_FAR = 7.0  # in one y: enough to take its square FAR
cdef double BEYOND_RUNAWAY = 345.0  # where an extrapolation aims, so that phase 1 may give a third of it back


cdef double signed_part(const State* state) noexcept nogil:
    """The objective, without its constant, over the larger of P and Q."""
    return objective_over(state, objective_size(state))


cdef double distance_from(const System* system, const double* y) noexcept nogil:
    cdef double distance = 0.0
    cdef int j
    for j in range(system.form.rows.variables):
        distance = max(distance, fabs(system.state.y[j] - y[j]))
    return distance


cdef bint fits_in_doubles(const System* system) noexcept nogil:
    """Whether the variables do, but for those that may be 0."""
    cdef const Reduction* plan = system.plan
    cdef double y
    cdef int j
    for j in range(system.form.rows.variables):
        y = system.state.y[j] * plan.variable_scale[j]
        if not (fabs(y) <= LARGEST_LOG or (y < 0.0 and plan.reaches_zero[j])):
            return False
    return True


cdef bint is_representable(System* system) noexcept nogil:
    """Whether the rows can be evaluated in doubles, factor by factor, without losing a term that counts."""
    cdef const Rows* rows = &system.form.rows
    cdef double size
    cdef int term, k
    for term in range(rows.terms):
        size = fabs(rows.log_coefficient[term])
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            size += fabs(rows.power[k] * system.state.y[rows.column[k]])
        if not size <= LARGEST_LOG:
            return False
    return fits_in_doubles(system) and not absorbs_terms(system, True) and not has_degenerate_row(system)


cdef inline double growth(const System* system, int term) noexcept nogil:
    cdef const Rows* rows = &system.form.rows
    return term_slope(rows, term, system.state.y) - term_slope(rows, term, system.centre)


cdef inline bint is_tight(const System* system, int row) noexcept nogil:
    return fabs(system.state.value[row]) <= TIGHT and system.form.function[row] == NULL


cdef bint tends_to_minus_infinity(const State* state, double first_size) noexcept nogil:
    return signed_part(state) < -CANCELLED and objective_size(state) > RUNAWAY + max(first_size, 0.0)


cdef bint tends_to_zero(const System* system, double first_size) noexcept nogil:
    """Whether a positive objective that cannot be 0 is next to it."""
    cdef const State* state = &system.state
    return (signed_part(state) > CANCELLED
            and system.floor < objective_size(state) < min(first_size, 0.0) - RUNAWAY)


cdef bint absorbs_terms(const System* system, bint from_any_term) noexcept nogil:
    """Whether a tight row has lost its constant, or any term, beside terms that have grown very large.

    x - y <= -1 and y - x <= 0 both hold there, relative to their terms.
    """
    cdef int row
    for row in range(1, system.form.rows.curved):
        if row_absorbs_terms(system, row, from_any_term):
            return True
    return False


cdef bint has_terms_under(const System* system, double share) noexcept nogil:
    """In a tight row."""
    cdef const Rows* rows = &system.form.rows
    cdef int row, term
    for row in range(1, rows.curved):
        for term in range(rows.row_start[row], rows.row_start[row + 1]):
            if fabs(system.state.share[term]) < share and is_tight(system, row):
                return True
    return False


cdef bint only_inequalities_absorb(const System* system) noexcept nogil:
    """Whether no equality has lost its constant, and the objective keeps its digits."""
    cdef int row
    for row in range(1, system.form.rows.curved):
        if system.form.rows.equality[row] and row_absorbs_terms(system, row, False):
            return False
    return fabs(signed_part(&system.state)) > CANCELLED


cdef bint row_absorbs_terms(const System* system, int row, bint from_any_term) noexcept nogil:
    cdef const Rows* rows = &system.form.rows
    cdef const State* state = &system.state
    cdef bint lost = False, far = False
    cdef int term
    if not is_tight(system, row):
        return False
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        if fabs(state.share[term]) < NEGLIGIBLE_SHARE:
            lost |= from_any_term or term_size(rows, term) == 0
        elif growth(system, term) > FAR:
            far = True
    return lost and far


cdef bint has_degenerate_row(System* system) noexcept nogil:
    """Whether a tight row fails by terms that its tolerance hides, and has no gradient to make up for them.

    (x - y)^2 + 1 <= z holds far along x = y, relative to its terms, however small z is.
    """
    cdef int row
    for row in range(1, system.form.rows.curved):
        if is_tight(system, row) and is_broken_by_negligible_terms(system, row) and (
            has_zero_gradient(&system.form.rows, system.state.share, row, system.work)
        ):
            return True
    return False


cdef bint is_broken_by_negligible_terms(const System* system, int row) noexcept nogil:
    """Not counting those that are on their way to exactly 0. An equality's square may be on either side."""
    cdef const Rows* rows = &system.form.rows
    cdef double lost = 0.0, curvature = 0.0, share
    cdef int term, k, j
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        share = system.state.share[term]
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            j = rows.column[k]
            curvature += system.state.share[term] * rows.power[k] * rows.power[k]
            if system.plan.reaches_zero[j] and system.state.y[j] < system.centre[j] - MOVED_FAR:
                share = 0.0
        lost += share if fabs(share) < NEGLIGIBLE_SHARE else 0.0
    return lost * curvature > 0.0 if rows.equality[row] else lost > 0.0


cdef bint has_zero_gradient(const Rows* rows, const double* share, int row, double* gradient) noexcept nogil:
    cdef int first = rows.term_start[rows.row_start[row]], end = rows.term_start[rows.row_start[row + 1]]
    cdef int term, k
    for k in range(first, end):
        gradient[rows.column[k]] = 0.0
    for term in range(rows.row_start[row], rows.row_start[row + 1]):
        for k in range(rows.term_start[term], rows.term_start[term + 1]):
            gradient[rows.column[k]] += share[term] * rows.power[k]
    for k in range(first, end):
        if fabs(gradient[rows.column[k]]) >= FLAT:
            return False
    return True


cdef bint constants_exceed_violation(const System* system) noexcept nogil:
    """Whether the rows hold far more exactly than any constant is small, and the objective keeps its digits.

    Such a point is sound however far out it lies, as x near 0 is in 4/x - y/x <= 1.
    """
    cdef const Rows* rows = &system.form.rows
    cdef const State* state = &system.state
    cdef double least = FELT * max(state.violation + state.loosening, ROUNDING)
    cdef int row, term
    for row in range(1, rows.curved):
        if fabs(state.value[row]) <= TIGHT:
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                if term_size(rows, term) == 0 and fabs(state.share[term]) < least:
                    return False
    return fabs(signed_part(state)) > CANCELLED


cdef double objective_growth(const System* system) noexcept nogil:
    """That of the objective's largest term."""
    cdef const double* share = system.state.share
    cdef int largest = 0, term
    for term in range(system.form.rows.row_start[1]):
        if fabs(share[term]) > fabs(share[largest]):
            largest = term
    return growth(system, largest) if system.form.rows.row_start[1] > 0 else 0.0


cdef bint objective_diverges(const System* system) noexcept nogil:
    """Then what the rows lose does not matter to it."""
    return fabs(signed_part(&system.state)) > CANCELLED and objective_growth(system) > FAR


cdef bint extrapolate_divergence(System* system) noexcept nogil:
    """If the objective is far below 0, sends the variables that took it there as far again as it takes."""
    cdef double* y = system.state.y
    cdef double gone = objective_growth(system)
    cdef int j
    if not (gone > FAR and signed_part(&system.state) < 0.0):
        return False
    cdef double factor = max(1.0, (BEYOND_RUNAWAY - objective_size(&system.state)) / gone + 1.0)
    for j in range(system.form.rows.variables):
        if fabs(y[j] - system.centre[j]) > MOVED_FAR:
            y[j] = system.centre[j] + factor * (y[j] - system.centre[j])
    return True
