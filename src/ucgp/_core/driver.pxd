from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.geometric cimport Geometric
from ucgp._core.gp.lanes cimport Lanes
from ucgp._core.outcome cimport Outcome, Settings
from ucgp._core.sp.search cimport Search
from ucgp._core.table cimport Problem


# One solver's state between points. It belongs to one thread at a time.
cdef struct Driver:
    const Problem* problem
    Settings settings
    Effort effort
    Outcome outcome
    bint stopped  # by another thread, for good

    Arena lasting
    Arena pattern  # all that depends on which coefficients are 0
    Arena scratch
    signed char* sign  # of each coefficient, as the pattern was built
    bint all_positive
    Geometric geometric
    Lanes* lanes  # NULL until a batch wants them

    Search* search  # NULL until a point is signomial
    const double* shape  # of each term, for the next point; the problem's at first


cdef int start_driver(Driver* driver, const Problem* problem, Settings settings) except -1 nogil
cdef void stop_driver(Driver* driver) noexcept nogil
cdef int solve_point(Driver* driver, const double* coefficient, bint in_batch) except -1 nogil
cdef void forget_minima(Driver* driver) noexcept nogil
cdef void report_duals(Driver* driver) noexcept nogil
