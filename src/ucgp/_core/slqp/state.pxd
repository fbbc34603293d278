# What the parts of a descent share. A descent minimises weighted deviations of rows over a region.
from libc.math cimport INFINITY, fabs

from ucgp._core.base.memory cimport Arena
from ucgp._core.slqp.evaluation cimport ChanceMeasure, Evaluator, Iterate
from ucgp._core.slqp.region cimport Region
from ucgp._core.slqp.residuals cimport RowResiduals, weighted_deviation
from ucgp._core.slqp.row_list cimport RowList


# A weighted sum of deviations that is not to pass `most`.
cdef struct Limit:
    const double* weights  # by row
    double most
    int rank

# The merit to be minimised: weighted deviations, plus `penalty` for each unit by which a limit is passed.
cdef struct Merit:
    const unsigned char* chosen  # the rows that bear on it
    ChanceMeasure measure
    const double* sizes  # of each row's residual
    const double* weights
    int limit_count
    const Limit* limits
    double penalty
    const double* shifts  # added to the curved rows' residuals; NULL for none
    const double* gains  # the reward for each unit of a variable; NULL for none
    const RowList* pins  # further linear rows; NULL for none
    bint rough  # whether to stop once it is plain that the merit stays above 0

ctypedef int (*Observer)(void* context, const double* x) except -1 nogil

cdef struct Descent:
    Arena* arena
    Arena* scratch  # emptied at each Newton step
    const RowResiduals* rows
    Region* region
    Evaluator* evaluator
    long long most_rounds  # of one descent
    long long rounds  # of all
    Observer observer  # sees each point that a descent moves to; may be NULL
    void* context

    Merit merit
    Iterate* point
    Iterate* trial  # of the linear program
    Iterate* newton  # the best of a Newton step
    Iterate* candidate
    double* multipliers  # by row: the merit's rate by its residual, from the last linear program
    double radius  # of the box, beside the widths
    double reach  # of a Newton step
    double noise  # the rounding error of the merit
    double steepness  # its largest rate by relative changes of the variables
    double least_noise  # that of its sums alone
    double* most  # by limit, with the rounding error of its sum on top, which the penalty would magnify
    unsigned char* curved  # by variable: whether a curved row may depend on it
    unsigned char* divisor  # by variable: whether it moves by factors, not by amounts
    double* width  # what a step of each variable is measured against
    double* cost  # by column
    double* box_lower
    double* box_upper
    double* predicted  # by row: the residuals that the tangents give at the last design asked for
    double* shifted  # by row: scratch
    # Each stands for its owner's residual: entries . x - upper. The cuts follow the curved rows' own.
    RowList tangents
    RowList cuts  # tangents at other points, of rows with a kink


cdef inline double merit_of(const Descent* d, const double* x, const double* residuals) noexcept nogil:
    cdef const Merit* merit = &d.merit
    cdef int k
    if merit.shifts != NULL:
        for k in range(d.rows.size):
            d.shifted[k] = residuals[k] + merit.shifts[k]
        residuals = d.shifted
    cdef double total = weighted_deviation(d.rows, merit.weights, residuals)
    for k in range(merit.limit_count):
        total += merit.penalty * max(
            weighted_deviation(d.rows, merit.limits[k].weights, residuals) - d.most[k], 0.0)
    for k in range(d.rows.graph.variables if merit.gains != NULL else 0):
        total -= merit.gains[k] * x[k]
    return total if fabs(total) < INFINITY else INFINITY
