from ucgp._core.base.memory cimport Arena
from ucgp._core.sp.pairs cimport Barrier


# From system.state.y, by cutting planes or by the interior-point method. Ends as solve_barrier does.
cdef int solve_by_condensation(Barrier* barrier, Arena* scratch, bint by_cuts, double accuracy,
                               double enough) except -1 nogil
