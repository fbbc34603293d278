# Measures some of a program's rows at a design, with the derivatives that a step needs. Arrays of rows have
# a place for every row of the program.
from ucgp._core.base.memory cimport Arena
from ucgp._core.lp.elimination cimport Vectors
from ucgp._core.lp.square cimport Entries
from ucgp._core.slqp.residuals cimport RowResiduals
from ucgp._core.tape.sparse cimport Differentiator


# A random row's residual is its quantile at a level, or else its shortfall in probability.
cdef struct ChanceMeasure:
    const double* level
    const unsigned char* in_probability
    const unsigned char* in_scenario  # the rows whose variables have taken values; NULL for none
    const double* scenario  # those values, by part

cdef struct Iterate:
    const unsigned char* chosen  # the rows that were measured; the others have a residual of 0
    ChanceMeasure measure
    bint finite
    double* x  # and after it the graph's other nodes
    double* residual
    double* bulk  # the size of a row's terms
    double* risk  # the sum of the sizes of its random variables' weights
    unsigned char* kinked
    double* slope  # of a row's residual, by part
    double merit  # for the caller

cdef struct Evaluator:  # one for each thread
    Arena* arena
    const RowResiduals* rows
    Differentiator derivatives
    unsigned char* needed  # by inner node
    double* node_bulk
    double* weights  # room for one row's
    double* gradient
    Iterate* spare


cdef int open_evaluator(Evaluator* evaluator, Arena* arena, const RowResiduals* rows) except -1 nogil
cdef Iterate* new_iterate(Evaluator* evaluator, Arena* arena) except NULL nogil
# The iterate keeps `chosen` and the measure's arrays, and a copy of x.
cdef int evaluate(Evaluator* evaluator, Iterate* iterate, const unsigned char* chosen, ChanceMeasure measure,
                  const double* x) except -1 nogil
# The same into the evaluator's own iterate, which lasts until its next call of this or of row_sizes.
cdef Iterate* evaluated(Evaluator* evaluator, const unsigned char* chosen, ChanceMeasure measure,
                        const double* x) except NULL nogil
# What each chosen row's residual is small or large beside; 1 for the others. The array is new.
cdef double* row_sizes(Evaluator* evaluator, const unsigned char* chosen, ChanceMeasure measure,
                       const double* x) except NULL nogil
# The same where each bracket keeps this share of what cancels inside it.
cdef double* widened_sizes(Evaluator* evaluator, const unsigned char* chosen, ChanceMeasure measure,
                           const double* x, double share) except NULL nogil
# The chosen rows that do not hold, in a new array. A minimised row never does.
cdef unsigned char* missed_rows(Evaluator* evaluator, const unsigned char* chosen, ChanceMeasure measure,
                                const double* x) except NULL nogil
# That a chosen random row holds.
cdef double probability_at(Evaluator* evaluator, const Iterate* iterate, int row) except -1 nogil
# The variables that the chosen curved rows may depend on, in a new array.
cdef unsigned char* curved_variables(Evaluator* evaluator, const unsigned char* chosen) except NULL nogil
# Whether a row times a number of this sign is known to be convex, with its quantile at this level.
cdef bint is_convex_row(const RowResiduals* rows, int row, double sign, double level,
                        bint in_scenario) noexcept nogil
# Whether each curved row times its multiplier is known to be convex, with the quantiles at these levels.
cdef bint rows_are_convex(const RowResiduals* rows, ChanceMeasure measure, const double* multipliers,
                          const double* levels) noexcept nogil

cdef int differentiate(Evaluator* evaluator, const Iterate* iterate) except -1 nogil
# After differentiate: appends a row's gradient to `target`, each variable once.
cdef int append_gradient(Evaluator* evaluator, const Iterate* iterate, int row,
                         Vectors* target) except -1 nogil
# Of the rows, each times its multiplier, among the `chosen` variables.
cdef int lagrangian_hessian(Evaluator* evaluator, Arena* scratch, const Iterate* iterate,
                            const double* multipliers, const unsigned char* chosen,
                            Entries* hessian) except -1 nogil
