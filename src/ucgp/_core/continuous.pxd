from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.geometric cimport Geometric
from ucgp._core.gp.lanes cimport Lanes
from ucgp._core.outcome cimport Outcome, Settings
from ucgp._core.sp.signomial cimport Signomial, SignomialMemory
from ucgp._core.table cimport Problem


# One solver's state between points. It belongs to one thread at a time.
cdef struct Driver:
    const Problem* original
    const Problem* problem  # `bounded`
    Problem bounded  # the original, with the last bounds that were solved for
    Settings settings  # may be assigned just before restart_driver
    Effort effort
    Outcome outcome
    bint stopped  # by another thread, for good

    Arena lasting
    Arena pattern  # all that depends on which coefficients are 0
    Arena scratch
    Arena lane_memory
    SignomialMemory signomial_memory
    signed char* sign  # of each coefficient, as the pattern was built
    bint all_positive
    bint bounds_refused  # the last point's were crossed or invalid, so no engine saw it
    Geometric geometric
    Lanes* lanes  # NULL until a batch wants them

    Signomial* signomial  # NULL until a point is signomial
    void* tree  # NULL until a point needs a tree search
    bint searched  # whether the last point did

    # The owner may set these for the next points.
    const double* shape  # of each term; the problem's at first
    const double* lower  # of each variable; NULL, as at first, for the original's
    const double* upper


# The functions of driver.pxd, for a problem without domains, and with no search for a proof.
cdef int start_continuous(Driver* driver, const Problem* problem, Settings settings) except -1 nogil
cdef void stop_continuous(Driver* driver) noexcept nogil
cdef void restart_continuous(Driver* driver) noexcept nogil
# The clock and the count of work run on.
cdef int solve_continuous(Driver* driver, const double* coefficient, bint in_batch) except -1 nogil
cdef void forget_local_minima(Driver* driver) noexcept nogil
cdef void report_continuous_duals(Driver* driver) noexcept nogil
