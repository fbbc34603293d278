from ucgp._core.base.memory cimport Arena
from ucgp._core.gamma.contour cimport GammaWork


# What makes a row more than a sum. Arrays passed to the functions below start at the row's first term.
cdef struct Function:
    int count  # random terms, which come first; 0 in an exp row
    bint has_odds  # the row's last term is the odds of the level
    int home  # the side that holds the quantile, as a sign; with `mixed`, both do
    bint mixed
    double log_odds
    double* shapes
    GammaWork work

    # The last evaluation. The weights are the random terms over exp(shift).
    double argument  # the log of the last term
    double shift
    double* weights
    double* means  # E[G_t | the sum is at its quantile]
    double slope  # of the quantile in the log-odds
    double* hessian  # NULL for a row too long to keep one
    double* other_means


cdef Function* new_exponential(Arena* arena) except NULL nogil
cdef Function* new_quantile(Arena* arena, int count, const signed char* sign, bint has_odds,
                            double level) except NULL nogil
cdef void adjust_logs(Function* function, int size, const signed char* sign, double* logs) noexcept nogil
cdef void adjust_shares(const Function* function, int size, const double* side, double* share) noexcept nogil
cdef void adjust_curvature(Function* function, int size, const double* side, double multiplier,
                           bint odds_vary, double* by_term, double* by_pair) noexcept nogil


cdef inline int paired_terms(const Function* function) noexcept nogil:
    """The random terms, if their Hessian is kept. Pairs run (1, 0), (2, 0), (2, 1), ...; then the odds'."""
    return function.count if function.hessian != NULL else 0
