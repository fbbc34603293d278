"""The optimality conditions at a point."""

from libc.math cimport INFINITY, fabs

from ucgp._core.base.memory cimport clear, copy, doubles, padded_zeros
from ucgp._core.gp.rows cimport evaluate


cdef int start_point(Point* point, Arena* arena, const Rows* rows) except -1 nogil:
    point.y = padded_zeros(arena, rows.variables)
    point.value = padded_zeros(arena, rows.count)
    point.share = doubles(arena, rows.terms)
    point.multiplier = padded_zeros(arena, rows.count)
    point.dual_residual = padded_zeros(arena, rows.variables)
    clear_point(rows, point)
    return 0


cdef void clear_point(const Rows* rows, Point* point) noexcept nogil:
    clear(rows.variables, point.y)
    clear(rows.count, point.multiplier)
    point.multiplier[0] = 1.0
    point.violation = point.gap = point.residual = 0.0
    point.error = INFINITY


cdef void measure_rows(const Rows* rows, Point* point) noexcept nogil:
    """The violation and the gap of an evaluated point. No slack offsets a violation in the gap."""
    cdef double violation = 0.0, gap = 0.0, value
    cdef int row
    for row in range(1, rows.count):
        value = point.value[row]
        violation = max(violation, fabs(value) if rows.equality[row] else value)
        gap += fabs(point.multiplier[row] * value)
    point.violation = violation
    point.gap = gap + 0.0 * point.value[0]  # NaN if any row is not finite


cdef void measure(const Rows* rows, Point* point) noexcept nogil:
    """All the errors of an evaluated point."""
    cdef double* dual_residual = point.dual_residual
    cdef double weight, residual = 0.0
    cdef int row, term, k
    measure_rows(rows, point)
    clear(rows.variables, dual_residual)
    for row in range(rows.count):
        if point.multiplier[row] != 0.0:
            for term in range(rows.row_start[row], rows.row_start[row + 1]):
                weight = point.multiplier[row] * point.share[term]
                for k in range(rows.term_start[term], rows.term_start[term + 1]):
                    dual_residual[rows.column[k]] += weight * rows.power[k]
    for k in range(rows.variables):
        residual += fabs(dual_residual[k])
    point.residual = residual
    sum_up(point)


cdef void copy_position(const Rows* rows, const Point* source, Point* target) noexcept nogil:
    """Copies y, the multipliers and the error: enough to come back to."""
    copy(rows.variables, source.y, target.y)
    copy(rows.count, source.multiplier, target.multiplier)
    target.error = source.error


cdef void move_to(const Rows* rows, const Point* source, Point* point) noexcept nogil:
    copy_position(rows, source, point)
    evaluate(rows, point.y, point.value, point.share)
    measure(rows, point)
