from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

cdef enum:  # of a double
    FRACTION_BITS = 52
    EXPONENT_MASK = 0x7FF
    EXPONENT_BIAS = 1023
    ANY_SMALL = -1023  # the binary exponent of zero
    ANY_FINITE = 1023


cdef inline bint all_within(int count, const double* value, int least, int most) noexcept nogil:
    """Whether each exponent of 2 is from `least` to `most`. Unlike a test of doubles, it is vectorised."""
    cdef int64_t exponent, beyond = 0
    cdef uint64_t bits
    cdef int lane
    for lane in range(count):
        memcpy(&bits, value + lane, sizeof(double))
        exponent = <int64_t>((bits >> FRACTION_BITS) & EXPONENT_MASK) - EXPONENT_BIAS
        beyond |= (exponent - least) | (most - exponent)
    return beyond >= 0


cdef inline bint all_positive(int count, const double* value) noexcept nogil:
    """By their sign bits."""
    cdef int64_t bits, signs = 0
    cdef int lane
    for lane in range(count):
        memcpy(&bits, value + lane, sizeof(double))
        signs |= bits
    return signs >= 0
