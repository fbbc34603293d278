"""Whether rows hold at a point beyond doubt.

A row's violation is relative to its terms, so one whose terms cancel can pass at a point far from any that
satisfies it. A row counts here only if it is strictly slack, or is tight and a small move would mend it.
"""

from libc.math cimport expm1, fabs, log

from ucgp._core.base.memory cimport flags
from ucgp._core.gp.rows cimport Rows
from ucgp._core.sp.divergence cimport has_zero_gradient
from ucgp._core.sp.form cimport FREELY, Ratios
from ucgp._core.sp.state cimport LOG_OF_ZERO, VANISHED, evaluate_state, start_state
from ucgp._core.sp.thresholds cimport NEGLIGIBLE_SHARE

cdef double CERTAINLY_SLACK = -1e-11  # a hundred times the rounding in the log of a term near 1e300


cdef int start_left_out_rows(LeftOutRows* rows, Arena* arena, const FullProgram* whole,
                             double tolerance) except -1 nogil:
    """`rows` comes in zeroed."""
    rows.whole, rows.arena, rows.tolerance = whole, arena, tolerance
    rows.chosen, rows.free = flags(arena, whole.form.rows.count), flags(arena, whole.form.rows.variables)
    return 0


cdef int judge_rows(LeftOutRows* rows, const double* x) except -1 nogil:
    cdef const FullProgram* whole = rows.whole
    cdef int judgement = ALL_HOLD, row, j
    cdef double excess, worst = 0.0
    if rows.point.y == NULL:
        start_state(&rows.point, rows.arena, &whole.form)
    for j in range(whole.form.rows.variables):
        rows.point.y[j] = log(x[j]) if x[j] != 0.0 else LOG_OF_ZERO
        if (whole.may_be_zero[j] != FREELY) if x[j] == 0.0 else whole.forced[j] != 0:
            if not rows.free[j]:
                return HELD_ROW_FAILS
            judgement = FREE_ROW_FAILS
    evaluate_state(&whole.form, &rows.point, NULL)
    for row in range(1, whole.form.rows.count):
        excess = excess_of(&whole.form, &rows.point, row)
        if excess <= CERTAINLY_SLACK or (
            excess <= rows.tolerance and (not rows.chosen[row] or is_regular(rows, row))
        ):
            worst = max(worst, excess)
        elif has_free_variable(rows, row):
            judgement = FREE_ROW_FAILS
        else:
            return HELD_ROW_FAILS
    rows.violation = expm1(worst)
    return judgement


cdef inline double excess_of(const Ratios* form, const State* point, int row) noexcept nogil:
    if row < form.rows.curved and max(point.side[2 * row], point.side[2 * row + 1]) < VANISHED:
        return CERTAINLY_SLACK  # 0 <= 0, exactly
    return fabs(point.value[row]) if form.rows.equality[row] else point.value[row]


cdef bint is_regular(LeftOutRows* rows, int row) noexcept nogil:
    """Whether a tight row has a gradient, and no term so small that the tolerance would hide its loss."""
    cdef const Ratios* form = &rows.whole.form
    cdef int end = form.rows.row_start[row + 1], term
    if form.function[row] != NULL:
        end -= form.function[row].kind.arguments
    for term in range(form.rows.row_start[row], end):
        if fabs(rows.point.share[term]) < NEGLIGIBLE_SHARE and not is_zero(&form.rows, term, rows.point.y):
            return False
    return not has_zero_gradient(&form.rows, rows.point.share, row, rows.point.dual_residual)


cdef inline bint is_zero(const Rows* rows, int term, const double* y) noexcept nogil:
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        if y[rows.column[k]] == LOG_OF_ZERO:
            return True
    return False


cdef bint has_free_variable(const LeftOutRows* left_out, int row) noexcept nogil:
    cdef const Rows* rows = &left_out.whole.problem.rows
    cdef int k
    for k in range(rows.term_start[rows.row_start[row]], rows.term_start[rows.row_start[row + 1]]):
        if left_out.free[rows.column[k]]:
            return True
    return False
