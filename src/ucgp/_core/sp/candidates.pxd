from ucgp._core.base.memory cimport Arena
from ucgp._core.sp.prepared cimport Prepared


cdef enum:
    KEPT_MINIMA = 2  # a sweep follows the best one's rival too, which may overtake it

cdef struct Candidate:  # a point in the whole program's terms, so that it outlives a change of signs
    double* y
    double* multiplier
    double objective
    double unit  # in which two objectives are compared
    double floor
    double violation  # NaN until it holds a point
    int method

# What the descents for one point have reached.
cdef struct Findings:
    Prepared* prepared
    Candidate[KEPT_MINIMA] minima  # the best first
    int found
    Candidate nearest  # the best point that is no minimum
    Candidate fading  # where an objective with negative terms fell to 0; a lower minimum may yet exist
    double to_beat  # a minimum above this is no answer: `nearest` is feasible, and as low
    bint answer_is_best  # prepared.answer holds minima[0]
    bint found_failure  # some descent ended neither at a minimum nor infeasible


cdef int start_candidate(Candidate* candidate, Arena* arena, const Prepared* prepared) except -1 nogil
cdef int start_findings(Findings* findings, Arena* arena, Prepared* prepared) except -1 nogil
cdef void clear_findings(Findings* findings) noexcept nogil

# These three take the point that check_state left in prepared.answer.
cdef void store(const Prepared* prepared, Candidate* candidate) noexcept nogil
cdef void rank_minimum(Findings* findings) noexcept nogil
cdef bint is_nearer(const Findings* findings) noexcept nogil

# Each puts a candidate back: where a local solve starts, or into prepared.answer.
cdef void return_to(Prepared* prepared, const Candidate* candidate) noexcept nogil
cdef void answer_with(Prepared* prepared, const Candidate* candidate, bint solved) noexcept nogil
