# The distributions, as formulas of their `count` arguments `p`.
#
# A quantile takes a belief and its complement, the doubt, so that both tails are exact. A complex number
# carries a derivative in its tiny imaginary part, so every comparison is of real parts.

cdef enum LawCode:  # in the order of LAWS in tape.pyx
    LINEAR, ZIGZAG, LOGISTIC, LOG_LOGISTIC, TRAPEZOIDAL, EMPIRICAL, GAUSSIAN, EXPONENTIAL, GAMMA, CHI_SQUARE,
    LOG_GAUSSIAN, WEIBULL

ctypedef fused number:
    double
    double complex


cdef bint is_valid(int law, int count, const double* p) noexcept nogil
cdef number quantile(int law, int count, const number* p, number belief, number doubt) noexcept nogil
cdef number mean(int law, int count, const number* p) noexcept nogil
cdef number standard_normal(number belief, number doubt) noexcept nogil
# The low (0) or high (1) end of the range that decides the variable's sign at a level.
cdef double reach(int law, int count, const double* p, double level, int end) noexcept nogil
cdef double ignored_tail(double level) noexcept nogil
# The beliefs at which the quantile is not smooth, other than one half. Returns how many; at most `count`.
cdef int kinks(int law, int count, const double* p, double* beliefs) noexcept nogil
