"""Plain sums, products and powers, which are most of what writing a model does.

Each returns None where the operands need more: broadcasting, labels, a conversion, brackets or an error.
"""

cimport numpy as cnp
from libc.math cimport fabs, fmod, log

from ucgp._core.algebra.segments cimport empty, floats_in, zeros
from ucgp._core.algebra.terms cimport Terms
from ucgp._core.tape.code cimport DECISION

cnp.import_array()

cdef double EXACT_INTEGERS = 2.0**53


def plain_sum(type kind, left, right):
    return combined(kind, left, right, False)


def plain_product(type kind, left, right):
    return combined(kind, left, right, True)


def plain_power(type kind, base, double exponent, double steep, double far):
    """Of positive terms of variables and parameters. `steep` and `far` are as in `expressions/powers.py`."""
    cdef Terms terms
    cdef Py_ssize_t k
    cdef bint has_inputs = False
    terms, shape, symbols = parts_of(kind, base)
    if terms is None or not terms.size or exponent == 1.0 or not 0.0 < fabs(exponent) < steep:
        return None
    for symbol in symbols.values():
        if symbol.traits not in (0, DECISION):
            return None
        has_inputs = has_inputs or not symbol.traits
    for k in range(terms.size):
        if terms.start[k + 1] != k + 1 or not fabs(log(terms.coefficient[k]) * exponent) <= far:
            return None
    if has_inputs or not terms.are_bare():
        terms = terms.simplified()
    for k in range(terms.n_factors if has_inputs and fmod(exponent, 1.0) else 0):
        if not fmod(terms.power[k], 2.0):  # the root of a square hides a sign
            return None
    cdef cnp.ndarray exponents = empty(terms.size, cnp.NPY_DOUBLE)
    for k in range(terms.size):
        floats_in(exponents)[k] = exponent
    return made_of(kind, terms.raised(exponents), symbols, shape)


cdef object combined(type kind, left, right, bint multiply):
    cdef Terms first, second, found
    cdef dict own, more
    cdef tuple shape, other_shape
    first, shape, own = parts_of(kind, left)
    second, other_shape, more = parts_of(kind, right)
    if first is None or second is None or (shape and other_shape and shape != other_shape):
        return None
    if shape and not other_shape:
        second = second.take(zeros(first.size, cnp.NPY_INT64))
    elif other_shape and not shape:
        first, shape = first.take(zeros(second.size, cnp.NPY_INT64)), other_shape
    if multiply and first.sums_meet(second):
        return None
    found = first * second if multiply else first + second
    return made_of(kind, found, joined_symbols(own, more), shape)


cdef object made_of(type kind, Terms terms, dict symbols, tuple shape):
    if not terms.is_finite():
        return None
    made = object.__new__(kind)
    made._terms, made._symbols, made.shape = terms, symbols, shape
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
