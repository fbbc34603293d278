from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.outcome cimport Outcome, Settings
from ucgp._core.sp.answer cimport Answer
from ucgp._core.sp.form cimport Whole
from ucgp._core.sp.local cimport Local
from ucgp._core.sp.reduction cimport Reduction
from ucgp._core.table cimport Problem


cdef enum:
    KEPT_MINIMA = 2  # a sweep follows the best one's rival too, which may overtake it

cdef struct Minimum:  # in the whole program's terms, so that it outlives a change of signs
    double* y
    double* multiplier
    double objective
    double unit  # in which two objectives are compared
    double floor
    double violation
    int method

cdef struct Prepared:  # all that depends on the signs
    Whole whole
    Reduction plan
    Local local
    Answer answer

# Solves one problem for any coefficients, again and again.
cdef struct Search:
    const Problem* problem
    const Settings* settings
    Effort* effort
    Arena* pattern  # the owner may reuse this, and then calls forget_pattern
    Arena* scratch
    const double* coefficient  # of the point being solved
    const double* shape

    Prepared* prepared
    signed char* kind  # each term's sign, doubled if it is random, as prepared
    double* searched  # the coefficients of the last full search
    double* guess  # the logs of a start for the next full search
    bint has_guess
    Minimum[KEPT_MINIMA] minima  # the best first
    Minimum[KEPT_MINIMA] earlier
    int found
    Minimum nearest  # the best point that is no minimum
    Minimum fading  # where an objective with negative terms fell to 0; a lower minimum may yet exist
    bint found_fading
    bint answer_is_best
    bint found_failure  # some start ended neither at a minimum nor infeasible


cdef Search* new_search(Arena* lasting, Arena* pattern, Arena* scratch, const Problem* problem,
                        const Settings* settings, Effort* effort) except NULL nogil
cdef void restart(Search* search) noexcept nogil
cdef void start_from(Search* search, const double* x) noexcept nogil
cdef int solve_signomial(Search* search, const double* coefficient, const double* shape,
                         Outcome* outcome) except -1 nogil
cdef void write_signomial_duals(Search* search, Outcome* outcome) noexcept nogil


cdef inline void forget_pattern(Search* search) noexcept nogil:
    if search != NULL:
        search.prepared = NULL
