"""Probabilities, densities and quantiles of a gamma sum, from the integrals of contour.pyx."""

from libc.math cimport INFINITY, NAN, copysign, exp, expm1, fabs, isfinite, isnan, log, log1p, signbit, sqrt

from ucgp._core.base.memory cimport clear
from ucgp._core.gamma.contour cimport GammaWork, integrate, load

cdef enum:
    MOST_QUANTILE_STEPS = 200  # bisection alone would need about 64
    CHEAP_PAIRS = 8  # terms, whose Hessian costs less at every step than one more integral at the end

cdef double LEAST_SHAPE = 1e-9  # with less, nearly all the mass is under the least double
cdef double GREATEST_SHAPE = 1e15  # with more, the deviation has under half the digits of the mean
cdef double LOG_OF_HALF = -0.7  # log1p is the more exact under it, and expm1 over it
cdef double LEAST_LOG = -700.0  # of a normal double, with room for a factor
cdef double DEEPEST_STEP = -690.0  # as a log: one that leaves x a normal double
cdef double LEAST_ROOT = 1e-290  # the saddle point is near 1 / x, and must not overflow
cdef double LEAST_MIXED_ROOT = 1e-120  # with weights of both signs, the integrand loses a smaller x
cdef double AT_FLOOR = 1.01  # times either: allows for rounding in the middle of a bracket
cdef double NEARLY_LINEAR = 0.1  # a curvature under which a step may cross 0, as no power of x could
cdef double SHRINKING = -0.5  # the log of a ratio, under which x + x * expm1 would cancel
cdef double LAST_CHANGE = 3e-8  # the root and the means are then corrected, which leaves its square
cdef double LAST_CHANGE_FOR_HESSIAN = 1e-9  # which is not corrected
cdef double NEARLY_DONE = 1e-2  # a change after which the next integral is often the last
cdef double SMOOTH_SHAPE = 4.0  # from this total the density has the derivatives at 0 that a step assumes
cdef double SMALL_STEP = 1e-7  # relative to x, so that its square is rounding
cdef double EXACT_RESIDUAL = 1e-15  # the rounding in the log of a tail
cdef double EXACT_STEP = 4e-16  # two units in the last place of x
cdef double[4] HASTINGS = [2.30753, 0.27061, 0.99229, 0.04481]  # his normal quantile, good to 3e-3

# The equation in x: log Pr{sign * X > sign * x} = target, where the target is at most log(1/2).
cdef struct QuantileEquation:
    int sign
    double target
    double low, high  # a bracket of the root
    double floor  # the least size of x that the integrals tell from 0


cdef bint is_valid_shape(double shape) noexcept nogil:
    return shape == 0.0 or LEAST_SHAPE <= shape <= GREATEST_SHAPE


cdef inline double standardised(const GammaWork* work, double threshold) noexcept nogil:
    cdef double excess = (threshold - work.constant) - work.constant_error
    if work.scale == 0.0:
        return INFINITY if excess >= 0.0 else -INFINITY
    return excess / work.scale


cdef inline bint is_finite(const GammaWork* work) noexcept nogil:
    return isfinite(work.constant)


cdef inline double log_probability(const GammaWork* work, int side) noexcept nogil:
    if side == work.side:
        return work.log_tail
    return log1p(-exp(work.log_tail)) if work.log_tail < LOG_OF_HALF else log(-expm1(work.log_tail))


cdef inline double exp_times(double logarithm, double factor) noexcept nogil:
    """exp(logarithm) * factor, even where the first alone would underflow."""
    return exp(logarithm) * factor if logarithm > LEAST_LOG else exp(logarithm + log(factor))


cdef GammaValue gamma_probability(GammaWork* work, int count, const double* weights, const double* shapes,
                                  double threshold, bint upper, bint logarithm, double* gradient,
                                  double* hessian) noexcept nogil:
    cdef int side = 1 if upper else -1, t, u
    cdef size_t stride = <size_t>count + 1
    cdef GammaValue result = GammaValue(NAN, 0.0)
    load(work, count, weights, shapes)
    cdef bint valid = is_finite(work) and not isnan(threshold)
    cdef bint inside = valid and integrate(work, standardised(work, threshold), hessian, stride)
    if valid and logarithm:
        result.value = log_probability(work, side)
    elif valid:
        result.value = exp(work.log_tail) if side == work.side else -expm1(work.log_tail)
    if not inside:
        clear(count, gradient)
        if hessian != NULL:
            clear(stride * stride, hessian)
        return result

    cdef double unit = work.unit / work.scale, entry
    cdef double factor = side * exp_times(work.log_tail - (result.value if logarithm else 0.0), unit)
    for t in range(count):
        gradient[t] = factor * work.first[t]
    result.slope = -factor * work.first[count]
    if hessian == NULL:
        return result
    for t in range(count):
        hessian[count * stride + t] = -work.second[t]
    hessian[count * stride + count] = work.second[count]
    for t in range(count + 1):
        for u in range(t + 1):
            entry = factor * hessian[t * stride + u] * unit
            if logarithm:
                entry -= (gradient[t] if t < count else result.slope) * (
                    gradient[u] if u < count else result.slope)
            hessian[t * stride + u] = hessian[u * stride + t] = entry
    return result


cdef GammaValue gamma_density(GammaWork* work, int count, const double* weights, const double* shapes,
                              double threshold, bint logarithm, double* gradient) noexcept nogil:
    cdef int t
    load(work, count, weights, shapes)
    clear(count, gradient)
    if not is_finite(work) or isnan(threshold):
        return GammaValue(NAN, 0.0)
    if not integrate(work, standardised(work, threshold), NULL, 0):
        return GammaValue(-INFINITY if logarithm else 0.0, 0.0)
    cdef double unit = work.unit / work.scale, hazard = unit * work.first[count]
    cdef double value = work.log_tail + log(hazard) if logarithm else exp_times(work.log_tail, hazard)
    cdef double factor = (1.0 if logarithm else value) / work.first[count]
    for t in range(count):
        gradient[t] = factor * work.second[t] * unit
    return GammaValue(value, -factor * work.second[count] * unit)


cdef QuantileEquation bracket_root(const GammaWork* work, double level, bint upper) noexcept nogil:
    cdef QuantileEquation equation
    equation.sign = 1 if upper == (level <= 0.5) else -1
    equation.target = log(min(level, 1.0 - level))
    equation.floor = LEAST_MIXED_ROOT if work.least < 0.0 < work.greatest else LEAST_ROOT
    # Bernstein's inequality bounds the far side, and Cantelli's the near one.
    cdef double top = work.greatest if equation.sign > 0 else -work.least
    cdef double far = sqrt(-2.0 * equation.target * work.variance) - top * equation.target
    cdef double near = sqrt(work.variance)
    equation.low = work.mean - (near if equation.sign > 0 else far)
    equation.high = work.mean + (far if equation.sign > 0 else near)
    if work.least == 0.0:
        equation.low = max(equation.low, 0.0)
    if work.greatest == 0.0:
        equation.high = min(equation.high, 0.0)
    return equation


cdef double cold_guess(const GammaWork* work, const QuantileEquation* equation) noexcept nogil:
    """Wilson and Hilferty's quantile of a gamma variable with the sum's first three moments."""
    cdef double third = 0.0, root = sqrt(-2.0 * equation.target), deviation = sqrt(work.variance)
    cdef int t
    for t in range(work.count):
        third += work.shapes[t] * work.weights[t] * work.weights[t] * work.weights[t]
    cdef const double* c = HASTINGS
    cdef double z = root - (c[0] + c[1] * root) / (1.0 + root * (c[2] + c[3] * root))
    cdef double skew = third / (3.0 * work.variance * deviation)
    cdef double shift = equation.sign * z - skew
    return work.mean + deviation * shift * (1.0 + skew * shift * (1.0 + skew * shift / 3.0))


cdef double safeguarded(QuantileEquation* equation, double x) noexcept nogil:
    """x if it is inside the bracket; else 0, where the density may have a cusp, or the middle in scale."""
    if 0.0 < fabs(x) < equation.floor:
        x = copysign(equation.floor, x)
    if not equation.low < x < equation.high:
        if equation.low < 0.0 < equation.high:
            x = 0.0
        else:
            x = sqrt(max(fabs(equation.low), equation.floor)) * sqrt(max(fabs(equation.high), equation.floor))
            x = copysign(x, equation.low + equation.high)
    return x


cdef inline double power_step(double x, double newton, double curvature) noexcept nogil:
    """The root of a + b |x|^power fitted to two derivatives, whose ratio times `newton` is `curvature`.

    It converges cubically, and is right both in an exponential tail and beside the edge of the support.
    """
    cdef double growth = newton / x + curvature  # power * newton / x
    cdef bint is_linear = fabs(newton) > fabs(x) and fabs(curvature) < NEARLY_LINEAR
    if is_linear or not (isfinite(growth) and growth > -1.0):
        return x + newton / (1.0 + 0.5 * curvature if fabs(curvature) < 1.0 else 1.0)
    cdef double log_ratio = newton / x * (log1p(growth) / growth if growth != 0.0 else 1.0)
    return x + x * expm1(log_ratio) if log_ratio > SHRINKING else x * exp(max(log_ratio, DEEPEST_STEP))


cdef void conditional_means(const GammaWork* work, double shift, double* means) noexcept nogil:
    """E[G_t | X = x + shift / unit], to first order in the shift from the last integral's x."""
    cdef double density = work.first[work.count], mean
    cdef int t
    for t in range(work.count):
        if work.weights[t] == 0.0 or (work.rates[t] == 0.0 and density == INFINITY):
            means[t] = work.shapes[t] if work.shapes[t] > 0.0 else 1.0
        else:
            mean = means[t] = work.first[t] / density
            if shift != 0.0:
                means[t] += shift * (mean * work.second[work.count] - work.second[t]) / density


cdef void quantile_hessian(const GammaWork* work, double* hessian) noexcept nogil:
    """Turns the second derivatives of the probability into those of its level set."""
    cdef size_t count = work.count, t, u
    cdef double density = work.first[count], factor = work.unit / work.scale / density, entry, mean, mixed
    for t in range(count):
        mean = work.first[t] / density
        mixed = work.second[t] - mean * work.second[count]
        for u in range(t + 1):
            entry = hessian[t * count + u] - mean * work.second[u] - work.first[u] / density * mixed
            entry *= factor
            if work.shapes[t] == 0.0 or work.shapes[u] == 0.0 or not isfinite(entry):
                entry = 0.0
            hessian[t * count + u] = hessian[u * count + t] = entry


cdef GammaValue find_root(GammaWork* work, QuantileEquation* equation, double x, double* means,
                          double* hessian) noexcept nogil:
    """The root, and the reciprocal of the density there."""
    cdef double log_tail, residual, hazard, shift = 0.0, curvature, newton, following, change = INFINITY
    cdef double enough = LAST_CHANGE if hessian == NULL else LAST_CHANGE_FOR_HESSIAN
    cdef double* pairs = NULL
    cdef int count = work.count, _step
    for _step in range(MOST_QUANTILE_STEPS):
        pairs = hessian if change < NEARLY_DONE or count <= CHEAP_PAIRS else NULL
        if not integrate(work, x, pairs, count):
            return GammaValue(NAN, 0.0)
        log_tail = log_probability(work, equation.sign)
        residual = log_tail - equation.target
        hazard = exp(work.log_tail - log_tail) * work.first[count]
        shift = equation.sign * residual / hazard  # Newton's step, times the unit
        curvature = residual - shift * work.second[count] / work.first[count]
        newton = shift / work.unit
        change = max(fabs(residual), fabs(curvature))
        # With little total shape the density is not smooth at 0, so no step towards it is trusted.
        if change < enough and (work.total_shape > SMOOTH_SHAPE or fabs(newton) <= SMALL_STEP * fabs(x)):
            break
        if fabs(residual) < EXACT_RESIDUAL or fabs(newton) < EXACT_STEP * fabs(x):
            break
        if equation.sign * residual > 0.0:
            equation.low = x
        else:
            equation.high = x
        following = safeguarded(equation, power_step(x, newton, curvature))
        if not equation.low < following < equation.high or (
            max(-equation.low, equation.high) <= AT_FLOOR * equation.floor
        ):
            shift = 0.0
            break
        x = following
    else:
        return GammaValue(NAN, 0.0)
    if hessian != NULL:
        if pairs == NULL:
            integrate(work, x, hessian, count)
        quantile_hessian(work, hessian)
    if not isfinite(shift * work.second[count]):
        shift = 0.0
    conditional_means(work, shift, means)
    cdef double density = work.first[count] - (shift * work.second[count] if shift != 0.0 else 0.0)
    x = 0.0 if fabs(x) <= AT_FLOOR * equation.floor else x
    return GammaValue(x + shift / work.unit, exp(-work.log_tail - log(work.unit * density)))


cdef void one_sided_means(GammaWork* work, int count, const double* weights, const double* shapes,
                          double level, bint upper, double* means) noexcept nogil:
    cdef double weight
    cdef int t
    for t in range(count):
        means[t] = 1.0
        if shapes[t] > 0.0:
            weight = -1.0 if signbit(weights[t]) else 1.0
            gamma_quantile(work, 1, &weight, shapes + t, level, upper, NAN, means + t, NULL)


cdef GammaValue gamma_quantile(GammaWork* work, int count, const double* weights, const double* shapes,
                               double level, bint upper, double guess, double* gradient,
                               double* hessian) noexcept nogil:
    load(work, count, weights, shapes)
    cdef double x, constant = work.constant + work.constant_error
    cdef bint valid = is_finite(work) and 0.0 < level < 1.0
    cdef GammaValue root
    cdef QuantileEquation equation
    if valid and work.scale > 0.0:
        equation = bracket_root(work, level, upper)
        x = standardised(work, guess)
        if not equation.low < x < equation.high:
            x = cold_guess(work, &equation)
        root = find_root(work, &equation, safeguarded(&equation, x), gradient, hessian)
        if not isnan(root.value):
            root.slope *= -work.scale if upper else work.scale
            return GammaValue(constant + work.scale * root.value, root.slope)
        valid = False
    clear(count, gradient)
    if hessian != NULL:
        clear(<Py_ssize_t>count * count, hessian)
    if valid:
        one_sided_means(work, count, weights, shapes, level, upper, gradient)
    return GammaValue(constant if valid else NAN, 0.0)
