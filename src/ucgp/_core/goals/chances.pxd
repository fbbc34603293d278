# A priority with shortfalls in probability. The sequence's measure has its random goals as quantiles.
from ucgp._core.goals.state cimport Sequence
from ucgp._core.slqp.evaluation cimport ChanceMeasure
from ucgp._core.slqp.penalty cimport LocalMinimum

cdef extern from *:
    "#define UCGP_FLAT 1e-8"
    const double FLAT "UCGP_FLAT"  # a probability too small to follow

# The random rows that bear on a local minimum.
cdef struct Bearing:
    unsigned char* chosen
    double* reached  # their levels there
    int uneven  # how many variables those have whose quantile is far from convex


cdef LocalMinimum* by_quantiles(Sequence* s, const double* weights, const double* x, ChanceMeasure measure,
                                bint rough) except NULL nogil
cdef LocalMinimum* by_probabilities(Sequence* s, const double* weights, const double* x,
                                    double radius) except NULL nogil
# From x as it is, so that a goal that is flat there is given up.
cdef LocalMinimum* downhill(Sequence* s, const double* weights, const double* x,
                            double radius) except NULL nogil
# The weighted goals whose deviation is a shortfall.
cdef unsigned char* random_goals(Sequence* s, const double* weights) except NULL nogil
cdef double* probabilities_reached(Sequence* s, const unsigned char* chosen,
                                   const double* x) except NULL nogil
# Whether a goal is proved to fail at every design, even with its random variables at their kindest.
cdef bint is_hopeless(Sequence* s, int row, const double* x) except -1 nogil

cdef int find_bearing(Sequence* s, const double* weights, const LocalMinimum* best,
                      Bearing* bearing) except -1 nogil
# The best design for one draw of the random variables; `state` is that of the generator.
cdef double* drawn_start(Sequence* s, const double* weights, const LocalMinimum* best, const Bearing* bearing,
                         unsigned long long* state) except NULL nogil
# The best design if each variable is as lucky as its row is now. A low probability is often best with all
# staked on one variable, and this finds the one.
cdef double* staked_start(Sequence* s, const double* weights, const LocalMinimum* best,
                          const Bearing* bearing) except NULL nogil
