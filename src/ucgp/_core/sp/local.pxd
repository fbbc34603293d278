from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.sp.pairs cimport Barrier
from ucgp._core.sp.reduction cimport Reduction
from ucgp._core.sp.state cimport State
from ucgp._core.sp.system cimport System

cdef enum:
    WARM_FACTORS = 8  # Newton's method needs three or four, and one for each change of the active rows


# Finds a local minimum of a reduced program from system.state.y. Each function returns LOCALLY_OPTIMAL,
# LOCALLY_INFEASIBLE, UNBOUNDED, LIMIT or FAILED, and leaves its point in system.state.
cdef struct Local:
    System system
    Barrier barrier
    State start
    State saved  # a run-away point, while it is tested
    Arena* scratch
    int method  # as asked for
    int used  # by the last solve
    double lowest  # objective at which a descent has ended roughly feasible, since the owner reset this
    double tolerance
    double accuracy  # the methods go on to this error while they can


cdef int start_local(Local* local, Arena* arena, Arena* scratch, const Reduction* plan, Effort* effort,
                     int method, double tolerance, bint has_zeros) except -1 nogil
cdef void forget_interrupted_descent(Local* local) noexcept nogil
cdef int by_barrier(Local* local, int aim, double room, bint warm) except -1 nogil
cdef int by_condensation(Local* local) except -1 nogil
cdef int find_feasible_point(Local* local) except -1 nogil
# Unlike phase 1, goes on until the rows hold within the tolerance; and with a margin, if they have room.
cdef bint reach_feasibility(Local* local) except -1 nogil
cdef bint extrapolate_loosening(Local* local) except -1 nogil
