# Narrows a box by what each row and relation implies. Every function returns False if the box is empty.
from ucgp._core.bnb.lifted cimport Affine, Box, Lifted


cdef struct Propagation:
    const Lifted* form
    Box box
    long long changes


# Moves a quantity's bounds in to these, if that gains enough; a discrete column's go on to its values.
cdef bint narrow(Propagation* state, int quantity, double lower, double upper) noexcept nogil
cdef bint narrow_affine(Propagation* state, Affine a, double lower, double upper) noexcept nogil
cdef bint propagate(Propagation* state, int most_passes) noexcept nogil


cdef inline double slop() noexcept nogil:
    """Rows and bounds are widened by this share of their size, far more than lifting them can round."""
    return 1e-11
