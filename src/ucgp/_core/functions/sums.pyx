"""The plain row: a sum of terms, at most 1."""

from ucgp._core.base.memory cimport copy
from ucgp._core.functions.kind cimport Ratio, only_negative

SUM.name, SUM.right_hand_side = "sum", 1.0
SUM.is_sum = SUM.is_homogeneous = True
SUM.is_valid, SUM.is_convex, SUM.relax = is_valid, is_convex, relax


cdef bint is_valid(int size, const double* coefficient, const double* shape) noexcept nogil:
    return True


cdef bint is_convex(const Ratio* row) noexcept nogil:
    return only_negative(row, row.size) >= 0


cdef int relax(const Ratio* row, double* logs) noexcept nogil:
    """A posynomial under a monomial is its own relaxation."""
    copy(row.size, row.log_coefficient, logs)
    return only_negative(row, row.size)
