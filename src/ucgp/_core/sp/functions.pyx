"""Exp rows and gamma rows, as changes to the terms of a ratio of sums.

exp(S) <= m is S + L- <= L+, where L+ - L- = log m and L+ L- = 1, so that both sides stay positive.
A quantile is the sum of its weights times their conditional means, which are also its gradient.
"""

from libc.math cimport INFINITY, NAN, exp, fabs, log, sqrt

from ucgp._core.base.memory cimport doubles, take_zeroed, zero_doubles
from ucgp._core.base.simd cimport dot
from ucgp._core.gamma.contour cimport reserve_gamma_work
from ucgp._core.gamma.distribution cimport GammaValue, gamma_quantile

cdef enum:
    LONGEST_HESSIAN = 2000

cdef double LONGEST_ODDS = 600.0  # as a log
cdef double ODDS_STEP = 1e-6  # for second derivatives in the log-odds


cdef Function* new_exponential(Arena* arena) except NULL nogil:
    return <Function*>take_zeroed(arena, 1, sizeof(Function))


cdef Function* new_quantile(Arena* arena, int count, const signed char* sign, bint has_odds,
                            double level) except NULL nogil:
    cdef Function* function = <Function*>take_zeroed(arena, 1, sizeof(Function))
    cdef int positive = 0, t
    for t in range(count):
        positive += sign[t] > 0
    function.count, function.has_odds = count, has_odds
    function.home, function.mixed = 1 if positive else -1, 0 < positive < count
    function.log_odds = 0.0 if has_odds else log(level / (1.0 - level))
    function.shapes, function.weights = doubles(arena, count), doubles(arena, count)
    function.means, function.other_means = zero_doubles(arena, count), doubles(arena, count)
    if count <= LONGEST_HESSIAN:
        function.hessian = doubles(arena, count * count)
    reserve_gamma_work(&function.work, arena, count)
    return function


cdef double find_quantile(Function* function, double log_odds, double* means, double* hessian) noexcept nogil:
    """Fills `means`, and returns the slope in the log-odds. The smaller tail keeps all its digits."""
    cdef double tail = 1.0 / (1.0 + exp(min(fabs(log_odds), LONGEST_ODDS)))
    cdef double guess = dot(function.count, function.weights, function.means)
    guess = guess if guess != 0.0 else NAN
    cdef GammaValue found = gamma_quantile(&function.work, function.count, function.weights, function.shapes,
                                           tail, log_odds > 0.0, guess, means, hessian)
    return fabs(found.slope) * tail * (1.0 - tail) + 0.0 * found.value


cdef inline double log_of_part(double argument) noexcept nogil:
    """log L+; log L- is its negative."""
    cdef double size = log(0.5 * (fabs(argument) + sqrt(argument * argument + 4.0)))
    return size if argument > 0.0 else -size


cdef void adjust_logs(Function* function, int size, const signed char* sign, double* logs) noexcept nogil:
    """Turns the logs of the row's monomials into the logs of what they add to their sides."""
    cdef int t
    function.argument = logs[size - 1]
    if function.count == 0:
        logs[size - 1] = log_of_part(function.argument)
        logs[size - 2] = -logs[size - 1]
        return
    if function.has_odds:
        function.log_odds, logs[size - 1] = function.argument, -INFINITY
    function.shift = -INFINITY
    for t in range(function.count):
        function.shift = max(function.shift, logs[t])
    for t in range(function.count):
        function.weights[t] = sign[t] * exp(logs[t] - function.shift)
    function.slope = find_quantile(function, function.log_odds, function.means, NULL)
    for t in range(function.count):
        logs[t] += log(max(function.means[t], 1e-300)) + 0.0 * function.slope


cdef inline double weight_unit(const Function* function, const double* side) noexcept nogil:
    """What a weight of 1 is beside the side that holds the quantile."""
    return exp(function.shift - (max(side[0], side[1]) if function.mixed else side[function.home < 0]))


cdef void adjust_shares(const Function* function, int size, const double* side, double* share) noexcept nogil:
    """Turns the terms' signed shares into the row's derivatives in their logs."""
    cdef double root
    if function.count == 0:
        root = sqrt(function.argument * function.argument + 4.0)
        share[size - 1] /= root
        share[size - 2] /= -root
    elif function.has_odds:
        share[size - 1] = function.slope * weight_unit(function, side)


cdef void adjust_curvature(Function* function, int size, const double* side, double multiplier,
                           bint odds_vary, double* by_term, double* by_pair) noexcept nogil:
    """Completes the Hessian, as weights on each term's a a^T and each pair's (a - b)(a - b)^T.

    `by_term` comes in as the multiplier times the shares. A quantile is homogeneous in its weights, so its
    Hessian in their logs, less that diagonal, has rows that sum to 0: it is a sum over pairs.
    """
    cdef double square, part
    if function.count == 0:
        square, part = function.argument * function.argument + 4.0, exp(log_of_part(function.argument))
        by_term[size - 1] *= 2.0 / (square * part)
        by_term[size - 2] *= -2.0 * part / square
        return
    cdef int count = paired_terms(function), t, u
    cdef const double* weights = function.weights
    cdef double unit = multiplier * weight_unit(function, side)
    if count > 1:
        find_quantile(function, function.log_odds, function.other_means, function.hessian)
    for t in range(count):
        for u in range(t):
            by_pair[0] = -unit * weights[t] * function.hessian[t * count + u] * weights[u]
            by_pair += 1
    if not odds_vary:
        return
    unit /= ODDS_STEP
    part = find_quantile(function, function.log_odds + ODDS_STEP, function.other_means, NULL)
    by_term[size - 1] = unit * (part - function.slope)
    for t in range(count):
        part = unit * weights[t] * (function.other_means[t] - function.means[t])
        by_pair[t] = -part
        by_term[t] += part
        by_term[size - 1] += part
