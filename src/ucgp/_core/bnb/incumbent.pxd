# The best design so far, and the objective that a node must be able to beat.
from libc.math cimport INFINITY

from ucgp._core.base.memory cimport Arena
from ucgp._core.bnb.instance cimport Instance
from ucgp._core.outcome cimport Outcome


cdef struct Incumbent:
    const Instance* instance
    Outcome design  # its objective is inf while there is none; its status FAILED unless an engine gave it
    double cutoff
    double allowance  # how far a bound may lie under the design's objective and still prove it
    bint is_frozen  # it takes no design, so that a test can set the cut-off


cdef int start_incumbent(Incumbent* incumbent, Arena* arena, const Instance* instance) except -1 nogil
# Takes x if it meets every row and is better. Its discrete variables have their values.
cdef bint offer_point(Incumbent* incumbent, const double* x) noexcept nogil
# The largest share by which x misses a sum's row, or inf if that is beyond the tolerance.
cdef double worst_violation(const Instance* instance, const double* x, double tolerance) noexcept nogil
# Whether an engine's answer with this objective should replace the design.
cdef bint is_improvement(const Incumbent* incumbent, double objective) noexcept nogil
# Takes an engine's answer, duals included.
cdef void take_answer(Incumbent* incumbent, const Outcome* answer) noexcept nogil
# Takes the other's design if it is better.
cdef void merge_incumbent(Incumbent* incumbent, const Incumbent* other) noexcept nogil
cdef void set_cutoff(Incumbent* incumbent) noexcept nogil
cdef void copy_design(const Instance* instance, const Outcome* source, Outcome* target) noexcept nogil


cdef inline bint has_design(const Incumbent* incumbent) noexcept nogil:
    return incumbent.design.objective < INFINITY
