from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.engine cimport Engine
from ucgp._core.gp.rows cimport Rows
from ucgp._core.outcome cimport Outcome, Settings
from ucgp._core.table cimport Problem


cdef struct Geometric:
    # The owner sets these.
    const Problem* problem
    const Settings* settings
    const signed char* sign  # of each coefficient
    Arena* arena  # emptied for each new engine
    Arena* scratch
    Effort* effort

    Engine* engine  # the owner clears this when a sign changes, or the rows of the bounds
    bint restarts  # the owner sets this for a next solve that owes nothing to earlier ones
    bint starts_from_outcome  # or this for a new engine that starts from the optimum and duals in `outcome`
    Rows rows  # without the absent terms
    int* present  # for each of its terms, the problem's term, or -1 for a stand-in; NULL if none is absent
    double* proof  # NULL, or the weights that last proved a point infeasible
    double proof_offset  # -inf for a proof that is not to be used


cdef int solve_as_geometric(Geometric* self, const double* coefficient, bint in_batch,
                            Outcome* outcome) except -1 nogil
cdef void write_geometric_duals(const Geometric* self, Outcome* outcome) noexcept nogil
cdef int list_essential_terms(const Geometric* self, int* terms) noexcept nogil
