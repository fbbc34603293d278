# What a solve is given and what it leaves, whichever engine does it.
from libc.math cimport NAN

from ucgp._core.table cimport Problem


cdef struct Settings:
    int method
    double tolerance
    double time_limit  # seconds for each point
    long long max_steps
    const double* x0  # NULL, or where a signomial program starts; NaN for no opinion
    int starts  # 0 for the usual number
    unsigned long long seed

# What a solve leaves. The arrays have one entry for each variable, own term or own row.
cdef struct Outcome:
    int status
    int method
    double objective
    double gap
    double violation  # after INFEASIBLE, the least factor, less 1, that loosens every row enough
    double* x
    double* term_weights  # these four are filled by report_duals
    double* multipliers
    double* lower_multipliers
    double* upper_multipliers


cdef inline void fill_with_nan(int count, double* target) noexcept nogil:
    cdef int k
    for k in range(count):
        target[k] = NAN


cdef inline int end_without_point(const Problem* problem, Outcome* outcome, int status) noexcept nogil:
    outcome.status = status
    outcome.objective = outcome.gap = outcome.violation = NAN
    fill_with_nan(problem.rows.variables, outcome.x)
    return status


cdef inline void end_without_duals(const Problem* problem, Outcome* outcome) noexcept nogil:
    fill_with_nan(problem.own_terms, outcome.term_weights)
    fill_with_nan(problem.own_rows, outcome.multipliers)
    fill_with_nan(problem.rows.variables, outcome.lower_multipliers)
    fill_with_nan(problem.rows.variables, outcome.upper_multipliers)


cdef inline void keep_within_bounds(const Problem* problem, double* x) noexcept nogil:
    """A variable at its bound should not miss it by a rounding."""
    cdef int j
    for j in range(problem.rows.variables if problem.rows.count > problem.own_rows else 0):
        if problem.lower[j] * (1.0 - 1e-13) <= x[j] <= problem.lower[j] * (1.0 + 1e-13):
            x[j] = problem.lower[j]
        elif problem.upper[j] * (1.0 - 1e-13) <= x[j] <= problem.upper[j] * (1.0 + 1e-13):
            x[j] = problem.upper[j]
