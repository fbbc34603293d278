"""Units for the variables of an LP that bring its entries near 1. They are powers of 2, so nothing rounds.

A variable's true value is its stored value times its unit.
"""

from libc.math cimport INFINITY, exp2, fabs, ldexp, round
from libc.string cimport memcpy

from ucgp._core.base.memory cimport clear
from ucgp._core.lp.state cimport Simplex, variable_count

cdef enum:
    PASSES = 8
    HARMLESS_SPREAD = 6  # binary orders of magnitude
    LARGEST_SHIFT = 100


cdef inline int exponent_of(double value) noexcept nogil:
    """The binary exponent, as frexp gives it."""
    cdef unsigned long long bits
    memcpy(&bits, &value, sizeof(bits))
    return <int>(bits >> 52 & 0x7ff) - 1022


cdef double row_unit(int count, const double* values) noexcept nogil:
    """The unit in which a row's largest entry is from 1 to 2."""
    cdef double largest = 0.0
    cdef int k
    for k in range(count):
        largest = max(largest, fabs(values[k]))
    return ldexp(1.0, max(exponent_of(largest) - 1, -4 * LARGEST_SHIFT)) if largest > 0.0 else 1.0


cdef struct Imbalance:  # of the exponents within rows
    double widest
    double squares


cdef Imbalance imbalance(const Simplex* lp, const double* shift) noexcept nogil:
    cdef Imbalance found
    cdef double exponent, least, most
    cdef int i, k
    found.widest = found.squares = 0.0
    for i in range(lp.rows):
        least, most = INFINITY, -INFINITY
        for k in range(lp.row_start[i], lp.row_start[i + 1]):
            exponent = exponent_of(lp.entry_value[k]) + shift[lp.entry_column[k]]
            least, most = min(least, exponent), max(most, exponent)
        if most > least:
            found.widest = max(found.widest, most - least)
            found.squares += (most - least) * (most - least)
    return found


cdef inline double within_reason(const Simplex* lp, int column, double shift) noexcept nogil:
    """A box says how large its variable is, so a shift must not make the box tiny or huge."""
    cdef double size = max(fabs(lp.lower[column]), fabs(lp.upper[column]))
    if 0.0 < size < INFINITY:
        return max(min(shift, max(exponent_of(size) + 4, 0)), min(exponent_of(size) - 20, 0))
    return max(min(shift, LARGEST_SHIFT), -LARGEST_SHIFT)


cdef bint balance_columns(Simplex* lp, double* shift) noexcept nogil:
    """Centres the exponents of rows and of columns in turn. Returns whether that helps much.

    It does where units are to blame, and not where some entries are just negligible, as in cuts.
    """
    cdef double* total = lp.magnitude
    cdef double* count = lp.change
    cdef double mean, least = 0.0, most = 0.0
    cdef int i, j, k, start, end
    clear(lp.columns, shift)
    cdef Imbalance before = imbalance(lp, shift)
    if before.widest <= HARMLESS_SPREAD:
        return False
    for _ in range(PASSES):
        clear(lp.columns, total)
        clear(lp.columns, count)
        for i in range(lp.rows):
            start, end, mean = lp.row_start[i], lp.row_start[i + 1], 0.0
            for k in range(start, end):
                mean += (exponent_of(lp.entry_value[k]) + shift[lp.entry_column[k]]) / (end - start)
            for k in range(start, end):
                total[lp.entry_column[k]] += mean - exponent_of(lp.entry_value[k])
                count[lp.entry_column[k]] += 1.0
        for j in range(lp.columns):
            shift[j] = within_reason(lp, j, total[j] / max(count[j], 1.0))
            least, most = min(least, shift[j]), max(most, shift[j])
        if most - least <= HARMLESS_SPREAD:
            return False
    cdef Imbalance after = imbalance(lp, shift)
    return after.widest <= 0.5 * before.widest or after.squares <= 0.3 * before.squares


cdef bint rescale(Simplex* lp, double* unit) noexcept nogil:
    """Changes the units in place if the columns are out of balance, and says so. The basis stays."""
    cdef double* factor = lp.work
    cdef int i, k, v, start, end
    if not balance_columns(lp, factor):
        return False
    for v in range(lp.columns):
        factor[v] = exp2(round(factor[v]))
        lp.cost[v] *= factor[v]
    for i in range(lp.rows):
        start, end = lp.row_start[i], lp.row_start[i + 1]
        for k in range(start, end):
            lp.entry_value[k] *= factor[lp.entry_column[k]]
        factor[lp.columns + i] = row_unit(end - start, lp.entry_value + start)
        for k in range(start, end):
            lp.entry_value[k] /= factor[lp.columns + i]
    for v in range(variable_count(lp)):
        unit[v] *= factor[v]
        lp.lower[v] /= factor[v]
        lp.upper[v] /= factor[v]
        lp.value[v] /= factor[v]
        lp.reduced[v] *= factor[v]
    lp.basis.factor = NULL  # the next solve sets the basis up again from the new entries
    lp.factored = lp.duals_fresh = False
    return True
