# Minimises an aim while the constraints and the finished priorities keep what they reached, with no slack.
# Every array that goes in or comes out lives in the region's arena, and is never changed once made.
from ucgp._core.base.memory cimport Arena
from ucgp._core.slqp.evaluation cimport ChanceMeasure
from ucgp._core.slqp.residuals cimport RowResiduals
from ucgp._core.slqp.row_list cimport RowList
from ucgp._core.slqp.state cimport Descent, Limit


# What the finished priorities ask of the curved rows; the region has the rest.
cdef struct PriorityConstraints:
    const unsigned char* firm  # the rows that must stay met
    int limit_count
    const Limit* limits
    const RowList* pins  # NULL for none

cdef struct Aim:
    const double* weights  # of each row's deviation
    ChanceMeasure measure
    const double* shifts  # these three as in Merit
    const double* gains
    bint rough
    const unsigned char* probing_for  # the rows of another aim, which wants this one's normals; or NULL

cdef struct LocalMinimum:
    int status  # OPTIMAL stands for a point that no small step improves
    double* x
    const unsigned char* chosen  # the rows that were measured
    ChanceMeasure measure
    bint finite
    double* residual
    double* bulk
    const double* sizes  # of the rows, where the last descent started
    double* multipliers  # by row: the aim's rate by its residual
    double* limit_prices
    double scale  # by which the aim was divided
    bint pinned  # whether it was found under pins, which the multipliers know nothing of
    RowList* normals  # of a probe; else NULL


# From a design of the region, with a first box of this radius.
cdef LocalMinimum* minimise(Descent* d, Aim aim, PriorityConstraints held, const double* x,
                            double radius) except NULL nogil
# The design x as it stands, with no multipliers.
cdef LocalMinimum* standing_at(Descent* d, const unsigned char* chosen, ChanceMeasure measure,
                               int limit_count,
                               const double* x) except NULL nogil
# These give new arrays. `weights` may be NULL.
cdef unsigned char* rows_with(const Descent* d, const double* weights) except NULL nogil
cdef unsigned char* held_rows(const Descent* d, PriorityConstraints held,
                              const double* weights) except NULL nogil


cdef inline Aim plain_aim(const double* weights, ChanceMeasure measure, bint rough) noexcept nogil:
    return Aim(weights, measure, NULL, NULL, rough, NULL)
