"""Sums and products of expressions of one shape, which is most of what writing a model does.

Each returns None where the operands need more: broadcasting, labels, a conversion, brackets or an error.
"""

from ucgp._core.algebra.terms cimport Terms

cdef double EXACT_INTEGERS = 2.0**53


def plain_sum(type kind, left, right):
    return combined(kind, left, right, False)


def plain_product(type kind, left, right):
    return combined(kind, left, right, True)


cdef object combined(type kind, left, right, bint multiply):
    cdef Terms first, second, found
    cdef dict own, more
    cdef tuple shape, other_shape
    first, shape, own = parts_of(kind, left)
    second, other_shape, more = parts_of(kind, right)
    if first is None or second is None or shape != other_shape or (multiply and first.sums_meet(second)):
        return None
    found = first * second if multiply else first + second
    if not found.is_finite():
        return None
    made = object.__new__(kind)
    made._terms, made._symbols, made.shape = found, joined_symbols(own, more), shape
    return made


cdef tuple parts_of(type kind, operand):
    if isinstance(operand, kind) and type(operand.shape) is tuple:
        return operand._terms, operand.shape, operand._symbols
    if (type(operand) is float or type(operand) is int) and -EXACT_INTEGERS < operand < EXACT_INTEGERS:
        return Terms.constant(float(operand)), (), {}
    return None, None, None


cdef dict joined_symbols(dict own, dict more):
    for atom in more:
        if atom not in own:
            return own | more
    return own
