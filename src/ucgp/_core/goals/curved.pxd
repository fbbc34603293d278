from ucgp._core.goals.state cimport Sequence
from ucgp._core.slqp.penalty cimport LocalMinimum


# The best design found for weights of which some, or some held rows, are curved; `proved` says whether no
# other does better. With the rank HARD, the weights are on the constraints themselves.
cdef LocalMinimum* solve_curved(Sequence* s, const double* weights, int rank, bint* proved) except NULL nogil
# Moves these variables of s.x off zero at no loss. Returns whether they all could be.
cdef bint lift_off_zero(Sequence* s, const unsigned char* wanted) except -1 nogil
# Measures these rows by their quantiles from now on.
cdef int measure_in_units(Sequence* s, const unsigned char* chosen) except -1 nogil
