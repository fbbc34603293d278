"""Divides each row `sum <= 0` or `sum == 0` by its pivot, a term that then is the 1 on the right."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t

from ucgp._core.algebra.segments cimport flags_in, flat_of_length, floats_in, ints_in, zeros
from ucgp._core.algebra.terms cimport Terms, blank_terms, copy_factors, factor_count

cnp.import_array()

cdef enum Role:  # in the order of ROLES
    OBJECTIVE
    INEQUALITY
    EQUALITY
    FUNCTION  # the first terms of a row of another kind, which stay as they are
    DIVIDED_FUNCTION  # the same, for a kind that compares with 1
    # These join the row before them.
    DIVIDED_PART
    POSITIVE_PART
    SHAPE  # no term, but the shape of the one before it

ROLES = {
    name: code for code, name in enumerate(
        "objective inequality equality function divided_function divided_part positive_part shape".split()
    )
}

cdef enum Sign:  # of a term's product of variables, in the order of SIGNS
    POSITIVE
    MAY_VANISH  # as the limit of positive designs, so that a geometric row may still be divided by it
    MAY_BE_ZERO
    EITHER

SIGNS = {name: code for code, name in enumerate("positive may_vanish may_be_zero either".split())}

cdef enum:
    NONE = -1  # in the place of a term

cdef double IMPOSSIBLE = 2.0  # the only term of a row that no point satisfies
cdef double SQUEEZE = 1e30  # a sum that is zero only where its variables are is held below 1 / this


cdef struct Tally:  # of the terms of one row that are not zero
    int plus, minus
    int firm  # that cannot vanish
    int exact  # that can be exactly zero, or negative


cdef struct RowPivot:
    int64_t term
    bint turned  # no term is fit to be the 1, so the row gains a 1 on both sides


@cython.final
cdef class Division:
    """The program's rows. Each of their terms has an element in `coefficients` and in `shapes`.

    Those are sums over the atoms from `first_number` on, which stand for the numbers in the given terms.
    """

    cdef readonly Terms exponents, coefficients, shapes
    cdef readonly cnp.ndarray sources  # of each row
    cdef readonly cnp.ndarray equalities, impossible  # by row
    cdef readonly cnp.ndarray padding  # by term: the 1 that a turned row gained, or a positive part

    cdef Terms rows, sums
    cdef cnp.ndarray numbers, vanishing
    cdef const double* number
    cdef const unsigned char* may_vanish
    cdef int64_t first_number
    cdef Py_ssize_t count, terms

    def __cinit__(self, Terms rows not None, roles, numbers, may_vanish, Terms sums not None,
                  int64_t first_number):
        """`numbers` has each term's value, `sums` what that is made of, and `may_vanish` its Sign."""
        cdef cnp.ndarray kinds = flat_of_length(roles, cnp.NPY_INT64, rows.size)
        cdef const int64_t* role = ints_in(kinds)
        cdef Py_ssize_t row
        cdef RowPivot pivot = RowPivot(NONE, False)
        self.rows, self.first_number = rows, first_number
        self.numbers = flat_of_length(numbers, cnp.NPY_DOUBLE, rows.n_terms)
        self.vanishing = flat_of_length(may_vanish, cnp.NPY_UINT8, rows.n_terms)
        self.sums = sums
        self.number, self.may_vanish = floats_in(self.numbers), flags_in(self.vanishing)
        if rows.size == 0 or role[0] != OBJECTIVE or sums.size != rows.n_terms:
            raise ValueError("the first row must be the objective, and each term have its number")
        self.allocate(role)
        for row in range(rows.size):
            if role[row] < DIVIDED_PART:
                self.count += 1
                ints_in(self.sources)[self.count - 1] = row
                pivot = self.start_row(row, role[row])
            elif role[row] == SHAPE:
                self.add_shape(row)
            else:
                self.add_terms(row, pivot.term if role[row] == DIVIDED_PART else NONE, NONE, 1.0, True)
                flags_in(self.padding)[self.terms - 1] |= role[row] == POSITIVE_PART
            self.exponents.start[self.count] = self.terms
        self.trim()

    cdef int allocate(self, const int64_t* role) except -1:
        cdef Terms rows = self.rows
        cdef Py_ssize_t terms = rows.n_terms + rows.size, factors = rows.n_factors, longest = 0, row, term
        cdef RowPivot pivot = RowPivot(NONE, False)
        for row in range(rows.size):
            if role[row] < DIVIDED_PART:
                pivot = self.choose_pivot(row, role[row], self.tally(row))
            if pivot.term != NONE:
                longest = factor_count(rows, pivot.term, pivot.term + 1)
                factors += longest * (rows.start[row + 1] - rows.start[row])
        self.exponents = blank_terms(rows.size, terms, factors)
        self.coefficients, self.shapes = blank_terms(0, terms, 2 * terms), blank_terms(terms, terms, terms)
        self.sources = zeros(rows.size, cnp.NPY_INT64)
        self.equalities, self.impossible = zeros(rows.size, cnp.NPY_BOOL), zeros(rows.size, cnp.NPY_BOOL)
        self.padding = zeros(terms, cnp.NPY_BOOL)
        for term in range(terms):
            self.shapes.coefficient[term] = self.shapes.power[term] = 1.0
            self.shapes.offset[term + 1] = term + 1
        return 0

    cdef Tally tally(self, Py_ssize_t row) noexcept:
        cdef Tally found = Tally(0, 0, 0, 0)
        cdef int64_t term
        for term in range(self.rows.start[row], self.rows.start[row + 1]):
            if self.number[term] != 0.0:
                found.plus += self.number[term] > 0.0 or self.may_vanish[term] == EITHER
                found.minus += self.number[term] < 0.0 or self.may_vanish[term] == EITHER
                found.firm += self.may_vanish[term] == POSITIVE
                found.exact += self.may_vanish[term] >= MAY_BE_ZERO
        return found

    cdef RowPivot start_row(self, Py_ssize_t row, int role) noexcept:
        cdef Tally signs = self.tally(row)
        cdef RowPivot pivot = self.choose_pivot(row, role, signs)
        if role != INEQUALITY and role != EQUALITY or (signs.plus > 0 and signs.minus > 0) or pivot.turned:
            flags_in(self.equalities)[self.count - 1] = role == EQUALITY
            self.add_terms(row, pivot.term, NONE if pivot.turned else pivot.term, 1.0, role != EQUALITY)
            if pivot.turned:
                self.add_term(NONE, NONE, 1.0)
                flags_in(self.padding)[self.terms - 1] = True
        elif signs.plus > 0 or (role == EQUALITY and signs.minus > 0):  # any other row always holds
            flags_in(self.impossible)[self.count - 1] = signs.firm > 0
            if signs.firm > 0:
                self.add_term(NONE, NONE, IMPOSSIBLE)
            else:
                self.add_terms(row, NONE, NONE, SQUEEZE if signs.plus else -SQUEEZE, True)
        return pivot

    cdef RowPivot choose_pivot(self, Py_ssize_t row, int role, Tally signs) noexcept:
        """A pivot that may be zero keeps its variables from zero, so only a geometric row insists on one.

        Where none may be zero any may tend to it, so a signomial row prefers its constant, or a lone term.
        """
        cdef bint equal = role == EQUALITY, function = role == DIVIDED_FUNCTION
        if not function and not ((equal or role == INEQUALITY) and signs.plus > 0 and signs.minus > 0):
            return RowPivot(NONE, signs.exact > 0 and signs.firm == 0
                            and (equal or (role == INEQUALITY and signs.plus > 0)))
        cdef bint several = not function and (signs.minus > 1 or (equal and signs.plus > 1))
        cdef int64_t positive = self.best_term(row, 1.0), negative = self.best_term(row, -1.0)
        cdef bint firm_plus = positive != NONE and not self.may_vanish[positive]
        cdef bint firm_minus = negative != NONE and not self.may_vanish[negative]
        if not firm_minus and signs.exact and (negative == NONE or self.may_vanish[negative] >= MAY_BE_ZERO):
            return RowPivot(positive if firm_plus else NONE, not (equal and firm_plus))
        if several and signs.firm == signs.plus + signs.minus:
            if self.is_constant(positive) or self.is_constant(negative):
                firm_plus, firm_minus = self.is_constant(positive), self.is_constant(negative)
            elif signs.plus == 1:
                firm_minus = False
        if (function or (several and firm_plus)) and not firm_minus:
            return RowPivot(positive if firm_plus else NONE, not equal)
        if equal and signs.plus == 1 and signs.minus > 1 and firm_plus:
            return RowPivot(positive, False)
        return RowPivot(negative, False)

    cdef int64_t best_term(self, Py_ssize_t row, double sign) noexcept:
        """Of this sign: a constant, else one that cannot vanish; then one that no input can make zero."""
        cdef int64_t best = NONE, term
        cdef int highest = -1, rank
        for term in range(self.rows.start[row], self.rows.start[row + 1]):
            rank = 4 * self.is_constant(term) + 2 * (not self.may_vanish[term])
            rank += factor_count(self.sums, self.sums.start[term], self.sums.start[term + 1]) == 0
            if sign * self.number[term] > 0.0 and rank > highest:
                best, highest = term, rank
        return best

    cdef inline bint is_constant(self, int64_t term) noexcept:
        return term != NONE and factor_count(self.rows, term, term + 1) == 0

    cdef void add_terms(self, Py_ssize_t row, int64_t pivot, int64_t left_out, double factor,
                        bint keeps_side) noexcept:
        """An inequality is divided by the size of its pivot, and an equality by minus the pivot."""
        cdef int64_t term
        if pivot != NONE and (self.number[pivot] < 0.0 or not keeps_side):
            factor = -factor
        for term in range(self.rows.start[row], self.rows.start[row + 1]):
            if self.number[term] != 0.0 and term != left_out:
                self.add_term(term, pivot, factor)

    cdef void add_term(self, int64_t term, int64_t pivot, double factor) noexcept:
        cdef Py_ssize_t into = self.terms
        self.terms += 1
        self.exponents.coefficient[into], self.exponents.offset[into + 1] = 1.0, self.exponents.offset[into]
        self.coefficients.coefficient[into] = factor
        self.coefficients.offset[into + 1] = self.coefficients.offset[into]
        self.shapes.start[into + 1] = self.shapes.start[into]
        if term != pivot:
            self.multiply(into, term, 1.0)
            self.multiply(into, pivot, -1.0)

    cdef inline void multiply(self, Py_ssize_t into, int64_t term, double power) noexcept:
        cdef int64_t end = self.coefficients.offset[into + 1]
        if term != NONE:
            copy_factors(self.rows, term, self.exponents, into, power)
            self.coefficients.atom[end], self.coefficients.power[end] = self.first_number + term, power
            self.coefficients.offset[into + 1] = end + 1

    cdef void add_shape(self, Py_ssize_t row) noexcept:
        """A part whose number is zero has left no term to have the shape."""
        cdef int64_t part = self.rows.start[row] - 1
        if self.rows.start[row - 1] <= part < self.rows.start[row + 1] - 1 and self.number[part] != 0.0:
            self.shapes.atom[self.shapes.start[self.terms]] = self.first_number + part + 1
            self.shapes.start[self.terms] += 1

    cdef int trim(self) except -1:
        cdef Py_ssize_t count = self.count, terms = self.terms
        self.exponents = shortened(self.exponents, count, terms).with_atoms_combined()
        self.coefficients = shortened(self.coefficients, -1, terms)
        terms = self.shapes.start[self.terms]
        self.shapes = shortened(self.shapes, self.terms, terms) if terms else None
        self.padding = self.padding[:self.terms]
        if count < self.rows.size:
            self.sources, self.equalities = self.sources[:count], self.equalities[:count]
            self.impossible = self.impossible[:count]
        return 0


cdef Terms shortened(Terms terms, Py_ssize_t size, Py_ssize_t count):
    """The part that was filled. With a size of -1, each term is an element."""
    cdef Py_ssize_t factors = terms.offset[count]
    starts = cnp.PyArray_Arange(0, count + 1, 1, cnp.NPY_INT64) if size < 0 else terms.starts[:size + 1]
    return Terms(starts, terms.coefficients[:count], terms.offsets[:count + 1], terms.atoms[:factors],
                 terms.powers[:factors])
