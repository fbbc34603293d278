# What a solve is given and what it leaves, whichever engine does it.
from libc.math cimport INFINITY, NAN

from ucgp._core.effort cimport INFEASIBLE
from ucgp._core.table cimport Problem


cdef struct TreeSettings:
    bint prove
    double gap  # relative; 0 for the usual one
    long long node_limit  # 0 for none
    int threads  # also for a large factor; 0 counts as 1

cdef struct Settings:
    int method
    double tolerance
    double time_limit  # seconds for each point
    long long max_steps
    const double* x0  # NULL, or where a signomial program starts; NaN for no opinion
    int starts  # 0 for the usual number
    unsigned long long seed
    TreeSettings tree

# What a solve leaves. The arrays have one entry for each variable, own term or own row.
cdef struct Outcome:
    int status
    int method
    double objective
    double gap
    double bound  # proved to be at most the minimum: inf if INFEASIBLE, NaN if INVALID
    double violation  # after INFEASIBLE, the least factor, less 1, that loosens every row enough
    double* x
    double* term_weights  # these four are filled by report_duals
    double* multipliers
    double* lower_multipliers
    double* upper_multipliers
    long long nodes  # of a tree search; this and the next two stay 0 without one
    bint interrupted  # Ctrl-C ended it
    unsigned char* needs_bounds  # whether a missing bound of this variable withheld the proof


cdef inline TreeSettings tree_settings(object given) except *:
    """From a `TreeOptions`, or None."""
    if given is None:
        return TreeSettings(False, 0.0, 0, 0)
    return TreeSettings(given[0], given[1], given[2], given[3])


cdef inline void fill_with_nan(int count, double* target) noexcept nogil:
    cdef int k
    for k in range(count):
        target[k] = NAN


cdef inline int end_without_point(const Problem* problem, Outcome* outcome, int status) noexcept nogil:
    outcome.status = status
    outcome.objective = outcome.gap = outcome.violation = NAN
    outcome.bound = INFINITY if status == INFEASIBLE else NAN
    fill_with_nan(problem.rows.variables, outcome.x)
    return status


cdef inline void end_without_duals(const Problem* problem, Outcome* outcome) noexcept nogil:
    fill_with_nan(problem.own_terms, outcome.term_weights)
    fill_with_nan(problem.own_rows, outcome.multipliers)
    fill_with_nan(problem.rows.variables, outcome.lower_multipliers)
    fill_with_nan(problem.rows.variables, outcome.upper_multipliers)


cdef inline double log_rounding() noexcept nogil:
    """How far exp(log(x)) may be from x, relatively: half a unit in the last place of a log near 700."""
    return 1e-13


cdef inline double dual_bound(double objective, double gap, double residual) noexcept nogil:
    """The dual value of weights that balance but for `residual`, which is allowed for at distance 1."""
    return objective * max(0.0, 1.0 - gap - residual - log_rounding())


cdef inline void snap_to_bounds(int count, const double* lower, const double* upper,
                                double* x) noexcept nogil:
    """A variable at its bound should not miss it by a rounding."""
    cdef double below = 1.0 - log_rounding(), above = 1.0 + log_rounding()
    cdef int j
    for j in range(count):
        if lower[j] * below <= x[j] <= lower[j] * above:
            x[j] = lower[j]
        elif upper[j] * below <= x[j] <= upper[j] * above:
            x[j] = upper[j]
