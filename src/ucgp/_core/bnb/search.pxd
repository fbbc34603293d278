from ucgp._core.continuous cimport Driver


# Writes the driver's whole outcome, duals included. Outside a batch, Ctrl-C ends it as a limit does.
cdef int search_point(Driver* driver, const double* coefficient, bint in_batch) except -1 nogil
# The next point does not try the last one's design.
cdef void forget_design(Driver* driver) noexcept nogil
cdef void stop_search(Driver* driver) noexcept nogil
