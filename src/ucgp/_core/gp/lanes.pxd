from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.lane_kernels cimport Lane, LanePath, LaneState
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.rows cimport Rows


cdef struct Backoff:  # a method that has failed is passed over for ever more points
    int waiting
    int next_wait

# Warm starts at several points of a sweep at once, on the original rows.
# After solve_lanes, a lane that is still live holds an optimal point, with its x in state.dy.
cdef struct Lanes:
    LaneState state
    LanePath path
    Lane objective
    Lane* start  # y and the multipliers, as they were before the steps
    bint usable  # False if the program is too large for this to pay
    bint factored
    Backoff newton  # of Newton's method without the interior-point method before it
    Backoff interior
    int* never_tight  # the rows of several terms that no scalar solve has yet seen tight
    int never_tight_count


cdef Lanes* new_lanes(Arena* arena, const Rows* rows) except NULL nogil
cdef void seed_lanes(Lanes* lanes, int first, int last, const Point* optimum) noexcept nogil
# Takes the coefficients of the first `count` rows.
cdef void solve_lanes(Lanes* lanes, int count, const double** coefficients, double aim) noexcept nogil
# Each lane's own values of the bounds that the rows from `first_row` on stand for.
cdef void load_lane_bounds(Lanes* lanes, int first_row, const double** lower,
                           const double** upper) noexcept nogil
