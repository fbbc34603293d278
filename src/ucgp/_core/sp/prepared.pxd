from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.outcome cimport Settings
from ucgp._core.sp.answer cimport Answer
from ucgp._core.sp.form cimport FullProgram
from ucgp._core.sp.local cimport Local
from ucgp._core.sp.reduction cimport Reduction
from ucgp._core.table cimport Problem


# A problem at one point's numbers, in the forms that the methods take. All is kept while the signs stay.
cdef struct Prepared:
    # The owner sets these.
    const Problem* problem
    const Settings* settings
    Effort* effort
    Arena* pattern  # the owner may reuse this, and then sets `whole` to NULL
    Arena* scratch
    int most_coupled  # terms in a row whose pairs enter the Hessian

    const double* coefficient
    const double* shape
    signed char* signature  # each term's sign, doubled if it is random
    FullProgram* whole

    # These three cost far more to set up, and wait for load_methods.
    Reduction* plan
    Local* local
    Answer* answer


# Returns whether the program was built afresh, which empties `pattern`.
cdef bint load_program(Prepared* prepared, const double* coefficient, const double* shape) except -1 nogil
# After load_program. Returns whether they were set up afresh; the system then has no centre yet.
cdef bint load_methods(Prepared* prepared) except -1 nogil
# Carries the local solve's point to `answer`, and returns what check_answer does.
cdef bint check_state(Prepared* prepared, bint solved) noexcept nogil
