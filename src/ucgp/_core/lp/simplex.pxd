# The simplex method for: minimise cost.x, with limits on each x[j] and on each row's activity.
#
# At the optimum, cost + sum(row_dual[i] * row i) + bound_dual = 0, each dual >= 0 at an upper limit and
# <= 0 at a lower one. After LP_INFEASIBLE the duals are Farkas multipliers: the same with no cost (all
# zero if a lower limit is above its own upper one). Adding a row may move x and the duals in memory.
from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena
from ucgp._core.lp.state cimport (
    BASIC, LP_CUT_OFF, LP_FAILED, LP_INFEASIBLE, LP_LIMIT, LP_OPTIMAL, LP_UNBOUNDED, LpStatus, Simplex,
)


# Zero costs, free columns and no rows.
cdef Simplex* new_simplex(Arena* arena, int columns) except NULL nogil
cdef void set_cost(Simplex* lp, int column, double cost) noexcept nogil
cdef void set_bounds(Simplex* lp, int column, double lower, double upper) noexcept nogil
# The columns are distinct, in any order. Returns the row's index.
cdef int add_row(Simplex* lp, int count, const int* columns, const double* values, double lower,
                 double upper) except -1 nogil
cdef void set_row_bounds(Simplex* lp, int row, double lower, double upper) noexcept nogil
# The rest keep their order. The factor survives if no binding row goes.
cdef int drop_rows(Simplex* lp, const unsigned char* dropped) except -1 nogil
# Makes a column, or the row `variable - columns`, basic or rest on that side. A solve mends a wrong count.
cdef void set_place(Simplex* lp, int variable, unsigned char place) noexcept nogil
# Returns an LpStatus after at most `max_pivots` more pivots. The clock may be NULL.
cdef int solve_lp(Simplex* lp, Clock* clock, long long max_pivots) except -1 nogil


cdef inline bint row_is_binding(Simplex* lp, int row) noexcept nogil:
    return lp.place[lp.columns + row] != BASIC
