from libc.math cimport exp, fabs, log1p

from ucgp._core.base.memory cimport Arena
from ucgp._core.sp.form cimport Ratios

cdef enum:
    LOG_OF_UNDERFLOW = -746  # exp of less is 0

cdef double LOG_OF_EMPTY_SUM
cdef double LOG_OF_ZERO  # of a variable
cdef double VANISHED  # the log of a sum is under this if each of its terms has a variable at 0


# A point of a Ratios, with multipliers. The objective F = P - Q is treated as the row
# log(P + offset[0]) - log(Q + offset[1]), whose offsets make it 0 at some reference value of F.
cdef struct State:
    double* y
    double* value  # f_i(y)
    double* side  # log P_i and log Q_i of each curved row
    double* share  # the derivative of f_i in the log of each term; negative in Q
    double[2] objective  # log P and log Q of row 0, without the offsets
    double[2] offset  # as logs
    double loosening  # taken off every inequality's value

    double* multiplier
    double* dual_residual  # the gradient of the Lagrangian
    double* residual_scale  # for each variable, the sizes of what its dual residual sums
    double violation
    double gap
    double residual
    double error  # the worst of the three


cdef int start_state(State* state, Arena* arena, const Ratios* form) except -1 nogil
# With an anchor, the sides that `is_condensed` names are replaced by their monomials at it.
cdef void evaluate_state(const Ratios* form, State* state, const State* anchor) noexcept nogil
# Evaluates a point that may be far from the last, whose offsets could overflow, and centres its objective.
cdef void evaluate_centred(const Ratios* form, State* state, double floor) noexcept nogil
cdef void centre_objective(const Ratios* form, State* state, double floor) noexcept nogil
cdef void offset_objective(const Ratios* form, State* state, double plus, double minus) noexcept nogil
cdef void measure_state(const Ratios* form, State* state) noexcept nogil
# The last part of measure_state: `residual` and `error`, from the dual residuals.
cdef void total_errors(const Ratios* form, State* state) noexcept nogil
cdef void measure_violation(const Ratios* form, State* state) noexcept nogil
cdef double total_violation(const Ratios* form, const State* state) noexcept nogil
cdef void copy_state(const Ratios* form, const State* source, State* target) noexcept nogil
cdef void find_influence(const Ratios* form, const State* state, double* influence) noexcept nogil


cdef inline bint is_condensed(const Ratios* form, int row, int side) noexcept nogil:
    """What is not convex: every Q, and all of an equality or a function."""
    return side == 1 or form.rows.equality[row] or form.function[row] != NULL


cdef inline double exp_or_zero(double logarithm) noexcept nogil:
    """The library takes a slow path to report an underflow, and an empty side would cause one every time."""
    return 0.0 if logarithm < LOG_OF_UNDERFLOW else exp(logarithm)


cdef inline double add_logs(double a, double b) noexcept nogil:
    cdef double ratio = exp_or_zero(-fabs(a - b))
    return max(a, b) + log1p(ratio) if ratio != 0.0 else max(a, b)


cdef inline double objective_size(const State* state) noexcept nogil:
    return max(state.objective[0], state.objective[1])


cdef inline double objective_over(const State* state, double log_unit) noexcept nogil:
    return exp_or_zero(state.objective[0] - log_unit) - exp_or_zero(state.objective[1] - log_unit)


cdef inline bint is_below(const State* state, const State* other, double margin) noexcept nogil:
    return objective_over(state, other.side[0]) < objective_over(other, other.side[0]) - margin
