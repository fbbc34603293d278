from ucgp._core.base.memory cimport Arena


# S = constant + scale * X, where X is the sum of weights[t] * G_t, and the last integral over it.
# Arrays hold one entry more than there are terms: a further constant, which stands for the threshold.
cdef struct GammaWork:
    int count
    const double* shapes
    double* weights  # under 2 in size; 0 for a constant
    double scale  # a power of two; 0 where nothing is random
    double constant, constant_error  # together to twice the precision; NaN for a bad weight
    double mean, variance, total_shape  # of X
    double least, greatest  # of the weights and 0

    # With U = Pr{X > x} and T the tail that was integrated, the derivatives of U in the weights are
    # T * unit * first[t], then T * unit^2 * second[t] in one of them and the further constant.
    int side  # 1 where T is the upper tail, -1 the lower
    double log_tail, unit
    double* first
    double* second

    double* rates
    double* tilted_means
    double* padded_shapes
    double* ratios
    double* lanes
    long long integrals, panels  # the work done so far


cdef int reserve_gamma_work(GammaWork* work, Arena* arena, int most_terms) except -1 nogil
cdef void load(GammaWork* work, int count, const double* weights, const double* shapes) noexcept nogil

# Whether x is inside the support; if not, only `side` and `log_tail` are set. `pairs`, unless NULL, gets
# the lower triangle of the second derivatives of U in the weights over T * unit^2, in rows of `stride`.
cdef bint integrate(GammaWork* work, double x, double* pairs, size_t stride) noexcept nogil
