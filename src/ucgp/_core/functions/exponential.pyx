"""exp(S) <= m, where m is the row's last term and S the sum of the others; exp(S) >= |m| if m is negative.

log m has either sign, so it has two parts: S + L- <= L+, where L+ - L- = log m and L+ L- = 1.
"""

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from ucgp._core.base.memory cimport Arena, zero_doubles
from ucgp._core.functions.kind cimport FunctionState, Ratio, is_constant

EXPONENTIAL.name, EXPONENTIAL.right_hand_side = "exp", 0.0
EXPONENTIAL.arguments, EXPONENTIAL.turns = 2, True
EXPONENTIAL.is_valid, EXPONENTIAL.is_convex, EXPONENTIAL.relax = is_valid, is_convex, relax
EXPONENTIAL.start, EXPONENTIAL.find_parts = start, find_parts
EXPONENTIAL.find_slopes, EXPONENTIAL.find_curvature = find_slopes, find_curvature


cdef bint is_valid(int size, const double* coefficient, const double* shape) noexcept nogil:
    return True


cdef bint is_convex(const Ratio* row) noexcept nogil:
    """log m is linear in the logs of the variables."""
    cdef int term
    for term in range(row.size - 2):
        if row.sign[term] < 0 and not is_constant(row, term):
            return False
    return True


cdef int relax(const Ratio* row, double* logs) noexcept nogil:
    """With S = V + c: V <= log m - c if m is constant, and else e V <= exp(V) <= m exp(-c)."""
    cdef int last = row.size - 1, term
    cdef double limit = -row.sign[last] * row.log_coefficient[last]
    if not is_convex(row):
        return -1
    for term in range(last - 1):
        logs[term] = row.log_coefficient[term]
        if is_constant(row, term):
            limit -= row.sign[term] * exp(logs[term])
            logs[term] = -INFINITY
    logs[last - 1] = -INFINITY
    if is_constant(row, last):
        logs[last] = log(limit)
        return last if 0.0 < limit < INFINITY else -1
    logs[last] = limit - 1.0
    return last if row.sign[last] < 0 and fabs(limit) < INFINITY else -1


cdef int start(FunctionState* function, Arena* arena, const signed char* sign, int turn,
               double level) except -1 nogil:
    function.argument_sign[0], function.argument_sign[1] = turn, -turn
    function.state = zero_doubles(arena, 1)  # the last log m
    return 0


cdef inline double log_of_upper_part(double log_m) noexcept nogil:
    """log L+; log L- is its negative."""
    cdef double size = log(0.5 * (fabs(log_m) + sqrt(log_m * log_m + 4.0)))
    return size if log_m > 0.0 else -size


cdef void find_parts(FunctionState* function, int size, const signed char* sign, double* logs) noexcept nogil:
    (<double*>function.state)[0] = logs[size - 1]
    logs[size - 1] = log_of_upper_part(logs[size - 1])
    logs[size - 2] = -logs[size - 1]


cdef void find_slopes(const FunctionState* function, int size, const double* side,
                      double* share) noexcept nogil:
    cdef double log_m = (<double*>function.state)[0], root = sqrt(log_m * log_m + 4.0)
    share[size - 1] /= root
    share[size - 2] /= -root


cdef void find_curvature(FunctionState* function, int size, const double* side, double multiplier,
                         bint argument_varies, double* by_term, double* by_pair) noexcept nogil:
    cdef double log_m = (<double*>function.state)[0]
    cdef double square = log_m * log_m + 4.0, upper_part = exp(log_of_upper_part(log_m))
    by_term[size - 1] *= 2.0 / (square * upper_part)
    by_term[size - 2] *= -2.0 * upper_part / square
