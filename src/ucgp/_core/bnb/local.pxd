# Solves an instance within a box, with no regard to discreteness, by the continuous engines.
from ucgp._core.base.memory cimport Arena
from ucgp._core.bnb.incumbent cimport Incumbent
from ucgp._core.bnb.instance cimport Instance
from ucgp._core.continuous cimport Driver
from ucgp._core.outcome cimport Outcome
from ucgp._core.table cimport Problem


cdef struct LocalSolver:
    const Instance* instance
    Problem sizes  # the program in the sizes of its variables
    Driver driver
    Outcome answer  # in the instance's own variables; its bound holds in the whole box
    bint is_convex  # the last box's program was, so that its answer is the best there

    double* lower  # the box, which the caller sets
    double* upper
    double* side  # 1 or -1 for each variable, or 0 where it is held at 0
    double* coefficient
    double* size_lower
    double* size_upper
    double* start
    double* held  # the discrete values of the last design that was tried, and its start
    bint has_tried


# `local` comes in zeroed, and must not move. Its box is the instance's.
cdef int start_local(LocalSolver* local, Arena* arena, const Instance* instance) except -1 nogil
cdef void stop_local(LocalSolver* local) noexcept nogil
# From x, which may be NULL or hold NaN, and `starts` starts in all (0 for the usual number).
cdef int solve_in_box(LocalSolver* local, const double* x, int starts) except -1 nogil
# Holds each discrete variable at the value nearest to x, solves for the others, and offers the answer.
# Returns a bound on the objective of the designs with those values that could still be an improvement.
cdef double try_design(LocalSolver* local, Incumbent* incumbent, const double* x) except? -1.0 nogil
# After a solve whose discrete variables have their values.
cdef int offer_answer(LocalSolver* local, Incumbent* incumbent) except -1 nogil
# Whether x is so far along an endless domain that rounding it changes no term beyond the tolerance.
cdef bint is_past_steps(const Instance* instance, int j, double x) noexcept nogil
cdef double first_past_steps(const Instance* instance, int j) noexcept nogil
