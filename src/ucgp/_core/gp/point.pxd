from libc.math cimport exp, fabs

from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort, report
from ucgp._core.gp.rows cimport Rows

cdef enum:
    LARGEST_LOG = 708  # of a number that a double holds in full

# A primal point with multipliers, and how far the two are from optimal.
# Term t of row i has the dual weight multiplier[i] * share[t].
cdef struct Point:
    double* y
    double* value  # f_i(y)
    double* share
    double* multiplier  # 1 for the objective
    double* dual_residual  # each variable's weighted exponents; 0 where the weights are dual feasible
    double violation  # the largest
    double gap  # between the objective and the dual value
    double residual  # the sum of |dual_residual|
    double error  # the worst of the three


cdef int start_point(Point* point, Arena* arena, const Rows* rows) except -1 nogil
cdef void clear_point(const Rows* rows, Point* point) noexcept nogil
cdef void measure(const Rows* rows, Point* point) noexcept nogil
cdef void measure_rows(const Rows* rows, Point* point) noexcept nogil
cdef void copy_position(const Rows* rows, const Point* source, Point* target) noexcept nogil
cdef void move_to(const Rows* rows, const Point* source, Point* point) noexcept nogil


cdef inline double worse(double a, double b) noexcept nogil:
    """The larger, or NaN if either is, so that no test of a NaN passes."""
    return a if a > b or a != a else b


cdef inline bint is_within(const Rows* rows, const Point* point, const unsigned char* zero_allowed,
                           double side) noexcept nogil:
    """Whether every |y| is at most `side`, but for variables that may be 0 and are on their way there."""
    cdef int j
    for j in range(rows.variables):
        if not fabs(point.y[j]) <= side and not (point.y[j] < 0.0 and zero_allowed[j]):
            return False
    return True


cdef inline int report_point(Effort* effort, const char* stage, const Point* point) except -1 nogil:
    if effort.listener != NULL:
        report(effort, stage, exp(point.value[0]), point.violation, point.gap, point.residual)
    return 0


cdef inline void sum_up(Point* point) noexcept nogil:
    point.error = worse(worse(point.violation, point.gap), point.residual)
