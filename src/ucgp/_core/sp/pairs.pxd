from ucgp._core.base.memory cimport Arena
from ucgp._core.sp.system cimport System


cdef enum Aim:
    MINIMUM
    FEASIBLE_POINT  # phase 1
    POINT_UNDER_CAP  # phase 1, with row 0 as a constraint under the offsets that the state holds

# Every row is elastic: f_i + slack_i - excess_i = 0, at a cost of `penalty` for each unit of excess, and
# in an equality of slack too. So no start need be feasible, and the multipliers stay bounded.
# The arrays hold complementary pairs: the rows' slacks, their excesses, then the vanishing variables,
# each in units of its present value.
cdef struct Barrier:
    System* system
    int aim
    int first  # the first row that is a constraint
    double penalty  # at the start; it is then raised row by row
    double margin  # by which every inequality must hold
    double feasible_within  # the violation at which phase 1 stops
    int most_iterations  # 0 for the usual number
    int raises
    double ridge
    double objective_damping  # on the fall of the objective in the first steps
    double reach  # of the predictor
    int pairs
    int pairs_in_use
    double* primal
    double* dual
    double* inverse_dual
    double* primal_step
    double* dual_step
    double* centring  # what a step should add to primal * dual
    double* weight  # of each pair in the barrier; 0 if it is not in use
    int* variable  # of each pair from 2 * rows on


cdef int start_barrier(Barrier* method, Arena* arena, System* system) except -1 nogil
cdef void place_pairs(Barrier* method, double room, bint warm) noexcept nogil
cdef bint take_step(Barrier* method, double accuracy) except -1 nogil
