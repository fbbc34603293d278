# The distribution of S = sum of weights[t] * G_t, where the G_t are independent gamma(shapes[t], 1), or the
# constant 1 where shapes[t] is 0. Weights are finite, of either sign or zero; shapes are 0 or 1e-9 to 1e15.
#
# Set up once with `reserve_gamma_work(&work, arena, most_terms)` from contour.pxd; one GammaWork serves every
# row of a thread. The calls here allocate nothing, and `gradient` has `count` entries. `upper` speaks of
# Pr{S > x} in place of Pr{S <= x}. `hessian` may be NULL. Weights that are not finite give a NaN value.

from ucgp._core.gamma.contour cimport GammaWork


cdef struct GammaValue:
    double value
    double slope  # its derivative in the threshold, or for a quantile in the level


cdef bint is_valid_shape(double shape) noexcept nogil

# The probability or its logarithm; the slope of Pr{S <= x} is the density. `hessian` is square of side
# count + 1, the threshold last. At and beyond an edge of the support every derivative is 0.
# Where signs are mixed and the threshold equals the constant, the density is infinite for a total shape up
# to 1 and has no derivative up to 2. Derivatives in the threshold, constants and zero weights are then
# infinite (first) or NaN (second).
cdef GammaValue gamma_probability(GammaWork* work, int count, const double* weights, const double* shapes,
                                  double threshold, bint upper, bint logarithm, double* gradient,
                                  double* hessian) noexcept nogil

cdef GammaValue gamma_density(GammaWork* work, int count, const double* weights, const double* shapes,
                              double threshold, bint logarithm, double* gradient) noexcept nogil

# The quantile Q for 0 < level < 1. `gradient` gets m_t = E[G_t | S = Q] >= 0, and Q = sum weights[t] * m_t.
# `guess` is NaN, or best the sum of the new weights times the last m. `hessian` is square of side count, and
# always finite: 0 where there is none. Where every random weight is zero, Q has only one-sided derivatives,
# and m_t is the one on the side of the zero's sign.
cdef GammaValue gamma_quantile(GammaWork* work, int count, const double* weights, const double* shapes,
                               double level, bint upper, double guess, double* gradient,
                               double* hessian) noexcept nogil
