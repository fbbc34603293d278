"""A flat vector of sums of terms. A term is a number times powers of atoms, which `symbols` numbers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ucgp.algebra.segments import (
    Flags,
    Floats,
    Ints,
    Keys,
    count_in,
    distinct,
    lengths_of,
    owners_of,
    pair_keys,
    reduce_segments,
    spans,
    starts_of,
)
from ucgp.errors import ModelError

MAX_TERMS = 20_000_000  # of one expression, and so its elements too
MAX_EXPANSION = 1_000_000  # terms from multiplying sums by sums
FACTORS_PER_TERM = 4  # either limit allows this many factors for each of its terms
ROUNDING = 8 * float(np.finfo(float).eps)  # a sum this small beside its parts is zero in decimals


def check_size(terms: float, factors: float = 0, limit: int = MAX_TERMS) -> None:
    """Refuses an expression that is too large, before its memory is taken."""
    if terms > limit or factors > FACTORS_PER_TERM * limit:
        raise ModelError(
            f"the expression would expand past the limit of {limit:,} terms or "
            f"{FACTORS_PER_TERM * limit:,} factors; give a part of it a variable of its own"
        )


def _snapped(powers: Floats, bulk: Floats) -> Floats:
    """Computed powers, without the rounding that would tell 0.1 + 0.2 from 0.3."""
    decimal = powers.clip(-1e15, 1e15).round(12)
    return np.where(abs(decimal - powers) <= ROUNDING * bulk, decimal, powers)


class Terms:
    """Never changed once made. Like terms and repeated atoms stay apart until `simplified`."""

    __slots__ = ("atoms", "coefficients", "offsets", "powers", "starts")

    def __init__(self, starts: Ints, coefficients: Floats, offsets: Ints, atoms: Ints, powers: Floats):
        self.starts = starts  # each element's first term
        self.coefficients = coefficients
        self.offsets = offsets  # each term's first factor
        self.atoms = atoms
        self.powers = powers

    @staticmethod
    def constant(values: Floats) -> Terms:
        present = values != 0
        kept = values[present]
        return Terms(
            starts_of(present), kept, np.zeros(len(kept) + 1, np.int64), np.empty(0, np.int64), np.empty(0)
        )

    @staticmethod
    def of_atoms(atoms: Ints) -> Terms:
        steps, ones = np.arange(len(atoms) + 1), np.ones(len(atoms))
        return Terms(steps, ones, steps, atoms, ones)

    @staticmethod
    def joined(parts: Sequence[Terms]) -> Terms:
        """The parts' elements, end to end."""
        if len(parts) == 1:
            return parts[0]
        if not parts:
            return Terms.constant(np.empty(0))
        starts, offsets = [parts[0].starts[:1]], [parts[0].starts[:1]]
        terms = factors = 0
        for part in parts:
            starts.append(part.starts[1:] + terms)
            offsets.append(part.offsets[1:] + factors)
            terms += len(part.coefficients)
            factors += len(part.atoms)
            check_size(terms, factors)
        return Terms(
            np.concatenate(starts),
            np.concatenate([part.coefficients for part in parts]),
            np.concatenate(offsets),
            np.concatenate([part.atoms for part in parts]),
            np.concatenate([part.powers for part in parts]),
        )

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def n_terms(self) -> int:
        return len(self.coefficients)

    def counts(self) -> Ints:
        """The number of terms in each element."""
        return lengths_of(self.starts)

    def term_elements(self) -> Ints:
        return owners_of(self.starts)

    def factor_terms(self) -> Ints:
        return owners_of(self.offsets)

    def factor_elements(self) -> Ints:
        return owners_of(self.offsets[self.starts])

    def elements_with(self, factors: Flags) -> Flags:
        """Which elements hold one of the chosen factors."""
        return count_in(self.factor_elements(), factors, self.size) > 0

    def terms_with(self, factors: Flags) -> Flags:
        return count_in(self.factor_terms(), factors, self.n_terms) > 0

    def with_starts(self, starts: Ints) -> Terms:
        return Terms(starts, self.coefficients, self.offsets, self.atoms, self.powers)

    def with_coefficients(self, coefficients: Floats) -> Terms:
        return Terms(self.starts, coefficients, self.offsets, self.atoms, self.powers)

    def with_atoms(self, atoms: Ints) -> Terms:
        return Terms(self.starts, self.coefficients, self.offsets, atoms, self.powers)

    def apart(self) -> Terms:
        """Each term as an element of its own."""
        return self.with_starts(np.arange(self.n_terms + 1))

    def pick_terms(self, terms: Ints, starts: Ints) -> Terms:
        """The given terms, cut into elements at `starts`."""
        firsts = self.offsets[terms]
        widths = self.offsets[terms + 1] - firsts
        check_size(len(terms), widths.sum())
        factors, offsets = spans(firsts, widths)
        return Terms(starts, self.coefficients[terms], offsets, self.atoms[factors], self.powers[factors])

    def keep_terms(self, kept: Flags) -> Terms:
        return self if kept.all() else self.pick_terms(kept.nonzero()[0], starts_of(kept)[self.starts])

    def keep_factors(self, kept: Flags) -> Terms:
        offsets = starts_of(kept)[self.offsets]
        return Terms(self.starts, self.coefficients, offsets, self.atoms[kept], self.powers[kept])

    def take(self, elements: Ints) -> Terms:
        """The given elements, which may repeat."""
        firsts = self.starts[elements]
        counts = self.starts[elements + 1] - firsts
        check_size(counts.sum())
        return self.pick_terms(*spans(firsts, counts))

    def patched(self, elements: Ints, others: Terms) -> Terms:
        """With `others` in the place of the given elements, which are in rising order."""
        if len(elements) == self.size:
            return others
        source = np.arange(self.size)
        source[elements] = self.size + np.arange(len(elements))
        return Terms.joined([self, others]).take(source)

    def regrouped(self, targets: Ints, size: int) -> Terms:
        """`size` elements, with each term added to its target."""
        starts = starts_of(np.bincount(targets, minlength=size))
        if (targets[1:] >= targets[:-1]).all():
            return self.with_starts(starts)
        return self.pick_terms(targets.argsort(kind="stable"), starts)

    def __neg__(self) -> Terms:
        return self.with_coefficients(-self.coefficients)

    def scaled(self, numbers: Floats) -> Terms:
        """Each element times its number."""
        return self.with_coefficients(self.coefficients * numbers.repeat(self.counts()))

    def __add__(self, other: Terms) -> Terms:
        both = Terms.joined([self, other])
        if self.size == 1:
            total = both.with_starts(both.starts[::2])
        else:
            total = both.regrouped(both.term_elements() % max(self.size, 1), self.size)
        # Without this, a recurrence such as s = s + s/10 would double at every step.
        return total.simplified() if min(self.n_terms, other.n_terms) > 32 * self.size else total

    def __sub__(self, other: Terms) -> Terms:
        return self + -other

    def __mul__(self, other: Terms) -> Terms:
        left, right = self, other
        if left.size == left.n_terms == right.n_terms == 1:
            atoms = np.concatenate((left.atoms, right.atoms))
            powers = np.concatenate((left.powers, right.powers))
            coefficients = left.coefficients * right.coefficients
            product = Terms(left.starts, coefficients, left.offsets + right.offsets, atoms, powers)
        elif ((left.counts() > 1) & (right.counts() > 1)).any():
            return _product(left.simplified(), right.simplified()).simplified()
        else:
            product = _product(left, right)
        crowded = len(left.atoms) > 8 * left.n_terms and len(right.atoms) > 8 * right.n_terms
        return product.with_atoms_combined() if crowded else product

    def raised(self, exponents: Floats) -> Terms:
        """Each term to the power of its element's exponent: the power of an element of one term."""
        each = exponents.repeat(self.counts())
        powers = self.powers * each.repeat(lengths_of(self.offsets))
        if (self.powers != 1).any():
            powers = _snapped(powers, abs(powers))
        return Terms(self.starts, self.coefficients**each, self.offsets, self.atoms, powers)

    def products(self, starts: Ints) -> Terms:
        """The product of each run of elements, all of one term."""
        coefficients = reduce_segments(np.multiply, self.coefficients, starts)
        return Terms(np.arange(len(starts)), coefficients, self.offsets[starts], self.atoms, self.powers)

    def with_atoms_combined(self) -> Terms:
        """Each term with its atoms in order, once each, and none to the power 0."""
        if not len(self.atoms):
            return self
        terms, ranks = self.factor_terms(), self.atoms - self.atoms.min()
        if ranks.max() >= 2**32:
            ranks = np.unique(ranks, return_inverse=True)[1]
        keys = (terms << 32) | ranks
        order = keys.argsort(kind="stable")
        keys, atoms, powers = keys[order], self.atoms[order], self.powers[order]
        kept = np.ones(len(keys), bool)
        kept[1:] = keys[1:] != keys[:-1]
        if not kept.all():
            runs = kept.nonzero()[0]
            powers[runs] = _snapped(np.add.reduceat(powers, runs), np.add.reduceat(abs(powers), runs))
        kept &= powers != 0
        ordered = Terms(self.starts, self.coefficients, self.offsets, atoms, powers)
        return ordered if kept.all() else ordered.keep_factors(kept)

    def signatures(self) -> Keys:
        """A hash of each term's factors, once their atoms are combined."""
        return reduce_segments(np.add, pair_keys(self.atoms, self.powers), self.offsets)

    def like_terms(self) -> tuple[Terms, Ints]:
        """One term for each set of like terms in an element, and the set of each term."""
        elements = self.term_elements()
        firsts, sets = distinct(pair_keys(elements, self.signatures()))
        if len(firsts) == self.n_terms:
            return self, sets
        return self.pick_terms(firsts, starts_of(np.bincount(elements[firsts], minlength=self.size))), sets

    def simplified(self) -> Terms:
        """With like terms added, and without those that are zero or cancel."""
        merged = self.with_atoms_combined()
        if self.n_terms > 1:
            merged, sets = merged.like_terms()
            if merged.n_terms < self.n_terms:
                order, starts = sets.argsort(kind="stable"), starts_of(np.bincount(sets))[:-1]
                parts = self.coefficients[order]
                sums, bulk = np.add.reduceat(parts, starts), np.add.reduceat(abs(parts), starts)
                merged = merged.with_coefficients(np.where(abs(sums) < ROUNDING * bulk, 0.0, sums))
        return merged.keep_terms(merged.coefficients != 0)

    def collected(self, outer: Flags) -> tuple[Terms, Terms]:
        """The distinct products of the `outer` factors in each element, and what multiplies each."""
        pattern, sets = self.keep_factors(outer).like_terms()
        multipliers = self.keep_factors(~outer).regrouped(sets, pattern.n_terms)
        return pattern.with_coefficients(np.ones(pattern.n_terms)), multipliers

    def substituted(self, factors: Ints, values: Terms) -> Terms:
        """With an element of `values` in the place of each given factor, power and all; one a term."""
        kept = np.ones(len(self.atoms), bool)
        kept[factors] = False
        inserts = Terms.constant(np.ones(self.n_terms)).patched(self.factor_terms()[factors], values)
        product = _product(self.keep_factors(kept).apart(), inserts)
        return product.with_starts(product.starts[self.starts])


def _product(left: Terms, right: Terms) -> Terms:
    """Every term of each left element times every term of the right one."""
    left_counts, right_counts = left.counts(), right.counts()
    counts = left_counts * right_counts
    factors = lengths_of(left.offsets[left.starts]) * right_counts
    factors += lengths_of(right.offsets[right.starts]) * left_counts
    check_size(counts.sum(), factors.sum())
    expanded = (left_counts > 1) & (right_counts > 1)
    check_size(counts[expanded].sum(), factors[expanded].sum(), MAX_EXPANSION)

    starts = starts_of(counts)
    if not (right_counts == 1).all() or not (left_counts == 1).all():
        elements = owners_of(starts)
        across, within = np.divmod(np.arange(starts[-1]) - starts[elements], right_counts[elements])
        left = left.pick_terms(left.starts[elements] + across, starts)
        right = right.pick_terms(right.starts[elements] + within, starts)
    offsets = left.offsets + right.offsets
    atoms, powers = np.empty(offsets[-1], np.int64), np.empty(offsets[-1])
    for side, before in ((left, right.offsets[:-1]), (right, left.offsets[1:])):
        places = before.repeat(lengths_of(side.offsets)) + np.arange(len(side.atoms))
        atoms[places], powers[places] = side.atoms, side.powers
    return Terms(starts, left.coefficients * right.coefficients, offsets, atoms, powers)
