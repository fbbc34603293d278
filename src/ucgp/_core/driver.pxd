from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.engine cimport Engine
from ucgp._core.gp.rows cimport Rows
from ucgp._core.table cimport Problem


cdef struct Settings:
    int method
    double tolerance
    double time_limit  # seconds for each point
    long long max_steps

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

# One solver's state between points. It belongs to one thread at a time.
cdef struct Driver:
    const Problem* problem
    Settings settings
    Effort effort
    Outcome outcome

    Arena lasting
    Arena pattern  # all that depends on which coefficients are 0
    Arena scratch
    signed char* sign  # of each coefficient, as the pattern was built
    bint all_positive
    bint geometric
    Rows rows  # without the absent terms
    int* present  # for each of its terms, the problem's term, or -1 for a stand-in; NULL if none is absent
    Engine* engine
    double* proof  # NULL, or the weights that last proved a point infeasible
    double proof_offset


cdef int start_driver(Driver* driver, const Problem* problem, Settings settings) except -1 nogil
cdef void stop_driver(Driver* driver) noexcept nogil
cdef int solve_point(Driver* driver, const double* coefficient, bint in_batch) except -1 nogil
cdef void report_duals(Driver* driver) noexcept nogil
cdef int list_essential_terms(const Driver* driver, int* terms) noexcept nogil
