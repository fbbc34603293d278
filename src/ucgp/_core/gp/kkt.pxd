from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.jacobian cimport Jacobian
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.rows cimport Rows


# Newton's equations, which the interior-point method and the Newton finish share:
#     (H + ridge) dy + J^T dm = -dual_residual        dm_i = row_weight_i (J dy + target)_i
# H is the Hessian of the Lagrangian and J holds the rows' gradients.
# Every array of rows or of variables, a caller's too, is padded with zeros: see `padded_zeros`.
cdef struct Kkt:
    const Rows* rows
    Arena* arena  # NULL once the equations are prepared
    Jacobian jacobian
    double* inequality  # 1 for each such row, else 0
    double* equality
    double ridge
    double* row_weight  # set by the caller before factor_kkt; 0 for the objective
    double weight_cap  # set when a method starts; refine_kkt may lower it
    double* hessian_multipliers  # the multipliers that H was formed with
    double* dy
    double* dm
    double* slope  # J dy
    double* correction
    double* row_work
    double* term_work  # only for dense terms
    Point best  # the position to fall back on
    Point trial


cdef void start_kkt(Kkt* kkt, Arena* arena, const Rows* rows) noexcept nogil
# Comes before all that follows. A program whose rows are screened may never need it.
cdef int prepare_kkt(Kkt* kkt) except -1 nogil
cdef void evaluate_point(Kkt* kkt, Point* point) noexcept nogil
# As `measure`, and it forms the gradients at the point too, so that an earlier factor is of no more use.
cdef void measure_and_linearise(Kkt* kkt, Point* point) noexcept nogil
cdef int factor_kkt(Kkt* kkt, const Point* point, double ridge, Effort* effort) except -1 nogil
cdef void solve_kkt(Kkt* kkt, const double* dual_residual, const double* target) noexcept nogil
# Returns whether it has changed the step.
cdef bint refine_kkt(Kkt* kkt, const Point* point, const double* dual_residual, double wanted) noexcept nogil
cdef double guarded_step(Kkt* kkt, Point* point, double length) noexcept nogil
cdef int least_squares_point(Kkt* kkt, Point* point, Effort* effort) except -1 nogil
