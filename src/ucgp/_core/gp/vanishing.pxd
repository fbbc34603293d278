from ucgp._core.base.memory cimport Arena
from ucgp._core.gp.equalities cimport Elimination


cdef enum Fate:  # of a term
    KEPT, DEFINITION, PUSHED, ZEROED, ALONG_RAY

cdef struct Push:  # a variable whose terms all fall as it moves one way
    int variable
    int direction  # -1 or 1
    bint to_zero  # it may reach exactly 0
    int end  # its terms are those of `pushed_terms` before this, from the last push's end on

# Terms that can be made as small as wished while no other term changes. The program is solved
# without them, and they are then made small enough.
cdef struct Vanishing:
    unsigned char* fate
    int count
    Push* pushes
    int push_count
    int* pushed_terms
    const double* ray  # NULL, or a direction in which the ALONG_RAY terms fall
    double* allowance  # for each term, the log of the size that it may keep
    unsigned char* essential  # for each term: the optimum needs it at 0, which no point gives


cdef int find_vanishing(Vanishing* vanishing, Arena* arena, const Elimination* elimination,
                        const unsigned char* zero_allowed, const double* ray) except -1 nogil
cdef int shrink_vanishing(Vanishing* vanishing, const Elimination* elimination, const double* multiplier,
                          double* y) noexcept nogil
