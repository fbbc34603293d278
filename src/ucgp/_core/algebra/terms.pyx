"""A flat vector of sums of terms. A term is a number times powers of atoms, which symbols number."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite, pow
from libc.stdint cimport uint64_t
from libc.string cimport memcmp

from ucgp._core.algebra.merging cimport are_combined, combine_factors, signature, snapped
from ucgp._core.algebra.segments cimport (
    counted_starts,
    empty,
    flags_in,
    flat,
    flat_of_length,
    floats_in,
    indices_below,
    ints_in,
    length,
    lengths_of,
    open_table,
    owners_of,
    pair_key,
    stable_order,
    zeros,
)

from ucgp.errors import ModelError

cnp.import_array()

cdef enum:
    MOST_TERMS = 20_000_000  # of one expression, and so its elements too
    MOST_EXPANDED = 1_000_000  # terms from multiplying sums by sums
    FACTORS_A_TERM = 4  # either limit allows this many factors for each of its terms
    LONG_SUM = 32  # terms; adding two such sums also adds their like terms
    LONG_TERM = 8  # factors; multiplying two such terms also combines their atoms

ROUNDING_SHARE = 8 * DBL_EPSILON
ROUNDING, MAX_TERMS, MAX_EXPANSION = ROUNDING_SHARE, <long>MOST_TERMS, <long>MOST_EXPANDED


cpdef int check_size(double terms, double factors=0, long limit=MOST_TERMS) except -1:
    """Refuses an expression that is too large, before its memory is taken."""
    if terms > limit or factors > FACTORS_A_TERM * limit:
        raise ModelError(
            f"the expression would expand past the limit of {limit:,} terms or "
            f"{FACTORS_A_TERM * limit:,} factors; give a part of it a variable of its own"
        )
    return 0


cdef inline cnp.ndarray steps(Py_ssize_t count):
    cdef cnp.ndarray array = empty(count + 1, cnp.NPY_INT64)
    cdef Py_ssize_t k
    for k in range(count + 1):
        ints_in(array)[k] = k
    return array


cdef cnp.ndarray checked_cuts(object given, Py_ssize_t end):
    cdef cnp.ndarray cuts = flat(given, cnp.NPY_INT64)
    cdef const int64_t* cut = ints_in(cuts)
    cdef Py_ssize_t k
    cdef bint sound = length(cuts) > 0 and cut[0] == 0 and cut[length(cuts) - 1] == end
    for k in range(1, length(cuts)):
        sound &= cut[k - 1] <= cut[k]
    if not sound:
        raise ValueError(f"segments must run in order from 0 to {end}")
    return cuts


cdef inline Terms fill(Terms self, cnp.ndarray starts, cnp.ndarray coefficients, cnp.ndarray offsets,
                       cnp.ndarray atoms, cnp.ndarray powers):
    self.starts, self.coefficients, self.offsets, self.atoms, self.powers = (
        starts, coefficients, offsets, atoms, powers
    )
    self.size, self.n_terms, self.n_factors = length(starts) - 1, length(coefficients), length(atoms)
    self.start, self.offset, self.atom = ints_in(starts), ints_in(offsets), ints_in(atoms)
    self.coefficient, self.power = floats_in(coefficients), floats_in(powers)
    return self


cdef inline Terms terms_of(cnp.ndarray starts, cnp.ndarray coefficients, cnp.ndarray offsets,
                           cnp.ndarray atoms, cnp.ndarray powers):
    return fill(Terms.__new__(Terms), starts, coefficients, offsets, atoms, powers)


cdef Terms blank_terms(Py_ssize_t size, Py_ssize_t n_terms, Py_ssize_t n_factors):
    check_size(n_terms, n_factors)
    cdef Terms terms = terms_of(
        empty(size + 1, cnp.NPY_INT64), empty(n_terms, cnp.NPY_DOUBLE), empty(n_terms + 1, cnp.NPY_INT64),
        empty(n_factors, cnp.NPY_INT64), empty(n_factors, cnp.NPY_DOUBLE),
    )
    terms.start[0] = terms.offset[0] = 0
    return terms


@cython.final
@cython.no_gc
cdef class Terms:
    """Never changed once made. Like terms and repeated atoms stay apart until `simplified`."""

    def __init__(self, starts, coefficients, offsets, atoms, powers):
        cdef cnp.ndarray numbers = flat(coefficients, cnp.NPY_DOUBLE), bases = flat(atoms, cnp.NPY_INT64)
        fill(self, checked_cuts(starts, length(numbers)), numbers,
             flat_of_length(checked_cuts(offsets, length(bases)), cnp.NPY_INT64, length(numbers) + 1), bases,
             flat_of_length(powers, cnp.NPY_DOUBLE, length(bases)))

    def __reduce__(self):
        return Terms, (self.starts, self.coefficients, self.offsets, self.atoms, self.powers)

    @staticmethod
    def constant(values):
        """From an array, or from one float."""
        cdef double number = values if isinstance(values, float) else 0.0
        cdef cnp.ndarray array = None if isinstance(values, float) else flat(values, cnp.NPY_DOUBLE)
        cdef const double* value = &number if array is None else floats_in(array)
        cdef Py_ssize_t size = 1 if array is None else length(array), count = 0, k
        for k in range(size):
            count += value[k] != 0.0
        cdef Terms terms = blank_terms(size, count, 0)
        for k in range(size):
            terms.start[k + 1] = terms.start[k] + (value[k] != 0.0)
            if value[k] != 0.0:
                terms.coefficient[terms.start[k]], terms.offset[terms.start[k + 1]] = value[k], 0
        return terms

    @staticmethod
    def of_atoms(atoms):
        cdef cnp.ndarray bases = flat(atoms, cnp.NPY_INT64), ones = empty(length(bases), cnp.NPY_DOUBLE)
        cdef cnp.ndarray cuts = steps(length(bases))
        cdef Py_ssize_t k
        for k in range(length(bases)):
            floats_in(ones)[k] = 1.0
        return terms_of(cuts, ones, cuts, bases, ones)

    @staticmethod
    def of_range(int64_t first, Py_ssize_t count):
        cdef cnp.ndarray atoms = empty(count, cnp.NPY_INT64)
        cdef Py_ssize_t k
        for k in range(count):
            ints_in(atoms)[k] = first + k
        return Terms.of_atoms(atoms)

    @staticmethod
    def joined(parts):
        """The parts' elements, end to end."""
        cdef Py_ssize_t size = 0, count = 0, factors = 0, k
        cdef Terms part
        if len(parts) == 1:
            return parts[0]
        for part in parts:
            if part is None:
                raise TypeError("only sums of terms can be joined")
            size, count, factors = size + part.size, count + part.n_terms, factors + part.n_factors
        cdef Terms whole = blank_terms(size, count, factors)
        size = count = 0
        for part in parts:
            for k in range(part.size):
                whole.start[size + k + 1] = count + part.start[k + 1]
            for k in range(part.n_terms):
                copy_term(part, k, whole, count + k)
            size, count = size + part.size, count + part.n_terms
        return whole

    def counts(self):
        """The number of terms in each element."""
        return lengths_of(self.starts)

    def term_elements(self):
        return owners_of(self.starts)

    def factor_terms(self):
        return owners_of(self.offsets)

    def factor_elements(self):
        return owners_of(self.offsets[self.starts])

    def elements_with(self, factors):
        """Which elements hold one of the chosen factors."""
        cdef cnp.ndarray chosen = flat_of_length(factors, cnp.NPY_BOOL, self.n_factors)
        cdef cnp.ndarray found = zeros(self.size, cnp.NPY_BOOL)
        cdef Py_ssize_t element, k
        for element in range(self.size):
            for k in range(self.offset[self.start[element]], self.offset[self.start[element + 1]]):
                flags_in(found)[element] |= flags_in(chosen)[k]
        return found

    def terms_with(self, factors):
        return self.apart().elements_with(factors)

    def are_bare(self):
        """Whether each element is one term, with the coefficient 1."""
        cdef Py_ssize_t k
        for k in range(self.size):
            if self.start[k + 1] != k + 1 or self.coefficient[k] != 1.0:
                return False
        return True

    def is_posynomial(self, Py_ssize_t element, values):
        """Whether it has terms, each with a factor and, in the place of its coefficient, a positive value."""
        cdef cnp.ndarray numbers = flat_of_length(values, cnp.NPY_DOUBLE, self.n_terms)
        cdef Py_ssize_t term
        if not 0 <= element < self.size:
            raise IndexError(f"there is no sum {element}")
        for term in range(self.start[element], self.start[element + 1]):
            if self.offset[term] == self.offset[term + 1] or not floats_in(numbers)[term] > 0.0:
                return False
        return self.start[element + 1] > self.start[element]

    def has_power_above(self, double size):
        cdef Py_ssize_t k
        for k in range(self.n_factors):
            if self.power[k] > size or self.power[k] < -size:
                return True
        return False

    def is_finite(self):
        cdef Py_ssize_t k
        cdef bint finite = True
        for k in range(self.n_terms):
            finite &= isfinite(self.coefficient[k]) != 0
        for k in range(self.n_factors):
            finite &= isfinite(self.power[k]) != 0
        return finite

    cpdef Terms with_starts(self, starts):
        return terms_of(checked_cuts(starts, self.n_terms), self.coefficients, self.offsets, self.atoms,
                        self.powers)

    cpdef Terms with_coefficients(self, coefficients):
        return terms_of(self.starts, flat_of_length(coefficients, cnp.NPY_DOUBLE, self.n_terms), self.offsets,
                        self.atoms, self.powers)

    def with_atoms(self, atoms):
        return terms_of(self.starts, self.coefficients, self.offsets,
                        flat_of_length(atoms, cnp.NPY_INT64, self.n_factors), self.powers)

    cpdef Terms apart(self):
        """Each term as an element of its own."""
        return terms_of(steps(self.n_terms), self.coefficients, self.offsets, self.atoms, self.powers)

    cpdef Terms pick_terms(self, terms, starts):
        """The given terms, cut into elements at `starts`."""
        cdef cnp.ndarray chosen = indices_below(terms, self.n_terms)
        cdef const int64_t* term = ints_in(chosen)
        cdef Py_ssize_t factors = 0, k
        for k in range(length(chosen)):
            factors += factor_count(self, term[k], term[k] + 1)
        cdef Terms picked = blank_terms(0, length(chosen), factors)
        for k in range(length(chosen)):
            copy_term(self, term[k], picked, k)
        return picked.with_starts(starts)

    cpdef Terms keep_terms(self, kept):
        cdef cnp.ndarray chosen = flat_of_length(kept, cnp.NPY_BOOL, self.n_terms)
        cdef Py_ssize_t count = 0, factors = 0, element, term
        for term in range(self.n_terms):
            if flags_in(chosen)[term]:
                count, factors = count + 1, factors + factor_count(self, term, term + 1)
        if count == self.n_terms:
            return self
        cdef Terms left = blank_terms(self.size, count, factors)
        count = 0
        for element in range(self.size):
            for term in range(self.start[element], self.start[element + 1]):
                if flags_in(chosen)[term]:
                    copy_term(self, term, left, count)
                    count += 1
            left.start[element + 1] = count
        return left

    cpdef Terms keep_factors(self, kept):
        cdef cnp.ndarray chosen = flat_of_length(kept, cnp.NPY_BOOL, self.n_factors)
        cdef Py_ssize_t count = 0, term, k
        for k in range(self.n_factors):
            count += flags_in(chosen)[k]
        if count == self.n_factors:
            return self
        cdef Terms left = terms_of(self.starts, self.coefficients, zeros(self.n_terms + 1, cnp.NPY_INT64),
                                   empty(count, cnp.NPY_INT64), empty(count, cnp.NPY_DOUBLE))
        count = 0
        for term in range(self.n_terms):
            for k in range(self.offset[term], self.offset[term + 1]):
                if flags_in(chosen)[k]:
                    left.atom[count], left.power[count] = self.atom[k], self.power[k]
                    count += 1
            left.offset[term + 1] = count
        return left

    cpdef Terms take(self, elements):
        """The given elements, which may repeat."""
        cdef cnp.ndarray chosen = indices_below(elements, self.size)
        cdef const int64_t* element = ints_in(chosen)
        cdef Py_ssize_t count = 0, factors = 0, k, term
        for k in range(length(chosen)):
            count += self.start[element[k] + 1] - self.start[element[k]]
            factors += factor_count(self, self.start[element[k]], self.start[element[k] + 1])
        cdef Terms taken = blank_terms(length(chosen), count, factors)
        count = 0
        for k in range(length(chosen)):
            for term in range(self.start[element[k]], self.start[element[k] + 1]):
                copy_term(self, term, taken, count)
                count += 1
            taken.start[k + 1] = count
        return taken

    def patched(self, elements, Terms others not None):
        """With `others` in the place of the given elements, which are in rising order."""
        cdef cnp.ndarray chosen = flat_of_length(indices_below(elements, self.size), cnp.NPY_INT64,
                                                 others.size)
        if others.size == self.size:
            return others
        cdef cnp.ndarray sources = steps(self.size - 1)
        cdef Py_ssize_t k
        for k in range(others.size):
            ints_in(sources)[ints_in(chosen)[k]] = self.size + k
        return Terms.joined([self, others]).take(sources)

    cpdef Terms regrouped(self, targets, Py_ssize_t size):
        """`size` elements, with each term added to its target."""
        cdef cnp.ndarray groups = flat_of_length(indices_below(targets, size), cnp.NPY_INT64, self.n_terms)
        cdef cnp.ndarray starts = counted_starts(groups, size)
        cdef Py_ssize_t k
        for k in range(1, self.n_terms):
            if ints_in(groups)[k] < ints_in(groups)[k - 1]:
                return self.pick_terms(stable_order(groups, starts), starts)
        return self.with_starts(starts)

    def __neg__(self):
        cdef cnp.ndarray negated = empty(self.n_terms, cnp.NPY_DOUBLE)
        cdef Py_ssize_t term
        for term in range(self.n_terms):
            floats_in(negated)[term] = -self.coefficient[term]
        return self.with_coefficients(negated)

    def scaled(self, numbers):
        """Each element times its number."""
        cdef cnp.ndarray factors = flat_of_length(numbers, cnp.NPY_DOUBLE, self.size)
        cdef cnp.ndarray products = empty(self.n_terms, cnp.NPY_DOUBLE)
        cdef Py_ssize_t element, term
        for element in range(self.size):
            for term in range(self.start[element], self.start[element + 1]):
                floats_in(products)[term] = self.coefficient[term] * floats_in(factors)[element]
        return self.with_coefficients(products)

    def __add__(self, Terms other not None):
        expect_same_size(self, other)
        cdef Terms total = blank_terms(self.size, self.n_terms + other.n_terms,
                                       self.n_factors + other.n_factors)
        cdef Py_ssize_t count = 0, element, term
        for element in range(self.size):
            for term in range(self.start[element], self.start[element + 1]):
                copy_term(self, term, total, count)
                count += 1
            for term in range(other.start[element], other.start[element + 1]):
                copy_term(other, term, total, count)
                count += 1
            total.start[element + 1] = count
        # Without this, a recurrence such as s = s + s/10 would double at every step.
        return total.simplified() if min(self.n_terms, other.n_terms) > LONG_SUM * self.size else total

    def __sub__(self, Terms other not None):
        return self + -other

    def __mul__(self, Terms other not None):
        if self.sums_meet(other):
            return product(self.simplified(), other.simplified()).simplified()
        if self.n_factors > LONG_TERM * self.n_terms and other.n_factors > LONG_TERM * other.n_terms:
            return product(self, other).with_atoms_combined()
        return product(self, other)

    def sums_meet(self, Terms other not None):
        """Whether some element has several terms in both."""
        cdef Py_ssize_t k
        expect_same_size(self, other)
        for k in range(self.size):
            if self.start[k + 1] - self.start[k] > 1 and other.start[k + 1] - other.start[k] > 1:
                return True
        return False

    def raised(self, exponents):
        """Each term to the power of its element's exponent: the power of an element of one term."""
        cdef cnp.ndarray given = flat_of_length(exponents, cnp.NPY_DOUBLE, self.size)
        cdef Terms result = terms_of(self.starts, empty(self.n_terms, cnp.NPY_DOUBLE), self.offsets,
                                     self.atoms, empty(self.n_factors, cnp.NPY_DOUBLE))
        cdef Py_ssize_t element, term, k
        cdef double exponent, power
        for element in range(self.size):
            exponent = floats_in(given)[element]
            for term in range(self.start[element], self.start[element + 1]):
                result.coefficient[term] = pow(self.coefficient[term], exponent)
                for k in range(self.offset[term], self.offset[term + 1]):
                    power = self.power[k] * exponent
                    result.power[k] = power if self.power[k] == 1.0 else snapped(power, fabs(power))
        return result

    def products(self, starts):
        """The product of each run of elements, all of one term."""
        cdef cnp.ndarray cuts = checked_cuts(starts, self.n_terms)
        cdef Py_ssize_t size = length(cuts) - 1, run, term
        cdef Terms result = terms_of(steps(size), empty(size, cnp.NPY_DOUBLE), zeros(size + 1, cnp.NPY_INT64),
                                     self.atoms, self.powers)
        for run in range(size):
            result.coefficient[run], result.offset[run + 1] = 1.0, self.offset[ints_in(cuts)[run + 1]]
            for term in range(ints_in(cuts)[run], ints_in(cuts)[run + 1]):
                result.coefficient[run] *= self.coefficient[term]
        return result

    cpdef Terms with_atoms_combined(self):
        """Each term with its atoms in order, once each, and none to the power 0."""
        cdef Py_ssize_t term, first
        for term in range(self.n_terms):
            first = self.offset[term]
            if not are_combined(self.offset[term + 1] - first, self.atom + first, self.power + first):
                break
        else:
            return self
        cdef Terms ordered = blank_terms(0, self.n_terms, self.n_factors)
        for term in range(self.n_terms):
            copy_term(self, term, ordered, term)
            first = ordered.offset[term]
            ordered.offset[term + 1] = first + combine_factors(
                ordered.offset[term + 1] - first, ordered.atom + first, ordered.power + first
            )
        first = ordered.offset[self.n_terms]
        return terms_of(self.starts, self.coefficients, ordered.offsets, ordered.atoms[:first],
                        ordered.powers[:first])

    def signatures(self):
        """A hash of each term's factors, once their atoms are combined."""
        cdef cnp.ndarray keys = empty(self.n_terms, cnp.NPY_INT64)
        cdef Py_ssize_t term
        for term in range(self.n_terms):
            ints_in(keys)[term] = <int64_t>term_signature(self, term)
        return keys

    cpdef tuple like_terms(self):
        """One term for each set of like terms in an element, and the set of each term. Atoms are in order."""
        cdef cnp.ndarray sets = empty(self.n_terms, cnp.NPY_INT64), firsts = zeros(self.n_terms, cnp.NPY_BOOL)
        cdef cnp.ndarray table = open_table(self.n_terms)
        cdef int64_t* seen = ints_in(table)
        cdef uint64_t mask = length(table) - 1, at
        cdef Py_ssize_t count = 0, element, term
        for element in range(self.size):
            for term in range(self.start[element], self.start[element + 1]):
                at = pair_key(element, term_signature(self, term)) & mask
                while seen[at] >= 0 and (
                    seen[at] < self.start[element] or not are_alike(self, seen[at], term)
                ):
                    at = (at + 1) & mask
                if seen[at] < 0:
                    seen[at], ints_in(sets)[term], flags_in(firsts)[term] = term, count, True
                    count += 1
                ints_in(sets)[term] = ints_in(sets)[seen[at]]
        return self.keep_terms(firsts), sets

    cpdef Terms simplified(self):
        """With like terms added, and without those that are zero or cancel."""
        cdef Terms merged = self.with_atoms_combined()
        cdef cnp.ndarray sets, sums, bulks
        cdef Py_ssize_t term
        if self.n_terms > 1:
            merged, sets = merged.like_terms()
        if merged.n_terms < self.n_terms:
            sums, bulks = zeros(merged.n_terms, cnp.NPY_DOUBLE), zeros(merged.n_terms, cnp.NPY_DOUBLE)
            for term in range(self.n_terms):
                floats_in(sums)[ints_in(sets)[term]] += self.coefficient[term]
                floats_in(bulks)[ints_in(sets)[term]] += fabs(self.coefficient[term])
            for term in range(merged.n_terms):
                if fabs(floats_in(sums)[term]) < ROUNDING_SHARE * floats_in(bulks)[term]:
                    floats_in(sums)[term] = 0.0
            merged = merged.with_coefficients(sums)
        for term in range(merged.n_terms):
            if merged.coefficient[term] == 0.0:
                return merged.keep_terms(merged.coefficients != 0)
        return merged

    cpdef tuple collected(self, outer):
        """The distinct products of the `outer` factors in each element, and what multiplies each."""
        cdef cnp.ndarray chosen = flat_of_length(outer, cnp.NPY_BOOL, self.n_factors)
        cdef cnp.ndarray others = empty(self.n_factors, cnp.NPY_BOOL)
        cdef Terms pattern
        cdef Py_ssize_t k
        for k in range(self.n_factors):
            flags_in(others)[k] = not flags_in(chosen)[k]
        pattern, sets = self.keep_factors(chosen).like_terms()
        cdef cnp.ndarray ones = empty(pattern.n_terms, cnp.NPY_DOUBLE)
        for k in range(pattern.n_terms):
            floats_in(ones)[k] = 1.0
        return pattern.with_coefficients(ones), self.keep_factors(others).regrouped(sets, pattern.n_terms)

    def substituted(self, factors, Terms values not None):
        """With an element of `values` in the place of each given factor, power and all; one a term."""
        kept = ~zeros(self.n_factors, cnp.NPY_BOOL)
        kept[factors] = False
        inserts = Terms.constant(zeros(self.n_terms, cnp.NPY_DOUBLE) + 1)
        cdef Terms result = product(
            self.keep_factors(kept).apart(), inserts.patched(self.factor_terms()[factors], values)
        )
        return result.with_starts(result.starts[self.starts])


cdef inline int expect_same_size(Terms left, Terms right) except -1:
    if left.size != right.size:
        raise ValueError(f"sums of {left.size} and {right.size} elements do not match")
    return 0


cdef inline uint64_t term_signature(Terms terms, Py_ssize_t term) noexcept:
    cdef int64_t first = terms.offset[term]
    return signature(terms.offset[term + 1] - first, terms.atom + first, terms.power + first)


cdef inline bint are_alike(Terms terms, Py_ssize_t one, Py_ssize_t other) noexcept:
    cdef int64_t a = terms.offset[one], b = terms.offset[other], count = terms.offset[one + 1] - a
    return (
        count == terms.offset[other + 1] - b
        and memcmp(terms.atom + a, terms.atom + b, count * sizeof(int64_t)) == 0
        and memcmp(terms.power + a, terms.power + b, count * sizeof(double)) == 0
    )


cdef Terms product(Terms left, Terms right):
    """Every term of each left element times every term of the right one."""
    cdef double terms = 0, factors = 0, expanded_terms = 0, expanded_factors = 0, across, within, own
    cdef Py_ssize_t count = 0, element, a, b
    expect_same_size(left, right)
    for element in range(left.size):
        across = left.start[element + 1] - left.start[element]
        within = right.start[element + 1] - right.start[element]
        own = (
            factor_count(left, left.start[element], left.start[element + 1]) * within
            + factor_count(right, right.start[element], right.start[element + 1]) * across
        )
        terms, factors = terms + across * within, factors + own
        if across > 1 and within > 1:
            expanded_terms, expanded_factors = expanded_terms + across * within, expanded_factors + own
    check_size(terms, factors)
    check_size(expanded_terms, expanded_factors, MOST_EXPANDED)
    cdef Terms result = blank_terms(left.size, <Py_ssize_t>terms, <Py_ssize_t>factors)
    for element in range(left.size):
        for a in range(left.start[element], left.start[element + 1]):
            for b in range(right.start[element], right.start[element + 1]):
                copy_term(left, a, result, count)
                result.coefficient[count] *= right.coefficient[b]
                copy_factors(right, b, result, count, 1.0)
                count += 1
        result.start[element + 1] = count
    return result
