from ucgp._core.continuous cimport Driver
from ucgp._core.outcome cimport Settings
from ucgp._core.table cimport Problem


# `driver` comes in zeroed, and must not move.
cdef int start_driver(Driver* driver, const Problem* problem, Settings settings) except -1 nogil
cdef void stop_driver(Driver* driver) noexcept nogil
# The next solve is a new driver's, bit for bit. The clock loses its deadline; the listener, `stopped`,
# shape, lower and upper stay.
cdef void restart_driver(Driver* driver) noexcept nogil
# Solves for these coefficients, warm from the last point if it can, and returns the status.
cdef int solve_point(Driver* driver, const double* coefficient, bint in_batch) except -1 nogil
# Makes the next answer to a nonconvex or discrete program independent of the points solved so far.
cdef void forget_minima(Driver* driver) noexcept nogil
# The last point's duals. After INFEASIBLE outside a batch they are its proof; with no answer, NaN.
cdef void report_duals(Driver* driver) noexcept nogil
