from ucgp._core.base.clock cimport Clock
from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.gram cimport Gram
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.rows cimport Rows


# Newton's equations, which the interior-point method and the Newton finish share:
#     (H + ridge) dy + J^T dm = -dual_residual        dm_i = stiffness_i (J dy + target)_i
# H is the Hessian of the Lagrangian and J holds the rows' gradients.
cdef struct Kkt:
    const Rows* rows
    Gram gram  # the terms of the curved rows, then every row's gradient
    int first_gradient
    int* place  # for each entry of a curved row's term, the entry of the gradient that it adds to
    double ridge
    double* row_weight  # set by the caller before factor_kkt; 0 for the objective
    double weight_cap  # set when a method starts; refine_kkt may lower it
    double* hessian_multipliers  # the multipliers that H was formed with
    double* dy
    double* dm
    double* slope  # J dy
    double* correction
    Point best  # the position to fall back on
    Point trial


cdef int start_kkt(Kkt* kkt, Arena* arena, const Rows* rows) except -1 nogil
cdef int list_vectors(Kkt* kkt, Arena* arena) except -1 nogil
cdef void linearise(Kkt* kkt, const double* share) noexcept nogil
cdef int factor_kkt(Kkt* kkt, const Point* point, double ridge, Clock* clock) except -1 nogil
cdef void solve_kkt(Kkt* kkt, const double* dual_residual, const double* target) noexcept nogil
cdef void refine_kkt(Kkt* kkt, const Point* point, const double* dual_residual, double wanted) noexcept nogil
cdef double guarded_step(Kkt* kkt, Point* point, double length) noexcept nogil
cdef int least_squares_point(Kkt* kkt, Point* point, Clock* clock) except -1 nogil
