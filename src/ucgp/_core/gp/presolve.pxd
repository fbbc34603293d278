from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.equalities cimport Elimination
from ucgp._core.gp.opposites cimport Opposites
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.rows cimport Rows
from ucgp._core.gp.vanishing cimport Vanishing


cdef struct Origin:  # of a reduced row
    int row
    double scale  # the reduced f is this times the original

cdef struct Twin:  # one of several rows with the same exponents, which one reduced row stands for
    int reduced_row
    int term  # its first kept term
    Origin origin

# Every decision rests on the exponents, so one presolve serves all the points of a sweep.
# The exceptions are opposite rows, and sums that repeat exactly; load_coefficients checks those.
cdef struct Presolve:
    Opposites opposites
    const Rows* original  # opposites.rows
    Elimination elimination
    Vanishing vanishing
    Rows reduced
    bint objective_vanishes
    double* largest_power  # of each original variable
    int* variable_source
    double* variable_scale  # the original y is this times the reduced
    int* term_source  # -1 for the constant that stands for a vanished objective
    Origin* origin
    Twin* twins
    int twin_count


cdef int presolve(Presolve* plan, Arena* arena, const Rows* original, const unsigned char* zero_allowed,
                  const double* ray) except -1 nogil
cdef bint load_coefficients(Presolve* plan) noexcept nogil
# Like load_coefficients, but True only if the plan is then just what `presolve` would make of them.
cdef bint reload_as_new(Presolve* plan, Arena* scratch, const Rows* original) except -1 nogil
cdef int restore_point(Presolve* plan, const Point* reduced, Point* point) noexcept nogil
cdef void restore_duals(const Presolve* plan, double* weight, double* multiplier) noexcept nogil
cdef void largest_powers(const Rows* rows, const unsigned char* fate, double* largest) noexcept nogil
