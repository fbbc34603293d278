"""Shows whether a row rises or falls with an atom, from the signs of its terms."""

import numpy as np

from ucgp.algebra.segments import Flags, Floats, count_in, distinct, extremes
from ucgp.algebra.symbols import CONTENT, SIGNED
from ucgp.reductions.context import CompileContext, Sorted


def _sign_of_power(signs: Floats, powers: Floats) -> Floats:
    """Here and below, a sign or a direction of 0 is one that is not known."""
    parity = powers % 2
    return np.where((signs > 0) | (parity == 0), 1.0, np.where(parity == 1, signs, 0.0))


class Uses:
    """Each pair of a row and an atom with the given traits that stands in it."""

    def __init__(self, context: CompileContext, rows: Sorted, chosen: Flags):
        terms = rows.terms
        self._sorted = rows
        self.factors = chosen.nonzero()[0]
        self._term_rows, self._factor_terms = terms.term_elements(), terms.factor_terms()
        self.terms = self._factor_terms[self.factors]
        self.powers = terms.powers[self.factors]
        rows_of, atoms = self._term_rows[self.terms], terms.atoms[self.factors]
        self.firsts, self.of_factor = distinct(rows_of, atoms)
        self.rows, self.atoms = rows_of[self.firsts], atoms[self.firsts]
        self.size = len(self.firsts)
        traits = context.table.traits(terms.atoms)
        self._factor_signs = np.where((traits & CONTENT != 0) & (traits & SIGNED != 0), 0.0, 1.0)

    def known_signs(self) -> Floats:
        """The sign of each use's atom, as far as its symbol tells."""
        return self._factor_signs[self.factors[self.firsts]]

    def term_signs(self, signs: Floats) -> tuple[Floats, Floats]:
        """The sign of every term, and of what multiplies each chosen factor, given each use's sign."""
        terms = self._sorted.terms
        each = self._factor_signs.copy()
        each[self.factors] = signs[self.of_factor]
        each = _sign_of_power(each, terms.powers)
        unknown = count_in(self._factor_terms, each == 0, terms.n_terms)
        known = self._sorted.signs * (1 - 2 * (count_in(self._factor_terms, each < 0, terms.n_terms) % 2))
        own = each[self.factors]
        beside = known[self.terms] * np.where(own < 0, -1, 1) * (unknown[self.terms] == (own == 0))
        return known * (unknown == 0), beside

    def directions(self, signs: Floats) -> Floats:
        """1 or -1 for each use where all its terms rise or all fall with the atom."""
        own = signs[self.of_factor]
        slopes = np.sign(self.powers) * _sign_of_power(own, self.powers - 1)
        slopes[(own == 0) & (self.powers < 0)] = 0
        least, greatest = extremes(self.of_factor, slopes * self.term_signs(signs)[1], self.size)
        return np.where(least == greatest, least, 0.0)

    def directions_by_division(self, signs: Floats, wanted: Flags, extra_sign: float = 0.0) -> Floats:
        """The directions of `row <= 0` once it is divided by a suitable power of a positive atom.

        It rises if no positive term has a lower power than a negative term. `extra_sign` is that of one
        more term in each row, which is free of the atoms.
        """
        term_signs = self.term_signs(signs)[0]
        ranges = []
        for side in (1, -1):
            able = term_signs * side >= 0
            held = able[self.terms]
            least, greatest = extremes(self.of_factor[held], self.powers[held], self.size)
            in_row = count_in(self._term_rows, able, self._sorted.terms.size)[self.rows]
            free = (in_row > count_in(self.of_factor, held, self.size)) | (extra_sign == side)
            ranges.append(
                (np.where(free, least.clip(max=0), least), np.where(free, greatest.clip(0), greatest))
            )
        (least_plus, greatest_plus), (least_minus, greatest_minus) = ranges
        found = np.where(least_plus >= greatest_minus, 1.0, np.where(greatest_plus <= least_minus, -1.0, 0.0))
        # A row of one sign holds or fails whatever the atom is, and is left as not monotone.
        found *= wanted & (signs > 0) & np.isfinite(least_plus) & np.isfinite(least_minus)
        return found

    def opposed(self, directions: Floats) -> Flags:
        """The uses that are one term, of power 1, with every other term of the row against it."""
        term_signs = self.term_signs(self.known_signs())[0]
        size = self._sorted.terms.size
        plus, minus = (count_in(self._term_rows, term_signs == side, size)[self.rows] for side in (1, -1))
        others = self._sorted.terms.counts()[self.rows] - 1
        alone = (np.bincount(self.of_factor) == 1) & (self.powers[self.firsts] == 1) & (directions != 0)
        return np.asarray(alone & (others > 0) & (np.where(directions > 0, minus, plus) == others))
