from ucgp._core.base.memory cimport Arena
from ucgp._core.lp.state cimport Simplex
from ucgp._core.sp.state cimport State
from ucgp._core.sp.system cimport System


cdef struct Plane:  # a row of the LP
    int row
    bint is_link
    bint is_slack  # at the last answer of the LP

# The LP's columns are y, then three for each row: its excess, its shortfall, and a bound u on log P.
# A cut says that a condensation of log P is at most u, and holds for good. A link says that u is at most
# the condensed log Q plus the excess; only the links change when the program is condensed afresh.
cdef struct CondensedLp:
    Arena* arena
    System* system
    Simplex* lp
    Plane* planes
    unsigned char* stale
    int room
    double offset  # of P in the cuts of the objective
    unsigned char* link_place  # in the basis, of each row's last link
    double* centre  # of the box in y: the last anchor
    double* move  # that led there
    double* move_limit  # of each variable, as a part of the reach
    int* entry_of  # scratch for one plane
    int* column
    double* slope
    int count


cdef int start_cutting(CondensedLp* method, Arena* arena, System* system) except -1 nogil
# Leaves the answer, evaluated as condensed, in system.state.
cdef int solve_condensed_by_cuts(CondensedLp* method, const State* anchor, double penalty,
                                 double reach) except -1 nogil
