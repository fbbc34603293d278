from ucgp._core.slqp.evaluation cimport Iterate
from ucgp._core.slqp.state cimport Descent


# Measures the chosen rows and the merit at x.
cdef int measure_at(Descent* d, Iterate* iterate, const double* x) except -1 nogil
# Gives the region the tangents at the point, then the limits, then the pins. Returns whether all are finite.
cdef bint linearise(Descent* d) except -1 nogil
# Sets d.predicted.
cdef void predict(Descent* d, const double* x) noexcept nogil
# Keeps the tangents at the trial of the rows that have a kink at the point. Returns whether any is new.
cdef bint add_cuts(Descent* d) except -1 nogil
# Whether every cut is of a convex row, and so holds everywhere.
cdef bint cuts_are_global(const Descent* d) noexcept nogil
