from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.outcome cimport Outcome, Settings
from ucgp._core.sp.geometric_part cimport GeometricPart
from ucgp._core.sp.prepared cimport Prepared
from ucgp._core.sp.search cimport Search
from ucgp._core.table cimport Problem


cdef struct SignomialMemory:  # zeroed at first
    Arena lasting
    Arena geometric
    Arena placement

# Solves a problem that is not geometric, for any coefficients and bounds, again and again.
cdef struct Signomial:
    SignomialMemory* memory
    Prepared prepared
    GeometricPart* part  # NULL until it is built for the signs at hand
    Search search


# Takes over `memory` from any earlier one. The owner may reuse `pattern`, and then calls forget_pattern.
cdef Signomial* new_signomial(SignomialMemory* memory, Arena* pattern, Arena* scratch, const Problem* problem,
                              const Settings* settings, Effort* effort) except NULL nogil
cdef void release_signomial(SignomialMemory* memory) noexcept nogil
# Makes the next solve a full search that begins at x; or, for NULL, as the settings say.
cdef void restart_signomial(Signomial* solver, const double* x) noexcept nogil
# The coefficients are finite. Writes a point unless the status is INFEASIBLE or INVALID, and a bound if it is
# OPTIMAL.
cdef int solve_signomial(Signomial* solver, const double* coefficient, const double* shape,
                         Outcome* outcome) except -1 nogil
# After OPTIMAL or LOCALLY_OPTIMAL, while the coefficients and shapes of the solve are still there.
cdef void write_signomial_duals(Signomial* solver, Outcome* outcome) noexcept nogil


cdef inline void forget_pattern(Signomial* solver) noexcept nogil:
    if solver != NULL:
        solver.prepared.whole = NULL
