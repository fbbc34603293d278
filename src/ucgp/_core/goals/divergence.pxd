from ucgp._core.goals.state cimport Sequence
from ucgp._core.slqp.penalty cimport LocalMinimum


# Minimises a true objective from x, in new units each time that the design has changed its size. Where it
# never stops, the status is UNBOUNDED or UNATTAINED.
cdef LocalMinimum* follow_objective(Sequence* s, const double* weights, const double* x) except NULL nogil
# Whether a quotient or an exponential in a priced row is too small for a descent to feel. It may then be
# vanishing, and the minimum is not proved.
cdef bint has_faint_term(Sequence* s, const LocalMinimum* found) except -1 nogil
# Whether it has, and some variable is far from its unit too: the least value is then only neared.
cdef bint has_run_away(Sequence* s, const LocalMinimum* found) except -1 nogil
# Moves s.x, if it must and can, to a design of the region at which these rows have values.
cdef int enter_domain(Sequence* s, const unsigned char* chosen) except -1 nogil
# A design near x with no zeros, if the region has one: a root has no slope there, and a product none but 0.
cdef double* off_zero(Sequence* s, const double* x) except NULL nogil
