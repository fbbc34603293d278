"""A quantile of the sum of term * gamma(shape, 1) is at most 1: at a level, or at the last term's odds.

The quantile is the sum of the weights times their conditional means, which are also its gradient.
"""

from libc.math cimport INFINITY, NAN, exp, fabs, log, sqrt

from ucgp._core.base.memory cimport Arena, copy, doubles, take_zeroed, zero_doubles
from ucgp._core.base.simd cimport dot
from ucgp._core.functions.kind cimport FunctionState, Ratio, is_constant, only_negative
from ucgp._core.gamma.contour cimport GammaWork, reserve_gamma_work
from ucgp._core.gamma.distribution cimport GammaValue, gamma_quantile, is_valid_shape

cdef enum:
    MOST_COUPLED = 2000  # random terms; the Hessian of more would take gigabytes as pairs, and is left out

cdef double LONGEST_ODDS = 600.0  # as a log: the tail must stay a normal double
cdef double ODDS_STEP = 1e-4  # of central differences in the log-odds, which then keep about eight digits
cdef double LEAST_MEAN = 1e-300  # a mean that underflows still needs a log


cdef struct QuantileState:
    int home  # the side that holds the quantile, as a sign; with `mixed`, both do
    bint mixed
    double log_odds
    GammaWork work

    # The last evaluation. The weights are the random terms over exp(shift).
    double shift
    double* weights
    double* means  # E[G_t | the sum is at its quantile]
    double slope  # of the quantile in the log-odds
    double* hessian
    double* other_means


cdef void describe(RowKind* kind, const char* name) noexcept:
    kind.name, kind.right_hand_side = name, 1.0
    kind.is_costly = kind.has_shapes = kind.is_homogeneous = True
    kind.is_valid, kind.is_convex, kind.relax = has_valid_shapes, is_convex, relax
    kind.start, kind.find_parts = start, find_parts
    kind.find_slopes, kind.find_curvature = find_slopes, find_curvature


describe(&QUANTILE_AT_LEVEL, "gamma quantile at a level")
describe(&QUANTILE_AT_ODDS, "gamma quantile at odds")
QUANTILE_AT_ODDS.arguments, QUANTILE_AT_ODDS.couples_argument = 1, True
QUANTILE_AT_ODDS.is_valid = has_valid_shapes_and_odds


cdef bint has_valid_shapes(int size, const double* coefficient, const double* shape) noexcept nogil:
    cdef int term
    for term in range(size):
        if not is_valid_shape(shape[term]):
            return False
    return True


cdef bint has_valid_shapes_and_odds(int size, const double* coefficient, const double* shape) noexcept nogil:
    return coefficient[size - 1] > 0.0 and has_valid_shapes(size, coefficient, shape)


cdef inline bint has_fixed_level(const Ratio* row) noexcept nogil:
    return row.function.kind.arguments == 0 or is_constant(row, row.size - 1)


cdef bint is_convex(const Ratio* row) noexcept nogil:
    """Known only for one random term, whose part is a multiple of it."""
    return (row.function.random == 1 and has_fixed_level(row)
            and only_negative(row, row.size - row.function.kind.arguments) >= 0)


cdef int relax(const Ratio* row, double* logs) noexcept nogil:
    """By Cantelli's inequality, the quantile is at least mean - deviation / sqrt(odds).

    The deviation of a sum is at most the sum of the deviations, and a positive term may be left out.
    """
    cdef const FunctionState* function = row.function
    cdef int end = row.size - function.kind.arguments, limit = only_negative(row, end), term
    cdef const QuantileState* quantile = <QuantileState*>function.state
    cdef double log_odds = row.log_coefficient[end] if end < row.size else quantile.log_odds, least
    if limit < function.random or not has_fixed_level(row):
        return -1
    copy(end, row.log_coefficient, logs)
    for term in range(function.random):
        least = function.shapes[term] - sqrt(function.shapes[term]) * exp(-0.5 * log_odds)
        logs[term] += log(least) if least > 0.0 else -INFINITY
    for term in range(end, row.size):
        logs[term] = -INFINITY
    return limit


cdef int start(FunctionState* function, Arena* arena, const signed char* sign, int turn,
               double level) except -1 nogil:
    cdef QuantileState* quantile = <QuantileState*>take_zeroed(arena, 1, sizeof(QuantileState))
    cdef int count = function.random, positive = 0, t
    for t in range(count):
        positive += sign[t] > 0
    quantile.home, quantile.mixed = 1 if positive else -1, 0 < positive < count
    quantile.log_odds = 0.0 if function.kind.arguments else log(level / (1.0 - level))
    quantile.weights, quantile.means = doubles(arena, count), zero_doubles(arena, count)
    quantile.other_means = doubles(arena, 2 * count)
    function.coupled = count if count <= MOST_COUPLED else 0
    quantile.hessian = doubles(arena, function.coupled * function.coupled)
    reserve_gamma_work(&quantile.work, arena, count)
    function.argument_sign[0], function.state = quantile.home, quantile
    return 0


cdef double find_quantile(FunctionState* function, double log_odds, double* means,
                          double* hessian) noexcept nogil:
    """Fills `means`, and returns the slope in the log-odds. The smaller tail keeps all its digits."""
    cdef QuantileState* quantile = <QuantileState*>function.state
    cdef double tail = 1.0 / (1.0 + exp(min(fabs(log_odds), LONGEST_ODDS)))
    cdef double guess = dot(function.random, quantile.weights, quantile.means)
    guess = guess if guess != 0.0 else NAN
    cdef GammaValue found = gamma_quantile(&quantile.work, function.random, quantile.weights, function.shapes,
                                           tail, log_odds > 0.0, guess, means, hessian)
    return fabs(found.slope) * tail * (1.0 - tail) + 0.0 * found.value


cdef void find_parts(FunctionState* function, int size, const signed char* sign, double* logs) noexcept nogil:
    cdef QuantileState* quantile = <QuantileState*>function.state
    cdef int t
    if function.kind.arguments:
        quantile.log_odds, logs[size - 1] = logs[size - 1], -INFINITY
    quantile.shift = -INFINITY
    for t in range(function.random):
        quantile.shift = max(quantile.shift, logs[t])
    for t in range(function.random):
        quantile.weights[t] = sign[t] * exp(logs[t] - quantile.shift)
    quantile.slope = find_quantile(function, quantile.log_odds, quantile.means, NULL)
    for t in range(function.random):
        logs[t] += log(max(quantile.means[t], LEAST_MEAN)) + 0.0 * quantile.slope


cdef inline double weight_unit(const QuantileState* quantile, const double* side) noexcept nogil:
    """What a weight of 1 is beside the side that holds the quantile."""
    return exp(quantile.shift - (max(side[0], side[1]) if quantile.mixed else side[quantile.home < 0]))


cdef void find_slopes(const FunctionState* function, int size, const double* side,
                      double* share) noexcept nogil:
    cdef const QuantileState* quantile = <QuantileState*>function.state
    if function.kind.arguments:
        share[size - 1] = quantile.slope * weight_unit(quantile, side)


cdef void find_curvature(FunctionState* function, int size, const double* side, double multiplier,
                         bint argument_varies, double* by_term, double* by_pair) noexcept nogil:
    """A quantile is homogeneous, so its Hessian in the logs, less the slopes, has rows that sum to 0."""
    cdef QuantileState* quantile = <QuantileState*>function.state
    cdef int count = function.coupled, t, u
    cdef const double* weights = quantile.weights
    cdef double unit = multiplier * weight_unit(quantile, side), mixed
    if count > 1:
        find_quantile(function, quantile.log_odds, quantile.other_means, quantile.hessian)
    for t in range(count):
        for u in range(t):
            by_pair[0] = -unit * weights[t] * quantile.hessian[t * count + u] * weights[u]
            by_pair += 1
    if not argument_varies:
        return
    cdef double* above = quantile.other_means
    cdef double* below = quantile.other_means + function.random
    unit /= 2.0 * ODDS_STEP
    by_term[size - 1] = unit * (find_quantile(function, quantile.log_odds + ODDS_STEP, above, NULL)
                                - find_quantile(function, quantile.log_odds - ODDS_STEP, below, NULL))
    for t in range(count):
        mixed = unit * weights[t] * (above[t] - below[t])
        by_pair[t] = -mixed
        by_term[t] += mixed
        by_term[size - 1] += mixed
