from ucgp._core.base.clock cimport Clock
from ucgp._core.lp.state cimport Simplex


# How a run of pivots ended. Each is a claim from updated values, for the caller to check.
cdef enum Outcome:
    FINISHED  # or the basis was repaired, and fresh values must say how to go on
    NO_ENTERING  # lp.culprit cannot be made feasible
    NO_LEAVING  # nothing stops lp.culprit
    STOPPED


cdef int most_violated(Simplex* lp) noexcept nogil
cdef int run_dual(Simplex* lp, Clock* clock, bint may_cut_off) except -1 nogil
cdef int run_primal(Simplex* lp, Clock* clock) except -1 nogil
