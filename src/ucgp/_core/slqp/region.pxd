# The designs that the linear rows and the finished linear priorities leave, as one warm linear program.
#
# Its columns are the variables, the rows' deviations, and a spare one for each rank. The functions speak in
# the model's units; `scaled`, `columns` and `cost` hold the numbers near 1 that the simplex method works on.
from libc.math cimport INFINITY, fabs

from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena
from ucgp._core.lp.state cimport Simplex
from ucgp._core.slqp.residuals cimport RowResiduals
from ucgp._core.slqp.row_list cimport RowList


cdef enum:
    SAME_PLACE = 255  # in next_places

cdef struct Region:
    Arena* arena
    Arena* lp_arena  # the simplex method's alone, and emptied at each new start
    const RowResiduals* rows
    Clock* clock
    const bint* stopped  # set by another thread to end the solve
    int size  # of the columns
    int spare  # the first of them
    int* over  # by row: the column of its deviation, or -1
    int* under
    double* lower  # by column
    double* upper
    double* unit
    int linear  # the number of linear rows. They start `scaled`, and the added rows follow.
    RowList scaled
    long long pivots

    # Of the last solve.
    double* cost
    double cost_unit
    double* columns
    double* x

    Simplex* lp
    double* balance  # by the simplex method's variable: a further unit, where its entries needed one
    int balance_room
    int balanced_rows
    bint rows_changed  # since the simplex method saw them
    # A basis for the next solve, of the columns and the linear rows; or NULL.
    const unsigned char* next_places
    int* handed_owner  # of each added row that it has


cdef int open_region(Region* region, Arena* arena, Arena* lp_arena, const RowResiduals* rows, Clock* clock,
                     const bint* stopped) except -1 nogil
# Takes the variables' sizes from a design, if they are far from those guessed so far. Says if they were.
cdef bint adopt_units(Region* region, const double* x) except -1 nogil
# Changes the simplex method's units if they do not suit the rows of the last solve. Says if it did.
cdef bint rebalance(Region* region) noexcept nogil
cdef void set_deviation_unit(Region* region, int row, double size) noexcept nogil
# Makes the linear ones among these rows count.
cdef void admit_rows(Region* region, const unsigned char* chosen) noexcept nogil
# Takes away the deviations of the linear ones among these rows, but for a trace that x still has.
cdef void require_rows(Region* region, const unsigned char* chosen, const double* x) noexcept nogil
# Shrinks the region to the designs that are as good as that of the last solve, with no slack.
cdef void keep_optimal_face(Region* region) noexcept nogil
# Sets the deviations' costs from a weight for each row, and the others to 0.
cdef void deviation_costs(const Region* region, const double* weights, double* cost) noexcept nogil

# Drops the added rows. A new one with the place and the owner of an old one inherits its state in the basis.
cdef void clear_added(Region* region) noexcept nogil
# Adds the entries that were pushed on `scaled` as a row. Returns whether its numbers are finite.
cdef bint end_added_row(Region* region, double lower, double upper, int owner) except -1 nogil

# Returns a Status. `cost` is NULL for none; the box, unless NULL, narrows the variables' bounds.
cdef int solve_region(Region* region, const double* cost, const double* box_lower,
                      const double* box_upper) except -1 nogil
# Adds to each row's price the last cost's rate by its residual.
cdef void add_prices(const Region* region, double* prices) noexcept nogil
# The same rate for one row of `scaled`.
cdef double price_of(const Region* region, int row) noexcept nogil
# The variables, on their bounds wherever only rounding keeps them off.
cdef void unscale(const Region* region, const double* columns, double* x) noexcept nogil
# A design of the region that is close to x, in a new array; or else `fallback`.
cdef double* design_near(Region* region, const double* x, double* fallback) except NULL nogil


cdef inline double scaled_dual(const Region* region, int variable) noexcept nogil:
    """Of a column, or of row `variable - size`; positive at an upper limit."""
    return region.lp.dual[variable] / region.balance[variable]


cdef inline double resting_value(const Region* region, int column) noexcept nogil:
    """Where the simplex method starts it: on the bound nearer to 0."""
    cdef double lower = region.lower[column], upper = region.upper[column]
    return upper if fabs(upper) < fabs(lower) else lower if lower > -INFINITY else 0.0
