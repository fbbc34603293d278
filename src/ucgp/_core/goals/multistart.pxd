# Solves one curved priority from several starts, until one is proved the best or they run out.
from ucgp._core.goals.state cimport Designs, Sequence
from ucgp._core.slqp.penalty cimport LocalMinimum


cdef struct Multistart:
    Sequence* s
    const double* weights
    unsigned char* chosen  # the rows with a weight
    unsigned char* random  # those of them whose deviation is a shortfall
    bint has_random
    bint has_objective  # whether the weight is on a true objective
    bint geometric  # whether the priority is known to be a geometric program
    LocalMinimum* best  # NULL at first
    bint proved
    Designs minima  # every local one that was found


cdef int open_multistart(Multistart* m, Sequence* s, const double* weights) except -1 nogil
cdef int add_design(Sequence* s, Designs* designs, double* x) except -1 nogil
# Whether a descent from x heads straight for a design that meets every goal; that is then the best.
cdef bint meets_all_nearby(Multistart* m, const double* x) except -1 nogil
# One local search. Returns whether the priority is settled, by a proof or a limit.
cdef bint try_start(Multistart* m, const double* x) except -1 nogil
# After try_start: the further starts that random rows call for. `last` is the last start tried.
cdef int try_chance_starts(Multistart* m, const double* last) except -1 nogil
# Whether a shortfall has gone on falling until the best design dwarfs the goal's target.
cdef bint has_outgrown(const Multistart* m) noexcept nogil
