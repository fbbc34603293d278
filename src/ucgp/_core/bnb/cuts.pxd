# The rows that a relaxation gains and loses.
from libc.math cimport INFINITY

from ucgp._core.bnb.lifted cimport Affine, Box, greatest, least
from ucgp._core.bnb.relaxation cimport Cut, Range, Relaxation


# A cut says that the sum of what is added here is at most 0.
cdef void add_to_cut(Relaxation* relaxation, Affine a, double weight) noexcept nogil
# Gives the LP that row, unless it is too steep, or the LP's point breaks it by less than `least_violation`.
cdef bint end_cut(Relaxation* relaxation, Cut cut, double least_violation) except -1 nogil
# Drops the cuts that do not hold in the relaxation's box, and those that have long been slack.
cdef int review_cuts(Relaxation* relaxation, bint at_new_node) except -1 nogil


cdef inline Range range_of(Affine a, const Box* box) noexcept nogil:
    return Range(least(a, box), greatest(a, box))


cdef inline Cut lasting_cut(int life) noexcept nogil:
    """One that holds in every box."""
    return Cut(-1, Range(-INFINITY, INFINITY), Range(-INFINITY, INFINITY), -1, life, 0, 0.0)


cdef inline bint is_within(Range inner, Range outer) noexcept nogil:
    return outer.lower <= inner.lower and inner.upper <= outer.upper
