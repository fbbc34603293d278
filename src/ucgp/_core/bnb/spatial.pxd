# Branching on the arguments of nonconvex relations.
from ucgp._core.bnb.worker cimport Split, Worker


# Scores each quantity by the errors of the relations that read it, at the LP's point. Returns the largest.
cdef double score_errors(Worker* worker) noexcept nogil
# Of the best quantity that is still wide enough; or no split. A discrete column's ends are not on its values.
cdef Split split_range(Worker* worker) noexcept nogil
# Whether a relation's estimate lacks a bound. If so, notes the variables that have none.
cdef bint note_missing_bounds(Worker* worker) noexcept nogil
