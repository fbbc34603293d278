# The random part of a row: S = the sum of weights[k] * variable k, for the kinds that have an exact law.
from ucgp._core.gamma.contour cimport GammaWork


cdef enum Family:
    NORMAL_FAMILY  # independent standard normal variables
    GAMMA_FAMILY  # independent gamma(shape, 1) variables
    FOREIGN_FAMILY  # one variable, whose law only a callback knows

# Replaces levels by their quantiles, or values by the probabilities below them.
ctypedef int (*ForeignLaw)(void* context, const double* arguments, bint inverse, int count,
                           double* numbers) except -1 nogil

cdef struct Law:
    int family
    int count
    const double* shapes
    double* scratch  # room for three numbers for each variable
    # A single variable is (location + scale * the standard one) ** power, and is not negative under a power.
    bint single
    double location, scale, power
    double step  # of the differences that give its density; see prepare_law
    ForeignLaw foreign
    void* context
    const double* arguments

# The caller sets `gradient` and `hessian`, which may be NULL. They are by the weights; the Hessian of a
# probability has a last row and column for the threshold.
cdef struct LawValue:
    double value
    double slope  # of a probability by the threshold, or of a quantile by the level
    double* gradient
    double* hessian


cdef int prepare_law(Law* law, GammaWork* work) except -1 nogil
cdef int law_quantile(const Law* law, GammaWork* work, const double* weights, double level,
                      LawValue* found) except -1 nogil
# Pr{S <= threshold}, for weights that are not all zero.
cdef int law_probability(const Law* law, GammaWork* work, const double* weights, double threshold,
                         LawValue* found) except -1 nogil
cdef int variable_quantile(const Law* law, GammaWork* work, int variable, double level,
                           double* value) except -1 nogil
# Whether the quantile is known to be convex in weights of these signs, where 0 stands for either.
cdef bint quantile_is_convex(const Law* law, const signed char* signs, double level) noexcept nogil
