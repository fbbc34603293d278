from ucgp._core.goals.state cimport Sequence


# Whether x keeps the constraints and what the finished priorities reached.
cdef bint keeps_priorities(Sequence* s, const double* x) except -1 nogil
# Makes x the incumbent if it does, and is the best so far for the priority in hand. `sequence` is a Sequence.
cdef int offer_design(void* sequence, const double* x) except -1 nogil
