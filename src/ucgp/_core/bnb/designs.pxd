# From the point of a node's relaxation to designs.
from ucgp._core.bnb.worker cimport Worker


# Writes the discrete variables' places at the LP's point to `x`, and their bounds to the local solver's box.
cdef void read_point(Worker* worker) noexcept nogil
# After `read_point`, where that promises a better design. Returns whether to bound the node again.
cdef bint look_for_design(Worker* worker, bint is_whole) except -1 nogil
# After `read_point`, now and then while there is no design: rounds the point down, up and to the nearest.
cdef int round_point(Worker* worker) except -1 nogil
# Offers the LP's point itself. Returns whether it was taken.
cdef bint take_point(Worker* worker) except -1 nogil
# After `read_point`. If every discrete variable is fixed, the engines may know more than the LP can tell.
cdef double bound_of_design(Worker* worker) except? -1.0 nogil
# Adds the tangents at a point of the instance.
cdef int touch_at(Worker* worker, const double* x, double objective) except -1 nogil
