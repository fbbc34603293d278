# One point of a program: its numbers, and the box that its bounds and domains leave.
from ucgp._core.base.memory cimport Arena
from ucgp._core.domains cimport Domain
from ucgp._core.outcome cimport Settings
from ucgp._core.table cimport Problem


cdef struct Instance:
    const Problem* problem
    const Settings* settings
    const double* coefficient
    const double* shape
    int variables
    Domain* domain  # this and the next three, of each variable
    double* lower
    double* upper
    unsigned char* zero_allowed  # never under a negative power
    int discrete_count
    int* discrete
    double* constant  # of each own row: its constant terms, less its right-hand side
    double* constant_error  # what rounding may have done to that
    double gap  # relative


# Returns INVALID or INFEASIBLE if the numbers alone say so, and else -1. Set `shape` and `settings` first.
cdef int read_instance(Instance* instance, Arena* arena, const Problem* problem, const double* coefficient,
                       const double* lower, const double* upper) except -2 nogil
# The term at x, where a variable may be 0 or negative.
cdef double term_value(const Instance* instance, int term, const double* x) noexcept nogil
# The value of a discrete variable's domain that is nearest to x, within its bounds.
cdef double nearest_value(const Instance* instance, int j, double x) noexcept nogil


cdef inline bint is_positive(const Instance* instance, int j) noexcept nogil:
    return instance.lower[j] > 0.0 or (instance.lower[j] == 0.0 and not instance.zero_allowed[j])


cdef inline bint varies(const Instance* instance, int term) noexcept nogil:
    cdef const int* start = instance.problem.rows.term_start
    return instance.coefficient[term] != 0.0 and start[term + 1] > start[term]
