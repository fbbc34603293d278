from ucgp._core.sp.pairs cimport Barrier
from ucgp._core.sp.state cimport State


# Starts at system.state.y, `room` away from the boundary; if `warm`, with its multipliers too.
# Returns LOCALLY_OPTIMAL once the aim is met, LOCALLY_INFEASIBLE, UNBOUNDED, LIMIT or FAILED.
cdef int solve_barrier(Barrier* method, int aim, double room, bint warm, double accuracy,
                       double enough) except -1 nogil
# Whether a cold solve comes so near the minimum `known`, evaluated, that it could only end there.
cdef bint arrives_at(Barrier* method, const State* known, double room, double accuracy,
                     double enough) except -1 nogil
