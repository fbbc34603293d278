# The terms of one row while it is lifted, in the variables over their units.
from ucgp._core.base.memory cimport Arena
from ucgp._core.bnb.lifted cimport Affine, Lifted
from ucgp._core.bnb.squares cimport Quadratic


cdef struct Monomials:
    Lifted* form
    bint prefers_logs
    int count
    int negative  # how many terms are
    bint all_positive  # the variables are
    double* sign
    double* log  # of the size of each term's coefficient
    int* start  # into the next two
    int* variable  # ascending within a term
    double* power

    # Scratch.
    int* other_start
    int* other_variable
    double* other_power
    int* place  # -1 for each variable
    int* listed
    double* lowest
    int* uses
    Quadratic quadratic


cdef Monomials* new_monomials(Arena* arena, Lifted* form, bint prefers_logs) except NULL nogil
# The terms from `first` to before `end` that vary, and the constant if it is not 0.
cdef void read_monomials(Monomials* terms, int first, int end, double constant) noexcept nogil
# Divides a constraint by powers of positive variables, where that leaves fewer products and powers.
cdef void clear_denominators(Monomials* terms) noexcept nogil
cdef bint is_polynomial(const Monomials* terms) noexcept nogil
cdef double largest_log(const Monomials* terms) noexcept nogil
cdef Affine log_of_monomial(Monomials* terms, int term) noexcept nogil
# The sum over exp(size). If it is only to be small, a convex quadratic part becomes a sum of squares.
cdef Affine sum_of_monomials(Monomials* terms, double size, bint is_minimised) noexcept nogil
