# A box of deviations, cut by a budget on the sum of their sizes or by a radius.

cdef enum Norm:  # in the order of NORMS
    BOX, BUDGET, RADIUS

cdef struct Ranked:
    double key
    int place

cdef struct Region:
    int count
    int norm
    double size  # the budget or the radius
    double* low
    double* high
    Ranked* ranked  # room for sorting


# The point where slope . u is greatest. Returns the price of the budget or of half the squared radius, or
# -1 if the region is empty.
cdef double furthest(const Region* region, const double* slope, double* u) noexcept nogil
# Moves u to the nearest point of a region that holds the origin.
cdef void project(const Region* region, double* u) noexcept nogil
cdef void sort_by_key(Ranked* ranked, int count) noexcept nogil
