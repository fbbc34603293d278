# The functions of one argument that a relation can have.
from libc.math cimport INFINITY, exp, fabs, floor, fmod, log, log1p, pow

from ucgp._core.bnb.lifted cimport EXPONENTIAL, LOGARITHM, POWER, PRODUCT, SOFTPLUS, Relation, affine_value


cdef inline double curve_value(const Relation* relation, double v) noexcept nogil:
    if relation.function == EXPONENTIAL:
        return exp(v)
    if relation.function == SOFTPLUS:
        return max(v, 0.0) + log1p(exp(-fabs(v)))
    if relation.function == LOGARITHM:
        return log(v) if v > 0.0 else -INFINITY
    return v * v if relation.power == 2.0 else pow(v, relation.power)


cdef inline double curve_slope(const Relation* relation, double v, double value) noexcept nogil:
    if relation.function == EXPONENTIAL:
        return value
    if relation.function == SOFTPLUS:
        return exp(v - value)
    if relation.function == LOGARITHM:
        return 1.0 / v
    return relation.power * value / v if v != 0.0 else 0.0 if relation.power > 1.0 else INFINITY


cdef inline double relation_value(const Relation* relation, const double* value) noexcept nogil:
    cdef double first = affine_value(relation.first, value)
    if relation.function == PRODUCT:
        return first * affine_value(relation.second, value)
    return curve_value(relation, first if takes_negatives(relation) else max(first, 0.0))


cdef inline bint takes_negatives(const Relation* relation) noexcept nogil:
    return relation.function != LOGARITHM and relation.power == floor(relation.power)


cdef inline bint is_odd(double power) noexcept nogil:
    return fabs(fmod(power, 2.0)) == 1.0


cdef inline int curvature(const Relation* relation, double lower, double upper) noexcept nogil:
    """1 if the function is convex from lower to upper, -1 if it is concave, and else 0."""
    if relation.function != POWER:
        return -1 if relation.function == LOGARITHM else 1
    if lower >= 0.0 or not takes_negatives(relation):
        return -1 if 0.0 < relation.power < 1.0 else 1
    if upper <= 0.0:
        return -1 if is_odd(relation.power) else 1
    return relation.power > 0.0 and not is_odd(relation.power)


cdef inline int direction(const Relation* relation, double lower, double upper) noexcept nogil:
    """1 if the function rises from lower to upper, -1 if it falls, and 0 where that is not known."""
    if relation.function != POWER:
        return 1
    if lower >= 0.0:
        return 1 if relation.power > 0.0 else -1
    return relation.power > 0.0 and is_odd(relation.power)
