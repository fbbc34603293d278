"""The tape's elementwise functions, and their first derivatives."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, log, pow

from ucgp._core.gamma.contour cimport reserve_gamma_work
from ucgp._core.gamma.distribution cimport GammaValue, gamma_quantile
from ucgp._core.tape cimport laws
from ucgp._core.tape.code cimport (
    COPY,
    EXP,
    GAMMA_QUANTILE,
    LEVEL,
    LOG,
    MAXIMUM,
    MEAN,
    MINIMUM,
    NORMAL_SCORE,
    POSITIVE_PART,
    POWER,
    QUANTILE,
    RANGE_END,
    SIGNED,
    SOUNDNESS,
    WEIGHT,
)
from ucgp._core.tape.workspace cimport room_for

cdef double UNCHANGED = -1.0  # in the place of a level that a solve leaves alone
cdef double ROUNDING = 8 * DBL_EPSILON
cdef double COMPLEX_STEP = 1e-40  # relative; its square is far below rounding error
cdef double SHAPE_STEP = 1e-5  # relative; about the cube root of the error of a gamma quantile
cdef double SMALL = 1e-8  # a quantile this small beside its arguments may be a zero that was rounded
cdef double FAR_TAIL = 1e-15  # where an endless range is cut off: the last tail that 1 - level can state
cdef double TAIL_ERROR = 1e-13  # relative, of the gamma kernel's probabilities
cdef double LEAST_SHAPE = 1e-9, GREATEST_SHAPE = 1e15  # the gamma kernel's limits

AS_DECLARED = UNCHANGED


cdef double function_value(const Instruction* step, const double* operand, Workspace* work) except? -1 nogil:
    cdef int opcode = step.opcode, last = step.arity - 1
    cdef double value
    if opcode == QUANTILE:
        return rounded_quantile(step, operand, work)
    if opcode == LEVEL:
        value = operand[0] if operand[1] == UNCHANGED else operand[1]
        return value if 0.0 < value < 1.0 else NAN
    if opcode == COPY or opcode == MAXIMUM or opcode == MINIMUM:
        value = operand[chosen_operand(step, operand)]
        return value if value >= 0.0 or step.traits & SIGNED else NAN
    if opcode == POSITIVE_PART:
        return 0.0 if operand[0] < 0.0 else operand[0]
    if opcode == EXP:
        return exp(operand[0])
    if opcode == LOG:
        return log(operand[0])
    if opcode == POWER:
        return pow(operand[0], operand[1])
    if opcode == GAMMA_QUANTILE:
        return gamma_sum_quantile(step.arity, operand, -1, 1.0, NULL, work)
    if opcode == WEIGHT:
        return operand[0] if operand[0] >= 0.0 and operand[1] > 0.0 else NAN
    if opcode == NORMAL_SCORE:
        return laws.standard_normal[double](operand[0], operand[1])
    if opcode == SOUNDNESS:
        return soundness(step, operand)
    if opcode == MEAN:
        return rounded_mean(step, operand)
    if opcode == RANGE_END:
        return range_end(step, operand)
    return (
        <double>(laws.reach(step.law, last, operand, operand[last], 0) >= 0.0)
        - (laws.reach(step.law, last, operand, operand[last], 1) <= 0.0)
    )


cdef int function_partials(const Instruction* step, const double* operand, double value, double* partial,
                           Workspace* work) except -1 nogil:
    cdef int opcode = step.opcode, chosen = -1, place
    if opcode == GAMMA_QUANTILE:
        return gamma_sum_partials(step.arity, operand, partial, work)
    if opcode == EXP or opcode == LOG:
        partial[0] = value if opcode == EXP else 1.0 / operand[0]
    elif opcode == POWER:
        partial[0] = operand[1] * pow(operand[0], operand[1] - 1.0) if operand[1] != 0.0 else 0.0
        partial[1] = value * log(fabs(operand[0])) if value != 0.0 else 0.0
    elif opcode == QUANTILE or opcode == MEAN or opcode == NORMAL_SCORE:
        for place in range(step.arity):
            if partial[place] != 0.0:
                partial[place] = complex_step(step, operand, place, work)
    else:  # the value is one of the operands, or a constant
        if opcode == COPY or opcode == MAXIMUM or opcode == MINIMUM:
            chosen = chosen_operand(step, operand)
        elif opcode == LEVEL:
            chosen = operand[1] != UNCHANGED
        elif opcode == WEIGHT or (opcode == POSITIVE_PART and operand[0] >= 0.0):
            chosen = 0
        for place in range(step.arity):
            partial[place] = place == chosen
    return 0


cdef inline double soundness(const Instruction* step, const double* operand) noexcept nogil:
    """1 for a distribution with a spread, 0 for one that is a single number, and NaN for none."""
    cdef int law = step.law, last = step.arity - 1
    if not laws.is_valid(law, step.arity, operand):
        return NAN
    if law == laws.LINEAR or law == laws.ZIGZAG or law == laws.TRAPEZOIDAL or law == laws.EMPIRICAL:
        return operand[0] < operand[last - (law == laws.EMPIRICAL)]
    return operand[last] > 0.0


cdef inline int chosen_operand(const Instruction* step, const double* operand) noexcept nogil:
    """The first of the greatest, or of the least; a NaN if there is one."""
    cdef double side = -1.0 if step.opcode == MINIMUM else 1.0
    cdef int chosen = 0, place
    for place in range(1, step.arity):
        if side * operand[place] > side * operand[chosen] or operand[place] != operand[place]:
            chosen = place
    return chosen


cdef double complex_step(const Instruction* step, const double* operand, int place,
                         Workspace* work) except? -1 nogil:
    cdef double complex* z = <double complex*>room_for(work, &work.lanes, 2 * step.arity)
    cdef double size = COMPLEX_STEP * (fabs(operand[place]) if operand[place] != 0.0 else 1.0)
    cdef double complex value
    cdef int count = step.arity, k
    for k in range(count):
        z[k] = operand[k]
    z[place] = operand[place] + 1j * size
    if step.opcode == QUANTILE:
        value = laws.quantile(step.law, count - 2, z, z[count - 2], z[count - 1])
    elif step.opcode == MEAN:
        value = laws.mean(step.law, count, z)
    else:
        value = laws.standard_normal(z[0], z[1])
    return value.imag / size


cdef inline double rounded_quantile(const Instruction* step, const double* operand,
                                    Workspace* work) except? -1 nogil:
    """linear(-9, 1) is zero at 0.9, and what rounding leaves of that would bound a variable."""
    cdef int count = step.arity - 2, k
    cdef double belief = operand[count], doubt = operand[count + 1], largest = 0.0, slope
    cdef double value = laws.quantile[double](step.law, count, operand, belief, doubt)
    for k in range(count):
        largest = max(largest, fabs(operand[k]))
    if not fabs(value) < SMALL * largest or min(belief, doubt) <= SMALL:
        return value
    slope = complex_step(step, operand, count, work) - complex_step(step, operand, count + 1, work)
    return 0.0 if fabs(value) <= ROUNDING * slope else value


cdef inline double rounded_mean(const Instruction* step, const double* operand) noexcept nogil:
    """Zero where it is zero in decimals."""
    cdef double value = laws.mean[double](step.law, step.arity, operand)
    if step.law == laws.LOGISTIC or step.law == laws.GAUSSIAN:
        return value
    return 0.0 if fabs(value) < -ROUNDING * laws.reach(step.law, step.arity, operand, 0.5, 0) else value


cdef inline double range_end(const Instruction* step, const double* operand) noexcept nogil:
    """The low (0) or high (1) end, by `setting`, of the range in which a row must be monotone at a level."""
    cdef int count = step.arity - 1, end = step.setting != 0.0
    cdef double near = laws.reach(step.law, count, operand, laws.ignored_tail(operand[count]), end)
    if end:
        return min(near, laws.quantile[double](step.law, count, operand, 1.0 - FAR_TAIL, FAR_TAIL))
    return max(near, laws.quantile[double](step.law, count, operand, FAR_TAIL, 1.0 - FAR_TAIL))


cdef double gamma_sum_quantile(int arity, const double* operand, int nudged, double factor, double* partial,
                               Workspace* work) except? -1 nogil:
    """With the shape `nudged` times `factor`. `partial`, unless NULL, gets all but the shapes' places."""
    cdef int count = (arity - 2) // 2, k
    cdef double* weights = room_for(work, &work.lanes, 3 * count)
    cdef double* shapes = weights + count
    cdef double* gradient = shapes + count
    cdef double odds = operand[arity - 1], tail = min(odds, 1.0) / (1.0 + odds)
    cdef bint sound = 0.0 < odds < INFINITY
    for k in range(count):
        weights[k], shapes[k] = operand[1 + 2 * k], operand[2 + 2 * k] * (factor if k == nudged else 1.0)
        sound &= isfinite(weights[k]) and LEAST_SHAPE <= shapes[k] <= GREATEST_SHAPE
    if not sound:
        return NAN
    if count > work.gamma_room:
        reserve_gamma_work(&work.gamma, work.arena, count)
        work.gamma_room = count
    cdef GammaValue found = gamma_quantile(&work.gamma, count, weights, shapes, tail, odds > 1.0, NAN,
                                           gradient, NULL)
    if partial != NULL:
        partial[0], partial[arity - 1] = 1.0, fabs(found.slope) / ((1.0 + odds) * (1.0 + odds))
        for k in range(count):
            partial[1 + 2 * k] = gradient[k]
    # Weights of both signs can cancel, and what rounding leaves of that would have a sign.
    if fabs(found.value) < TAIL_ERROR * tail * fabs(found.slope) < INFINITY:
        return operand[0]
    return operand[0] + found.value


cdef int gamma_sum_partials(int arity, const double* operand, double* partial,
                            Workspace* work) except -1 nogil:
    cdef int k
    for k in range((arity - 2) // 2):
        if partial[2 + 2 * k] != 0.0:
            partial[2 + 2 * k] = (
                gamma_sum_quantile(arity, operand, k, 1.0 + SHAPE_STEP, NULL, work)
                - gamma_sum_quantile(arity, operand, k, 1.0 - SHAPE_STEP, NULL, work)
            ) / (2 * SHAPE_STEP * operand[2 + 2 * k])
    gamma_sum_quantile(arity, operand, -1, 1.0, partial, work)
    return 0
