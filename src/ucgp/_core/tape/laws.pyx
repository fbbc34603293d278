"""Liu's uncertainty distributions, and the probability distributions that have exact forms."""

from libc.math cimport INFINITY, M_PI, cos, exp, fabs, isfinite, lgamma, log, log1p, sin, sqrt, tgamma

from ucgp._core.tape.special cimport normal_score, standard_gamma_quantile

cdef double LOGISTIC_SCALE = sqrt(3.0) / M_PI  # gives the logistic curve a deviation of 1
cdef double IGNORED_TAIL = 1e-4  # a variable counts as positive where it is negative with less probability
cdef double POLE_MARGIN = 1e-12  # this near to pi, the sine in a lognormal's mean is rounding error
cdef double SHAPE_STEP = 1e-5  # relative; about the cube root of the rounding error of a gamma quantile

NEGLIGIBLE = IGNORED_TAIL


cdef inline double real(number z) noexcept nogil:
    if number is double:
        return z
    else:
        return z.real


cdef inline number chained(number z, double value, double slope) noexcept nogil:
    """f(z), from f and its slope at the real part."""
    if number is double:
        return value
    else:
        return value + 1j * (slope * z.imag if z.imag != 0.0 else 0.0)


cdef inline number logarithm(number z) noexcept nogil:
    return chained(z, log(real(z)), 1.0 / real(z))


cdef inline number exponential(number z) noexcept nogil:
    cdef double value = exp(real(z))
    return chained(z, value, value)


cdef inline number root(number z) noexcept nogil:
    cdef double value = sqrt(real(z))
    return chained(z, value, 0.5 / value)


cdef bint is_valid(int law, int count, const double* p) noexcept nogil:
    cdef bint valid = True
    cdef int k
    for k in range(count):
        valid &= isfinite(p[k]) != 0
    if law == LINEAR or law == ZIGZAG or law == TRAPEZOIDAL:
        for k in range(1, count):
            valid &= p[k - 1] <= p[k]
        return valid
    if law == EMPIRICAL:
        for k in range(2, count, 2):
            valid &= (p[k - 2] < p[k] or p[0] == p[k - 2] == p[k] == p[count - 2]) and p[k - 1] <= p[k + 1]
        return valid and p[1] >= 0.0 and p[count - 1] <= 1.0
    return valid and p[count - 1] >= 0.0 and (p[0] > 0.0 or law not in (GAMMA, CHI_SQUARE, WEIBULL))


cdef number quantile(int law, int count, const number* p, number belief, number doubt) noexcept nogil:
    cdef number value
    if law == LINEAR:
        return doubt * p[0] + belief * p[1]
    if law == ZIGZAG:
        return p[0] + 2 * (p[1] - p[0]) * belief if real(belief) < 0.5 else p[2] - 2 * (p[2] - p[1]) * doubt
    if law == LOGISTIC or law == LOG_LOGISTIC:
        value = belief / doubt
        value = p[0] + LOGISTIC_SCALE * p[1] * logarithm(value)
        return value if law == LOGISTIC else exponential(value)
    if law == TRAPEZOIDAL:
        return trapezoid_quantile(count, p, belief, doubt)
    if law == EMPIRICAL:
        return empirical_quantile(count, p, belief, doubt)
    if law == GAUSSIAN or law == LOG_GAUSSIAN:
        value = p[0] + p[1] * standard_normal(belief, doubt)
        return value if law == GAUSSIAN else exponential(value)
    if law == EXPONENTIAL:
        return p[0] + p[1] * standard_exponential(belief, doubt)
    if law == WEIBULL:
        value = logarithm(standard_exponential(belief, doubt)) / p[0]
        return p[1] * exponential(value)
    value = p[0] if law == GAMMA else 0.5 * p[0]
    value = standard_gamma(value, belief, doubt)
    return p[1] * value if law == GAMMA else 2 * value


cdef inline number trapezoid_quantile(int count, const number* p, number belief, number doubt) noexcept nogil:
    """A triangle has three arguments, and one corner for both b and c."""
    cdef number a = p[0], b = p[1], c = p[count - 2], d = p[count - 1], twice_area = (d - a) + (c - b), square
    if real(twice_area) == 0.0:
        return doubt * a + belief * d
    if real(belief) <= (real(b) - real(a)) / real(twice_area):
        square = belief * (twice_area * (b - a))
        return a + root(square)
    if count == 4 and not real(doubt) < (real(d) - real(c)) / real(twice_area):
        return (a + b + belief * twice_area) / 2
    square = doubt * (twice_area * (d - c))
    return d - root(square)


cdef inline number empirical_quantile(int count, const number* p, number belief, number doubt) noexcept nogil:
    """The arguments are x1, alpha1, x2, alpha2 and so on. The ends carry what belief is left over."""
    cdef number ahead
    cdef int k
    for k in range(count - 4, -1, -2):
        if real(belief) > real(p[k + 1]):
            ahead = p[k + 3] - belief if real(belief) < 0.5 else (p[k + 3] - 1) + doubt
            if real(ahead) <= 0.0:
                return p[k + 2]
            return (p[k] * ahead + p[k + 2] * (belief - p[k + 1])) / (p[k + 3] - p[k + 1])
    return p[0]


cdef number standard_normal(number belief, number doubt) noexcept nogil:
    cdef double score = normal_score(real(belief), real(doubt)), slope
    if number is double:
        return score
    else:
        slope = sqrt(2 * M_PI) * exp(0.5 * score * score)
        return chained(belief, score, slope) if belief.real < 0.5 else chained(doubt, score, -slope)


cdef inline number standard_exponential(number belief, number doubt) noexcept nogil:
    if real(belief) < 0.5:
        return chained(belief, -log1p(-real(belief)), 1.0 / (1.0 - real(belief)))
    return -logarithm(doubt)


cdef inline number gamma_function(number z) noexcept nogil:
    cdef double value = tgamma(real(z)), step = SHAPE_STEP * real(z)
    return chained(z, value, value * (lgamma(real(z) + step) - lgamma(real(z) - step)) / (2 * step))


cdef inline number standard_gamma(number shape, number belief, number doubt) noexcept nogil:
    cdef double k = real(shape), value = standard_gamma_quantile(k, real(belief), real(doubt)), slope, change
    if number is double:
        return value
    else:
        change = belief.imag if belief.real < 0.5 else -doubt.imag
        if change != 0.0:
            change *= exp(lgamma(k) + value - (k - 1) * log(value)) if value > 0.0 else 0.0
        if shape.imag != 0.0:
            slope = standard_gamma_quantile(k * (1 + SHAPE_STEP), belief.real, doubt.real)
            slope -= standard_gamma_quantile(k * (1 - SHAPE_STEP), belief.real, doubt.real)
            change += shape.imag * slope / (2 * k * SHAPE_STEP)
        return value + 1j * change


cdef number mean(int law, int count, const number* p) noexcept nogil:
    cdef number total, b, c, d
    cdef int k
    if law == LINEAR:
        return (p[0] + p[1]) / 2
    if law == ZIGZAG:
        return (p[0] + 2 * p[1] + p[2]) / 4
    if law == LOG_LOGISTIC:
        b, c = sqrt(3.0) * p[1], p[0]
        if not real(b) < M_PI * (1 - POLE_MARGIN):
            return INFINITY
        if real(b) == 0.0:
            return exponential(c)
        return b * exponential(c) / chained(b, sin(real(b)), cos(real(b)))
    if law == TRAPEZOIDAL:
        b, c, d = p[1] - p[0], p[count - 2] - p[0], p[count - 1] - p[0]
        if real(d) == 0.0:
            return (p[0] + p[count - 1]) / 2
        return p[0] + (c * c + c * d + d * d - b * b) / (3 * (d + (c - b)))
    if law == EMPIRICAL:
        total = p[0] * p[1] + p[count - 2] * (1 - p[count - 1])
        for k in range(0, count - 2, 2):
            total = total + (p[k + 3] - p[k + 1]) * (p[k] + p[k + 2]) / 2
        return total
    if law == EXPONENTIAL:
        return p[0] + p[1]
    if law == LOG_GAUSSIAN:
        total = p[0] + p[1] * p[1] / 2
        return exponential(total)
    if law == WEIBULL:
        total = 1 + 1 / p[0]
        return p[1] * gamma_function(total)
    return p[0] * p[1] if law == GAMMA else p[0]


cdef double ignored_tail(double level) noexcept nogil:
    return min(level, 1.0 - level, IGNORED_TAIL)


cdef double reach(int law, int count, const double* p, double level, int end) noexcept nogil:
    cdef double side = 1.0 if end else -1.0, tail = ignored_tail(level)
    if law == LOGISTIC:
        return p[0] + side * fabs(LOGISTIC_SCALE * p[1] * log(level / (1.0 - level)))
    if law == GAUSSIAN:
        return p[0] - side * p[1] * normal_score(tail, 1.0 - tail)
    if law == LOG_LOGISTIC or law > GAUSSIAN:
        return INFINITY if end else p[0] if law == EXPONENTIAL else 0.0
    return p[count - (2 if law == EMPIRICAL else 1)] if end else p[0]


cdef int kinks(int law, int count, const double* p, double* beliefs) noexcept nogil:
    cdef double twice_area
    cdef int k
    if law == TRAPEZOIDAL:
        twice_area = (p[count - 1] - p[0]) + (p[count - 2] - p[1])
        if twice_area == 0.0:
            return 0
        beliefs[0], beliefs[1] = (p[1] - p[0]) / twice_area, 1.0 - (p[count - 1] - p[count - 2]) / twice_area
        return count - 2
    if law != EMPIRICAL:
        return 0
    for k in range(count // 2):
        beliefs[k] = p[2 * k + 1]
    return count // 2
