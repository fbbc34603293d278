from ucgp._core.base.memory cimport Arena
from ucgp._core.outcome cimport Outcome
from ucgp._core.sp.candidates cimport KEPT_MINIMA, Candidate, Findings
from ucgp._core.sp.prepared cimport Prepared


# Chooses where descents start, for one point after another.
cdef struct Search:
    Prepared* prepared
    Findings findings  # its minima are followed to the next point
    Candidate[KEPT_MINIMA] earlier
    double* searched  # at the last full search: the coefficients, then the logs of the bound rows'
    double* guess  # the logs of a start for the next full search
    bint has_guess
    bint guess_is_x0
    double* start  # of the descent at hand, in the reduced variables
    int proximal_descents  # in this search
    double bound  # the caller's: a minimum that reaches it ends the search


cdef int start_search(Search* search, Arena* arena, Prepared* prepared) except -1 nogil
# Forgets all minima. The next search begins at x, unless that is NULL.
cdef void restart_search(Search* search, const double* x) noexcept nogil
# Whether the loaded point calls for more than following the last one's minima.
cdef bint needs_full_search(const Search* search) noexcept nogil
# For the loaded point. Writes a point unless the status is INFEASIBLE.
cdef int run_search(Search* search, Outcome* outcome) except -1 nogil
