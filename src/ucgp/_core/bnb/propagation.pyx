"""Interval arithmetic on a lifted form, forwards and backwards, with every result widened."""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, exp, expm1, fabs, isfinite, log, pow, sqrt

from ucgp._core.bnb.curves cimport curve_value, is_odd, takes_negatives
from ucgp._core.bnb.lifted cimport (
    EXPONENTIAL,
    IS_COLUMN,
    POWER,
    PRODUCT,
    SOFTPLUS,
    ConvexSum,
    Relation,
    column_at,
    greatest,
    least,
    variable_at,
)
from ucgp._core.domains cimport fit_to_domain, is_discrete

cdef double LEAST_GAIN = 1e-3  # of the width; smaller steps could go on for ever
cdef double FARTHEST = 1e12  # in units; beyond it a bound no longer tells a discrete variable's values apart


cdef inline double widened(double bound, double side) noexcept nogil:
    return bound + side * slop() * fabs(bound) if isfinite(bound) else bound


cdef bint narrow(Propagation* state, int quantity, double lower, double upper) noexcept nogil:
    cdef double* low = &state.box.lower[quantity]
    cdef double* high = &state.box.upper[quantity]
    if not (lower > low[0] or upper < high[0]):
        return True
    lower, upper = widened(lower, -1.0), widened(upper, 1.0)
    if min(lower, DBL_MAX) > high[0] or max(upper, -DBL_MAX) < low[0]:
        return False
    cdef int j = state.form.variable[quantity]
    if j >= 0 and is_discrete(&state.form.instance.domain[j]):
        return narrow_to_values(state, quantity, lower, upper)
    cdef double width = high[0] - low[0]
    if isfinite(lower) and gains(lower - low[0], width, lower):
        low[0] = lower
        state.changes += 1
    if isfinite(upper) and gains(high[0] - upper, width, upper):
        high[0] = upper
        state.changes += 1
    return low[0] <= high[0]


cdef inline bint gains(double step, double width, double bound) noexcept nogil:
    return step > LEAST_GAIN * min(width, fabs(bound) + 1.0)


cdef bint narrow_to_values(Propagation* state, int column, double lower, double upper) noexcept nogil:
    cdef const Lifted* form = state.form
    cdef int j = form.variable[column]
    cdef double low = state.box.lower[column], high = state.box.upper[column]
    lower = variable_at(form, column, lower if low < lower and fabs(lower) < FARTHEST else low)
    upper = variable_at(form, column, upper if upper < high and fabs(upper) < FARTHEST else high)
    if lower == INFINITY:  # past the doubles, in a logarithm
        return True
    if not fit_to_domain(&form.instance.domain[j], form.instance.zero_allowed[j], &lower, &upper):
        return False
    lower, upper = column_at(form, column, lower), column_at(form, column, upper)
    state.changes += lower > low or upper < high
    state.box.lower[column], state.box.upper[column] = lower, upper
    return True


cdef bint narrow_affine(Propagation* state, Affine a, double lower, double upper) noexcept nogil:
    cdef double noise = slop() * fabs(a.offset)
    lower, upper = lower - a.offset - noise, upper - a.offset + noise
    if a.quantity < 0:
        return not (lower > 0.0 or upper < 0.0)
    if a.scale > 0.0:
        return narrow(state, a.quantity, lower / a.scale, upper / a.scale)
    return narrow(state, a.quantity, upper / a.scale, lower / a.scale)


cdef bint propagate(Propagation* state, int most_passes) noexcept nogil:
    cdef const Lifted* form = state.form
    cdef long long before
    cdef int _, k
    for _ in range(most_passes):
        before = state.changes
        for k in range(form.quantities):
            if not (form.role[k] & IS_COLUMN or propagate_combination(state, k)):
                return False
        for k in range(form.relation_count):
            if not propagate_relation(state, &form.relations[k]):
                return False
        for k in range(form.sum_count):
            if not propagate_sum(state, form.sums[k]):
                return False
        if state.changes == before:
            break
    return True


cdef struct Activity:  # a sum of bounds, of which some may be infinite
    double finite
    double size
    int infinite


cdef inline void add_bound(Activity* activity, double part) noexcept nogil:
    if isfinite(part):
        activity.finite += part
        activity.size += fabs(part)
    else:
        activity.infinite += 1


cdef inline double without(const Activity* activity, double part, double side) noexcept nogil:
    """The sum of the other parts, widened towards `side`."""
    if activity.infinite > (0 if isfinite(part) else 1):
        return side * INFINITY
    return activity.finite - (part if isfinite(part) else 0.0) + side * slop() * activity.size


cdef bint propagate_combination(Propagation* state, int quantity) noexcept nogil:
    cdef const Lifted* form = state.form
    cdef Activity low = Activity(0.0, 0.0, 0), high = Activity(0.0, 0.0, 0)
    cdef Affine part
    cdef int k
    for k in range(form.start[quantity], form.start[quantity + 1]):
        part = Affine(form.entry[k], form.weight[k], 0.0)
        add_bound(&low, least(part, &state.box))
        add_bound(&high, greatest(part, &state.box))
    cdef double lower = state.box.lower[quantity], upper = state.box.upper[quantity]
    cdef double reach_low = without(&low, 0.0, -1.0), reach_high = without(&high, 0.0, 1.0)
    if not narrow(state, quantity, reach_low, reach_high):
        return False
    if lower <= reach_low and reach_high <= upper:
        return True
    lower, upper = widened(lower, -1.0), widened(upper, 1.0)
    for k in range(form.start[quantity], form.start[quantity + 1]):
        part = Affine(form.entry[k], form.weight[k], 0.0)
        if not narrow_affine(state, part, lower - without(&high, greatest(part, &state.box), 1.0),
                             upper - without(&low, least(part, &state.box), -1.0)):
            return False
    return True


cdef bint propagate_sum(Propagation* state, ConvexSum convex_sum) noexcept nogil:
    cdef const Affine* terms = state.form.sum_terms + convex_sum.first
    cdef double room = 1.0 + slop(), own
    cdef int k
    for k in range(convex_sum.count):
        room -= exp(least(terms[k], &state.box))
    if room < 0.0:
        return False
    for k in range(convex_sum.count):
        own = exp(least(terms[k], &state.box))
        if not narrow_affine(state, terms[k], -INFINITY, log(room + own) + slop()):
            return False
    return True


cdef bint propagate_relation(Propagation* state, const Relation* relation) noexcept nogil:
    if relation.function == PRODUCT:
        return propagate_product(state, relation)
    if relation.function == POWER:
        return propagate_power(state, relation)
    cdef double lower = curve_value(relation, least(relation.first, &state.box))
    cdef double upper = curve_value(relation, greatest(relation.first, &state.box))
    cdef double low = state.box.lower[relation.result], high = state.box.upper[relation.result]
    if not narrow(state, relation.result, lower, upper):
        return False
    if low <= lower and upper <= high and takes_negatives(relation):
        return True
    return narrow_affine(state, relation.first, inverse(relation, widened(low, -1.0)),
                         inverse(relation, widened(high, 1.0)))


cdef inline double inverse(const Relation* relation, double value) noexcept nogil:
    """Of a function that rises."""
    if relation.function == EXPONENTIAL:
        return log(value) if value > 0.0 else -INFINITY
    if relation.function == SOFTPLUS:
        return value + log(-expm1(-value)) if value > 0.0 else -INFINITY
    return exp(value)


cdef inline double raised(double size, double power) noexcept nogil:
    return size * size if power == 2.0 else sqrt(size) if power == 0.5 else pow(size, power)


cdef bint propagate_power(Propagation* state, const Relation* relation) noexcept nogil:
    """On each side of 0 the function is monotone in the argument's size."""
    cdef double lower = least(relation.first, &state.box), upper = greatest(relation.first, &state.box)
    cdef double low = widened(state.box.lower[relation.result], -1.0)
    cdef double high = widened(state.box.upper[relation.result], 1.0)
    cdef double power = relation.power, side, sign, near, far, small, large
    cdef double[2] argument = [INFINITY, -INFINITY], result = [INFINITY, -INFINITY]
    cdef int half
    for half in range(2 if takes_negatives(relation) else 1):
        side = 1.0 - 2.0 * half
        near, far = (max(lower, 0.0) + 0.0, upper + 0.0) if half == 0 else (max(-upper, 0.0) + 0.0, -lower)
        if far < 0.0 or (far == 0.0 and (half == 1 or power < 0.0)):
            continue
        sign = side if is_odd(power) else 1.0
        small = raised(near if power > 0.0 else far, power)
        large = raised(far if power > 0.0 else near, power)
        small = max(widened(small, -1.0), min(sign * low, sign * high))
        large = min(widened(large, 1.0), max(sign * low, sign * high)) + 0.0
        if small <= large:
            cover(result, sign * small, sign * large)
            cover(argument, side * raised(small + 0.0, 1.0 / power), side * raised(large, 1.0 / power))
    return (result[0] <= result[1] and narrow(state, relation.result, result[0], result[1])
            and narrow_affine(state, relation.first, argument[0], argument[1]))


cdef inline void cover(double* interval, double a, double b) noexcept nogil:
    interval[0], interval[1] = min(interval[0], a, b), max(interval[1], a, b)


cdef inline double times(double a, double b) noexcept nogil:
    return 0.0 if a == 0.0 or b == 0.0 else a * b


cdef inline bint narrow_to_product(Propagation* state, Affine target, double a, double b, double c,
                                   double d) noexcept nogil:
    """To the product of the intervals from a to b and from c to d."""
    cdef double[2] product = [INFINITY, -INFINITY]
    cover(product, times(a, c), times(a, d))
    cover(product, times(b, c), times(b, d))
    return narrow_affine(state, target, product[0], product[1])


cdef bint propagate_product(Propagation* state, const Relation* relation) noexcept nogil:
    cdef const Box* box = &state.box
    return (
        narrow_to_product(state, Affine(relation.result, 1.0, 0.0), least(relation.first, box),
                          greatest(relation.first, box), least(relation.second, box),
                          greatest(relation.second, box))
        and narrow_to_quotient(state, relation.first, relation.result, relation.second)
        and narrow_to_quotient(state, relation.second, relation.result, relation.first)
    )


cdef bint narrow_to_quotient(Propagation* state, Affine target, int product, Affine divisor) noexcept nogil:
    cdef double low = state.box.lower[product], high = state.box.upper[product]
    cdef double lower = least(divisor, &state.box), upper = greatest(divisor, &state.box)
    if lower < 0.0 < upper or (lower <= 0.0 <= upper and (low <= 0.0 <= high or lower == upper)):
        return True
    return narrow_to_product(state, target, low, high, 1.0 / upper if upper != 0.0 else -INFINITY,
                             1.0 / lower if lower != 0.0 else INFINITY)
