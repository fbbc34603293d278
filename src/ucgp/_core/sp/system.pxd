from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.sp.form cimport Ratios
from ucgp._core.sp.pattern cimport NewtonPattern
from ucgp._core.sp.reduction cimport Reduction
from ucgp._core.sp.state cimport State


# Newton's equations for a reduced program, at `state`:
#     (H + diagonal + shift) dy + J^T dm = -right_side        dm_i = row_weight_i (J dy + target)_i
# H is the Hessian of the Lagrangian, and the shift is what it takes to make the matrix positive definite.
cdef struct System:
    const Reduction* plan
    const Ratios* form
    Effort* effort
    NewtonPattern pattern
    State state
    State trial
    State best
    double constant  # of the objective
    double noise  # the rounding in what try_step last returned
    double convex_above  # the violation above which the constraints' concave sides are left out of H
    double floor  # the log of a size under which the objective is judged absolutely

    const State* anchor  # NULL, or the point at which the program is condensed
    const double* proximal_centre  # unless NULL, the objective gains proximal_weight * |y - this|^2 / 2
    double proximal_weight

    double* row_weight  # the caller sets these four
    double* target
    double* diagonal
    double* right_side
    double* dy
    double* dm
    double* slope  # J dy

    double shift  # in units of `concavity`; 0 where none was needed
    bint growth_is_in_logs  # vanishing variables over the centre step like any other
    bint is_ill_conditioned  # a factor has failed beside very heavy rows, which are capped from then on
    double last_shift
    double first_shift  # the one to try first
    double* concavity  # the diagonal of the negative part of H
    double* hessian_multipliers  # what H puts on each row's gradient
    double* work
    double* centre  # the least-squares point of starts.pyx


cdef int start_system(System* system, Arena* arena, const Reduction* plan, Effort* effort) except -1 nogil
cdef void evaluate_system(System* system) noexcept nogil
cdef void measure_system(System* system) noexcept nogil
cdef bint factor_system(System* system, double ridge, bint may_shift) except -1 nogil
cdef void solve_system(System* system, double accuracy) noexcept nogil
cdef int report_state(System* system, const char* stage) except -1 nogil


cdef inline bint steps_in_x(const System* system, int variable) noexcept nogil:
    """Whether the variable's step is in exp(y). A proximal term, like a condensed program, is convex in y."""
    return system.plan.vanishing[variable] and system.proximal_centre == NULL and not (
        system.growth_is_in_logs and system.state.y[variable] > system.centre[variable]
    )
