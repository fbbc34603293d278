"""Quantiles and probabilities of a row's random part, with their derivatives."""

from libc.math cimport M_SQRT1_2, NAN, copysign, erfc, exp, fabs, log, pow, sqrt

from ucgp._core.gamma.distribution cimport GammaValue, gamma_probability, gamma_quantile

cdef double NORMAL_PEAK = 0.3989422804014327  # 1 / sqrt(2 pi)
cdef double WIDEST_SCORE = 40.0  # beyond it, the normal tail is 0 in floating point
cdef double DIFFERENCE_STEP = 1e-5  # of the range between the quartiles
cdef double LEAST_DENSITY = 1e-300


cdef inline double normal_density(double z) noexcept nogil:
    return NORMAL_PEAK * exp(-0.5 * z * z)


cdef inline double normal_below(double z) noexcept nogil:
    return 0.5 * erfc(-z * M_SQRT1_2)


cdef double normal_quantile(double level) noexcept nogil:
    """Hastings's approximation, and Halley's steps in the nearer tail."""
    cdef double tail = min(level, 1.0 - level), root = sqrt(-2.0 * log(tail)), newton
    cdef double z = (2.30753 + 0.27061 * root) / (1.0 + root * (0.99229 + 0.04481 * root)) - root
    for _ in range(3):
        newton = (normal_below(z) - tail) / normal_density(z)
        z -= newton / (1.0 + 0.5 * z * newton)
    return 0.0 if level == 0.5 else copysign(z, level - 0.5)


cdef double length_of(int count, const double* weights) noexcept nogil:
    cdef double largest = 0.0, total = 0.0
    cdef int k
    for k in range(count):
        largest = max(largest, fabs(weights[k]))
    for k in range(count if largest > 0.0 else 0):
        total += (weights[k] / largest) * (weights[k] / largest)
    return largest * sqrt(total)


cdef void normal_sum_quantile(int count, const double* weights, double level, LawValue* found) noexcept nogil:
    cdef double deviation = length_of(count, weights), z = normal_quantile(level)
    cdef double inverse = 1.0 / deviation if deviation > 0.0 else 0.0
    cdef Py_ssize_t a, b
    found.value, found.slope = z * deviation, deviation / normal_density(z)
    for a in range(count):
        found.gradient[a] = z * weights[a] * inverse
        for b in range(count if found.hessian != NULL else 0):
            found.hessian[a * count + b] = (
                z * inverse * ((a == b) - weights[a] * inverse * weights[b] * inverse)
            )


cdef void normal_sum_probability(int count, const double* weights, double threshold,
                                 LawValue* found) noexcept nogil:
    cdef double inverse = 1.0 / length_of(count, weights)
    cdef double z = min(max(threshold * inverse, -WIDEST_SCORE), WIDEST_SCORE), height = normal_density(z)
    cdef double share, scale = height * inverse * inverse
    cdef Py_ssize_t a, b, side = count + 1
    found.value, found.slope = normal_below(z), height * inverse
    for a in range(count):
        share = weights[a] * inverse
        found.gradient[a] = -z * share * found.slope
        if found.hessian != NULL:
            for b in range(count):
                found.hessian[a * side + b] = (
                    scale * z * ((3 - z * z) * share * weights[b] * inverse - (a == b))
                )
            found.hessian[a * side + count] = found.hessian[count * side + a] = scale * share * (z * z - 1)
    if found.hessian != NULL:
        found.hessian[count * side + count] = -scale * z


cdef int variable_quantile(const Law* law, GammaWork* work, int variable, double level,
                           double* value) except -1 nogil:
    cdef double one = 1.0, mean
    value[0] = 1.0 - level if law.single and law.power < 0.0 else level
    if law.family == FOREIGN_FAMILY:
        law.foreign(law.context, law.arguments, True, 1, value)
    elif law.family == NORMAL_FAMILY:
        value[0] = normal_quantile(value[0])
    else:
        value[0] = gamma_quantile(work, 1, &one, law.shapes + variable, value[0], False, NAN, &mean,
                                  NULL).value
    if law.single:
        value[0] = pow(law.location + law.scale * value[0], law.power)
    return 0


cdef int distribution_around(const Law* law, GammaWork* work, double value, double* found) except -1 nogil:
    """Of a single variable: the distribution and its first two derivatives."""
    cdef double one = 1.0, slope
    cdef double below[3]
    cdef int k
    for k in range(3):
        below[k] = value + (k - 1) * law.step
        if law.power != 1.0:
            below[k] = pow(max(below[k], 0.0), 1.0 / law.power)
        below[k] = (below[k] - law.location) / law.scale
        if law.family == NORMAL_FAMILY:
            below[k] = normal_below(below[k])
        elif law.family == GAMMA_FAMILY:
            below[k] = gamma_probability(work, 1, &one, law.shapes, below[k], False, False, &slope,
                                         NULL).value
    if law.family == FOREIGN_FAMILY:
        law.foreign(law.context, law.arguments, False, 3, below)
    for k in range(3 if law.power < 0.0 else 0):
        below[k] = 1.0 - below[k]
    found[0], found[1] = below[1], (below[2] - below[0]) / (2 * law.step)
    found[2] = (below[2] - 2 * below[1] + below[0]) / (law.step * law.step)
    return 0


cdef int prepare_law(Law* law, GammaWork* work) except -1 nogil:
    cdef double low, high
    if law.single:
        variable_quantile(law, work, 0, 0.25, &low)
        variable_quantile(law, work, 0, 0.75, &high)
        law.step = DIFFERENCE_STEP * (high - low)
    return 0


cdef void measure_gammas(const Law* law, GammaWork* work, const double* weights, double given,
                         bint is_quantile,
                         LawValue* found) noexcept nogil:
    """A variable of weight zero has its own mean whatever the sum, so only a Hessian needs its integrals."""
    cdef double* own = law.scratch
    cdef double* shapes = own + law.count
    cdef double* slopes = shapes + law.count
    cdef GammaValue gamma
    cdef int k, count = 0
    for k in range(law.count):
        own[count], shapes[count] = weights[k], law.shapes[k]
        count += weights[k] != 0.0 or found.hessian != NULL
    if is_quantile:
        gamma = gamma_quantile(work, count, own, shapes, given, False, NAN, slopes, found.hessian)
    else:
        gamma = gamma_probability(work, count, own, shapes, given, False, False, slopes, found.hessian)
    found.value, found.slope, count = gamma.value, gamma.slope, 0
    for k in range(law.count):
        if weights[k] != 0.0 or found.hessian != NULL:
            found.gradient[k] = slopes[count]
            count += 1
        else:
            found.gradient[k] = law.shapes[k] * (1.0 if is_quantile else -gamma.slope)


cdef int law_quantile(const Law* law, GammaWork* work, const double* weights, double level,
                      LawValue* found) except -1 nogil:
    cdef double around[3]
    if law.single:
        variable_quantile(law, work, 0, level if weights[0] >= 0.0 else 1.0 - level, found.gradient)
        distribution_around(law, work, found.gradient[0], around)
        found.value = weights[0] * found.gradient[0]
        found.slope = fabs(weights[0]) / max(around[1], LEAST_DENSITY)
        if found.hessian != NULL:
            found.hessian[0] = 0.0
    elif law.family == NORMAL_FAMILY:
        normal_sum_quantile(law.count, weights, level, found)
    else:
        measure_gammas(law, work, weights, level, True, found)
    return 0


cdef int single_probability(const Law* law, GammaWork* work, double weight, double threshold,
                            LawValue* found) except -1 nogil:
    cdef double z = threshold / weight, scale = copysign(1.0, weight) / (weight * weight)
    cdef double around[3]
    distribution_around(law, work, z, around)
    found.value = around[0] if weight > 0.0 else 1.0 - around[0]
    found.slope = around[1] / fabs(weight)
    found.gradient[0] = -z * found.slope
    if found.hessian != NULL:
        found.hessian[0] = scale * z * (around[2] * z + 2 * around[1])
        found.hessian[1] = found.hessian[2] = -scale * (around[2] * z + around[1])
        found.hessian[3] = scale * around[2]
    return 0


cdef int law_probability(const Law* law, GammaWork* work, const double* weights, double threshold,
                         LawValue* found) except -1 nogil:
    if law.single:
        single_probability(law, work, weights[0], threshold, found)
    elif law.family == NORMAL_FAMILY:
        normal_sum_probability(law.count, weights, threshold, found)
    else:
        measure_gammas(law, work, weights, threshold, False, found)
    return 0


cdef bint quantile_is_convex(const Law* law, const signed char* signs, double level) noexcept nogil:
    if law.count == 1 and signs[0] != 0:
        return True
    return level >= 0.5 and (law.count == 1 or law.family == NORMAL_FAMILY)
