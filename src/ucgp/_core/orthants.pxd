# Where each variable keeps its sign, a program in signed variables is one in their sizes.
from libc.math cimport fmod

from ucgp._core.gp.rows cimport Rows


cdef inline double orthant_sign(const Rows* rows, int term, const double* x) noexcept nogil:
    """The sign of the term's powers at x, where 0 counts as positive."""
    cdef double sign = 1.0
    cdef int k
    for k in range(rows.term_start[term], rows.term_start[term + 1]):
        if x[rows.column[k]] < 0.0 and fmod(rows.power[k], 2.0) != 0.0:
            sign = -sign
    return sign
