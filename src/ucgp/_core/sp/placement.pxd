from ucgp._core.base.memory cimport Arena
from ucgp._core.sp.prepared cimport Prepared
from ucgp._core.table cimport Problem


# The rows that hold some free variable, as a problem in those variables alone, with no objective.
cdef struct Placement:
    Prepared* outer
    int most_iterations  # of phase 1; 0 for the usual number
    unsigned char* free  # the variables that it was built for; NULL until then
    Problem problem  # its own rows include the bounds of the free variables
    int* term_source
    double* start  # the logs of the last values that were found
    bint has_start
    Prepared inner


# `placement` comes in zeroed, and lives in outer.pattern. `arena` is its to empty.
cdef void start_placement(Placement* placement, Prepared* outer, Arena* arena,
                          int most_iterations) noexcept nogil
# Moves the free variables of x to where the rows with them hold. If it cannot, x stays as it was.
cdef bint place_free_variables(Placement* placement, const unsigned char* free, double* x) except -1 nogil
