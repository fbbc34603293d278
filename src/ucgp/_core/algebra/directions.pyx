"""Shows whether a row rises or falls with an atom, from the signs of its terms.

A sign or a direction of 0 is one that is not known.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fmod
from libc.stdint cimport int64_t

from ucgp._core.algebra.segments cimport (
    empty, flags_in, flat, flat_of_length, floats_in, ints_in, length, zeros,
)
from ucgp._core.algebra.symbols cimport SymbolTable
from ucgp._core.algebra.terms cimport Terms
from ucgp._core.tape.code cimport CONTENT, SIGNED

from ucgp._core.algebra.segments import distinct

cnp.import_array()


@cython.final
cdef class Uses:
    """Each pair of a row and an atom in it, among the `chosen` factors. `signs` are the terms'."""

    cdef readonly cnp.ndarray factors, terms, powers, of_factor  # by chosen factor
    cdef readonly cnp.ndarray firsts, rows, atoms  # by use
    cdef readonly Py_ssize_t size
    cdef Terms sums
    cdef cnp.ndarray coefficient_signs, factor_signs

    def __cinit__(self, SymbolTable table not None, Terms sums not None, signs, chosen):
        cdef cnp.ndarray wanted = flat_of_length(chosen, cnp.NPY_BOOL, sums.n_factors)
        cdef Py_ssize_t count = 0, k, row, term
        cdef int traits
        self.sums, self.coefficient_signs = sums, flat_of_length(signs, cnp.NPY_DOUBLE, sums.n_terms)
        self.factor_signs = empty(sums.n_factors, cnp.NPY_DOUBLE)
        for k in range(sums.n_factors):
            traits = table.entry[table.place(sums.atom[k])].traits
            floats_in(self.factor_signs)[k] = not (traits & CONTENT and traits & SIGNED)
            count += flags_in(wanted)[k] != 0
        cdef cnp.ndarray rows = empty(count, cnp.NPY_INT64), atoms = empty(count, cnp.NPY_INT64)
        self.factors, self.terms = empty(count, cnp.NPY_INT64), empty(count, cnp.NPY_INT64)
        self.powers, count = empty(count, cnp.NPY_DOUBLE), 0
        for row in range(sums.size):
            for term in range(sums.start[row], sums.start[row + 1]):
                for k in range(sums.offset[term], sums.offset[term + 1]):
                    if flags_in(wanted)[k]:
                        ints_in(self.factors)[count], ints_in(self.terms)[count] = k, term
                        ints_in(rows)[count], ints_in(atoms)[count] = row, sums.atom[k]
                        floats_in(self.powers)[count] = sums.power[k]
                        count += 1
        self.firsts, self.of_factor = distinct(rows, atoms)
        self.rows, self.atoms, self.size = rows[self.firsts], atoms[self.firsts], length(self.firsts)

    def known_signs(self):
        """The sign of each use's atom, as far as its symbol tells."""
        cdef cnp.ndarray signs = empty(self.size, cnp.NPY_DOUBLE)
        cdef Py_ssize_t use
        for use in range(self.size):
            floats_in(signs)[use] = floats_in(self.factor_signs)[
                ints_in(self.factors)[ints_in(self.firsts)[use]]
            ]
        return signs

    cpdef tuple term_signs(self, signs):
        """The sign of every term, and of what multiplies each chosen factor, given each use's sign."""
        cdef cnp.ndarray of_uses = flat_of_length(signs, cnp.NPY_DOUBLE, self.size)
        cdef cnp.ndarray each = cnp.PyArray_Copy(self.factor_signs)
        cdef cnp.ndarray whole = empty(self.sums.n_terms, cnp.NPY_DOUBLE)
        cdef cnp.ndarray beside = empty(length(self.factors), cnp.NPY_DOUBLE)
        cdef double* sign = floats_in(each)
        cdef const int64_t* factor = ints_in(self.factors)
        cdef Py_ssize_t chosen = 0, unknown, term, k
        cdef double known, own
        for k in range(length(self.factors)):
            sign[factor[k]] = floats_in(of_uses)[ints_in(self.of_factor)[k]]
        for term in range(self.sums.n_terms):
            known, unknown = floats_in(self.coefficient_signs)[term], 0
            for k in range(self.sums.offset[term], self.sums.offset[term + 1]):
                sign[k] = sign_of_power(sign[k], self.sums.power[k])
                known, unknown = -known if sign[k] < 0.0 else known, unknown + (sign[k] == 0.0)
            floats_in(whole)[term] = 0.0 if unknown else known
            while chosen < length(self.factors) and ints_in(self.terms)[chosen] == term:
                own = sign[factor[chosen]]
                floats_in(beside)[chosen] = (
                    (-known if own < 0.0 else known) if unknown == (own == 0.0) else 0.0
                )
                chosen += 1
        return whole, beside

    def directions(self, signs):
        """1 or -1 for each use where all its terms rise or all fall with the atom."""
        cdef cnp.ndarray of_uses = flat_of_length(signs, cnp.NPY_DOUBLE, self.size)
        cdef cnp.ndarray beside = self.term_signs(of_uses)[1], found = empty(self.size, cnp.NPY_DOUBLE)
        cdef double power, own, slope
        cdef Py_ssize_t k, use
        for k in range(length(self.factors)):
            use, power = ints_in(self.of_factor)[k], floats_in(self.powers)[k]
            own = floats_in(of_uses)[use]
            slope = (<double>(power > 0.0) - (power < 0.0)) * sign_of_power(own, power - 1.0)
            slope = 0.0 if own == 0.0 and power < 0.0 else slope * floats_in(beside)[k]
            if k == ints_in(self.firsts)[use] or slope != floats_in(found)[use]:
                floats_in(found)[use] = slope + 0.0 if k == ints_in(self.firsts)[use] else 0.0
        return found

    def directions_by_division(self, signs, wanted, double extra_sign=0.0):
        """The directions of `row <= 0` once it is divided by a suitable power of a positive atom.

        It rises if no positive term has a lower power than a negative term. `extra_sign` is that of one
        more term in each row, which is free of the atoms.
        """
        cdef cnp.ndarray of_uses = flat_of_length(signs, cnp.NPY_DOUBLE, self.size)
        cdef cnp.ndarray asked = flat_of_length(wanted, cnp.NPY_BOOL, self.size)
        cdef cnp.ndarray whole = self.term_signs(of_uses)[0], found = zeros(self.size, cnp.NPY_DOUBLE)
        cdef double[:, ::1] plus = self.power_ranges(floats_in(whole), 1.0, extra_sign)
        cdef double[:, ::1] minus = self.power_ranges(floats_in(whole), -1.0, extra_sign)
        cdef Py_ssize_t use
        for use in range(self.size):
            # A row of one sign holds or fails whatever the atom is, and is left as not monotone.
            if flags_in(asked)[use] and floats_in(of_uses)[use] > 0.0 and (
                max(plus[use, 0], minus[use, 0]) < INFINITY
            ):
                floats_in(found)[use] = (
                    1.0 if plus[use, 0] >= minus[use, 1] else -(plus[use, 1] <= minus[use, 0])
                )
        return found

    def opposed(self, directions):
        """The uses that are one term, of power 1, with every other term of the row against it."""
        cdef cnp.ndarray of_uses = flat_of_length(directions, cnp.NPY_DOUBLE, self.size)
        cdef cnp.ndarray whole = self.term_signs(self.known_signs())[0]
        cdef cnp.ndarray plus = self.count_terms(floats_in(whole), 1.0, False)
        cdef cnp.ndarray minus = self.count_terms(floats_in(whole), -1.0, False)
        cdef cnp.ndarray found = empty(self.size, cnp.NPY_BOOL)
        cdef Py_ssize_t k, use, row, others
        cdef double direction
        for k in range(length(self.factors)):
            use = ints_in(self.of_factor)[k]
            row, direction = ints_in(self.rows)[use], floats_in(of_uses)[use]
            others = self.sums.start[row + 1] - self.sums.start[row] - 1
            flags_in(found)[use] = (
                k == ints_in(self.firsts)[use] and floats_in(self.powers)[k] == 1.0 and direction != 0.0
                and 0 < others == ints_in(minus if direction > 0.0 else plus)[row]
            )
        return found

    cdef cnp.ndarray count_terms(self, const double* sign, double side, bint or_unknown):
        """By row, those of one sign."""
        cdef cnp.ndarray counts = zeros(self.sums.size, cnp.NPY_INT64)
        cdef Py_ssize_t row, term
        for row in range(self.sums.size):
            for term in range(self.sums.start[row], self.sums.start[row + 1]):
                ints_in(counts)[row] += sign[term] == side or (or_unknown and sign[term] == 0.0)
        return counts

    cdef object power_ranges(self, const double* sign, double side, double extra_sign):
        """By use, the least and the greatest power of its atom among the terms that may have this sign."""
        cdef cnp.ndarray ranges = empty(2 * self.size, cnp.NPY_DOUBLE), held = zeros(self.size, cnp.NPY_INT64)
        cdef cnp.ndarray in_row = self.count_terms(sign, side, True)
        cdef double* end = floats_in(ranges)
        cdef Py_ssize_t k, use
        for use in range(self.size):
            end[2 * use], end[2 * use + 1] = INFINITY, -INFINITY
        for k in range(length(self.factors)):
            if sign[ints_in(self.terms)[k]] * side >= 0.0:
                widen(end + 2 * ints_in(self.of_factor)[k], floats_in(self.powers)[k])
                ints_in(held)[ints_in(self.of_factor)[k]] += 1
        for use in range(self.size):
            if ints_in(in_row)[ints_in(self.rows)[use]] > ints_in(held)[use] or extra_sign == side:
                widen(end + 2 * use, 0.0)
        return ranges.reshape(-1, 2)


cdef inline void widen(double* ends, double power) noexcept:
    ends[0], ends[1] = min(ends[0], power), max(ends[1], power)


cdef inline double sign_of_power(double sign, double power) noexcept:
    if sign > 0.0 or fmod(power, 2.0) == 0.0:
        return 1.0
    return sign if fmod(power, 1.0) == 0.0 else 0.0


def places_by_side(places, sides, Py_ssize_t half):
    """Among levels followed by their complements: where the belief of each side is, and its complement."""
    cdef cnp.ndarray level = flat(places, cnp.NPY_INT64)
    cdef cnp.ndarray side = flat_of_length(sides, cnp.NPY_DOUBLE, length(level))
    cdef cnp.ndarray own = empty(length(level), cnp.NPY_INT64), other = empty(length(level), cnp.NPY_INT64)
    cdef Py_ssize_t k
    for k in range(length(level)):
        ints_in(own)[k] = ints_in(level)[k] + half * (floats_in(side)[k] < 0.0)
        ints_in(other)[k] = ints_in(level)[k] + half * (floats_in(side)[k] > 0.0)
    return own, other
