from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.geometric cimport Geometric
from ucgp._core.outcome cimport Outcome
from ucgp._core.sp.placement cimport Placement
from ucgp._core.sp.prepared cimport Prepared
from ucgp._core.sp.slackness cimport LeftOutRows
from ucgp._core.table cimport Problem


# The objective and the geometric rows of a signomial program, for one pattern of signs. Their minimum is a
# lower bound. A point that reaches it and satisfies the other rows too is a global minimum, and their duals
# are its duals.
cdef struct GeometricPart:
    bint exists  # if not, only `optimum.status` and `was_slack` may be used
    bint is_promising  # it has an optimum, as far as is known, and no equality has to hold there by chance
    bint saves_costly_rows
    bint was_slack  # the last point's answer came with its proof
    Prepared* prepared
    LeftOutRows left_out
    Problem problem  # the prepared one, in which no row that is left out is an equality
    unsigned char* equality
    Geometric solver
    Outcome optimum  # without duals. The owner sets its status to INVALID for each new point.
    Placement placement


# Lives in prepared.pattern. The two arenas are its to empty.
cdef GeometricPart* new_geometric_part(Prepared* prepared, Arena* for_engine,
                                       Arena* for_placement) except NULL nogil
# Whether it should be solved before the search. `cold` says that the search would be a full one.
cdef bint goes_first(const GeometricPart* part, bint cold) noexcept nogil
# Returns OPTIMAL or INFEASIBLE, with the outcome, or else FAILED.
cdef int solve_by_part(GeometricPart* part, bint cold, Outcome* outcome) except -1 nogil
# Whether the local minimum in `outcome` and prepared.answer is global. If so, writes its gap and bound.
cdef bint proves_minimum(GeometricPart* part, Outcome* outcome) except -1 nogil
cdef void write_part_duals(const GeometricPart* part, Outcome* outcome) noexcept nogil
