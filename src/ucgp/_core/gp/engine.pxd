from ucgp._core.base.memory cimport Arena
from ucgp._core.effort cimport Effort
from ucgp._core.gp.interior cimport Interior
from ucgp._core.gp.kkt cimport Kkt
from ucgp._core.gp.newton cimport Newton
from ucgp._core.gp.point cimport Point
from ucgp._core.gp.presolve cimport Presolve
from ucgp._core.gp.rows cimport Rows
from ucgp._core.gp.screening cimport Screen


# Solves one pattern of exponents, again and again as the owner rewrites rows.log_coefficient.
# Every row has a term, every coefficient is finite, and an equality has one term.
cdef struct Engine:
    const Rows* rows
    const unsigned char* zero_allowed
    Arena* arena  # lives as long as the engine
    Arena* scratch  # its owner may reuse this between solves
    Effort* effort
    double tolerance
    double aim  # the methods go on to this error while they can

    # The answer, in the original rows.
    Point answer
    double* weight  # of each term
    int method  # that gave it
    int essential  # terms that keep the infimum from being attained
    bint objective_vanishes

    Presolve plan
    Kkt kkt
    Point point  # in the reduced rows
    Interior* interior
    Newton* newton
    Screen* screen  # NULL unless the rows are many
    double* ray  # NULL, or a direction in which some terms vanish and none grows
    bint rays_known
    unsigned char* nonvanishing  # reduced terms known not to vanish along any ray
    unsigned char* unmoved  # reduced variables that no ray moves
    double* residual_scale  # 1 / each variable's largest exponent
    bint cuts_are_last_resort  # they then get few pivots, for a large LP could take hours
    bint warm  # `point` is the solution for earlier coefficients
    int warm_failures  # of late; enough of them send warm starts to the interior-point method


cdef Engine* new_engine(Arena* arena, Arena* scratch, const Rows* rows, const unsigned char* zero_allowed,
                        double tolerance, Effort* effort) except NULL nogil
# Loads the coefficients, and leaves the engine as new_engine would make it for them. False if it cannot.
cdef bint restart_engine(Engine* engine, double tolerance) except -1 nogil
# Makes the next attempt warm, from a solution of a program with the same variables and nearly the same rows.
cdef void seed_engine(Engine* engine, const double* x, const double* multiplier) noexcept nogil
cdef int reduce_program(Engine* engine) except -1 nogil
cdef int attempt_cold(Engine* engine, int method) except -1 nogil
cdef int resume(Engine* engine) except -1 nogil
cdef int attempt_warm(Engine* engine, int method) except -1 nogil
cdef int faster_method(const Engine* engine) noexcept nogil
cdef int place_faint_variables(Engine* engine) except -1 nogil


cdef inline bint holds_essential_term(const Engine* engine, int row) noexcept nogil:
    cdef int term
    for term in range(engine.rows.row_start[row], engine.rows.row_start[row + 1]):
        if engine.plan.vanishing.essential[term]:
            return True
    return False
