"""The quantile of a row that is linear in its random variables: rest + the sum of factor * variable."""

from collections.abc import Iterator

import numpy as np

from ucgp._core.tape.tape import OPCODES
from ucgp.algebra.operations import Maximum, Variance, Whole
from ucgp.algebra.segments import (
    Flags,
    Ints,
    count_in,
    distinct,
    members,
    pairs_within,
    starts_of,
)
from ucgp.algebra.symbols import DECISION, RANDOM, SIGNED, Function
from ucgp.algebra.terms import Terms, check_size
from ucgp.algebra.uncertainty import Random
from ucgp.reductions.chance import Quantiles, QuantileSpec
from ucgp.reductions.dependence import correlated_pairs, in_copula, parts_of
from ucgp.reductions.gamma_rows import GammaQuantile

_LONGEST_SQUARED = 4  # terms; a longer factor of one sign gets a variable of its own instead


class NormalScore(Function):
    """The standard normal's quantile, at a level and its complement."""

    opcode = OPCODES["normal_score"]


class RandomSums:
    """A use is a row and a variable in it. Its factor is `plus - minus`, both positive if `known`."""

    def __init__(self, quantiles: Quantiles, rows: Terms, spec: QuantileSpec, objective: bool):
        self.quantiles, self.spec, self.objective = quantiles, spec, objective
        self.context, self.table, self.size = quantiles.context, quantiles.context.table, rows.size
        terms, uses = quantiles.uses(rows)
        self.rows, self.atoms = uses.rows, uses.atoms
        random = self.table.having(terms.atoms, RANDOM)
        self.rest = terms.keep_terms(~terms.terms_with(random))
        each = terms.keep_factors(~random).apart().take(uses.terms)
        signs = uses.term_signs(np.ones(uses.size))[1]
        self.factors = each.regrouped(uses.of_factor, uses.size)
        self.known = count_in(uses.of_factor, signs == 0, uses.size) == 0

        # Where all of a row's variables multiply one monomial, the quantile is that times a number.
        decisions, in_row = self.table.having(each.atoms, DECISION), self.rows[uses.of_factor]
        monomials = each.keep_factors(decisions).with_coefficients(np.ones(each.n_terms))
        kinds = np.bincount(in_row[distinct(in_row, monomials.signatures())[0]])
        self.numeric = (kinds == 1) & (count_in(self.rows, ~self.known, self.size) == 0)
        common = monomials.take(distinct(in_row)[0])
        self.common = common.keep_factors(self.numeric[common.factor_elements()])
        each = each.keep_factors(~(decisions & self.numeric[in_row[each.factor_elements()]]))
        self.plus = each.keep_terms(signs >= 0).regrouped(uses.of_factor[signs >= 0], uses.size)
        self.minus = -each.keep_terms(signs < 0).regrouped(uses.of_factor[signs < 0], uses.size)
        self.mixed = ~self.known | ((self.plus.counts() > 0) & (self.minus.counts() > 0))

    def gaussian(self, scores: Terms | None = None) -> Terms:
        """The mean, and z times the root of the variance. Positive `scores` may stand for the levels' own."""
        penalised = np.ones(self.size, bool)
        if scores is None:
            score = self.context.add(NormalScore("z", self.size, self.quantiles.levels(self.spec)))
            scores, penalised = score.terms(), self.context.hold_signs(score) > 0
        factors = self._with_sizes(self._factors_in(_LONGEST_SQUARED), penalised)
        left, right, entries = correlated_pairs(self.context, self.rows, self.atoms, copula_only=True)
        parts, targets = [factors.take(left) * factors.take(right) * entries], [self.rows[left]]
        for variable, where, elements in self._variables():
            if variable.covariance is None:
                left = right = np.arange(len(where))
                entries = parts_of(self.table, self.atoms[where], "scale").raised(np.full(len(where), 2.0))
            else:
                left, right = pairs_within(self.rows[where], check_size)
                entries = Terms.of_atoms(
                    variable.covariance.first + elements[left] * variable.size + elements[right]
                )
            parts.append(factors.take(where[left]) * factors.take(where[right]) * entries)
            targets.append(self.rows[where[left]])
        variances = self.context.sort(self._by_row(Terms.joined(parts), np.concatenate(targets))).terms
        roots = _zeros(self.size)
        for traits, at in members(np.where(variances.counts() == 0, -1, np.where(self.numeric, 0, DECISION))):
            if traits >= 0:
                variance = self.context.add(Variance("the variance", len(at), [variances.take(at)], traits))
                roots = roots.patched(at, variance.terms().raised(np.full(len(at), 0.5)))
        return self._located() + scores * roots * self.common

    def gamma(self) -> Terms:
        """The shifts, and the quantile of the weighted sum."""
        weights, uses, falling = self._weights()
        shapes, rows = self._parts("shape").take(uses), self.rows[uses]
        level, complement = (pick.terms() for pick in self.quantiles.levels(self.spec))
        odds = level * complement.raised(np.full(self.size, -1.0))
        lift = _zeros(self.size)
        if self.objective:
            # A variable will stand for the quantile. By Markov's inequality, this much makes it positive.
            below = (falling & ~self.numeric[rows]).nonzero()[0]
            lift = -self._by_row(weights.take(below) * shapes.take(below), rows[below])
            lift = lift * level.raised(np.full(self.size, -1.0))
        counts, quantiles = np.bincount(rows), _zeros(self.size)
        for key, at in members(2 * counts + self.numeric):
            firsts = starts_of(counts)[at]
            pairs = [part.take(firsts + place) for place in range(key // 2) for part in (weights, shapes)]
            traits = SIGNED if key % 2 else DECISION if self.objective else DECISION | SIGNED
            function = self.context.add(GammaQuantile([lift.take(at), *pairs, odds.take(at)], traits))
            quantiles = quantiles.patched(at, function.terms())
        return self._located() + quantiles * self.common - lift

    def either_way(self) -> Terms:
        """For one variable: its high quantile where its factor is positive, and its low one elsewhere."""
        high, low = (self._quantile(side) for side in (1, -1))
        greater = self._greater_parts(np.arange(self.size))
        return self.rest + self.plus * low - self.minus * high + greater * (high - low)

    def _greater_parts(self, uses: Ints) -> Terms:
        """max(plus, minus), which unlike the factor's size stays away from zero."""
        greater = _zeros(len(uses))
        for known, at in members(self.known[uses].astype(np.int64)):
            operands = [self.plus.take(uses[at]), self.minus.take(uses[at])]
            function = Maximum(
                "the greater part of a factor", len(at), operands, DECISION | SIGNED * (not known)
            )
            greater = greater.patched(at, self.context.add(function).terms())
        return greater

    def _variables(self) -> Iterator[tuple[Random, Ints, Ints]]:
        for variable, where, elements in self.table.split(self.atoms):
            assert isinstance(variable, Random)
            yield variable, where, elements

    def _by_use(self, parts: list[Terms]) -> Terms:
        """From the order of `_variables`."""
        return Terms.joined(parts).take(
            np.concatenate([where for _, where, _ in self._variables()]).argsort()
        )

    def _by_row(self, sums: Terms, rows: Ints) -> Terms:
        return sums.regrouped(rows[sums.term_elements()], self.size)

    def _parts(self, name: str) -> Terms:
        """Each use's location, scale or shape."""
        return parts_of(self.table, self.atoms, name)

    def _located(self) -> Terms:
        """The rows with each variable at its location."""
        return self.rest + self._by_row(self.factors * self._parts("location"), self.rows)

    def _quantile(self, side: int) -> Terms:
        spec = self.spec._replace(sides=np.full(self.size, float(side)))
        found = (self.quantiles.quantile(v, elements, spec.take(at)) for v, at, elements in self._variables())
        return self._by_use([quantile.terms() for quantile in found])

    def _factors_in(self, most: int) -> Terms:
        """The factors, with one atom for each that has a single sign and more terms than this."""
        factors = self.plus - self.minus
        if len(at := (~self.mixed & (factors.counts() > most)).nonzero()[0]):
            signs = np.where(self.minus.counts()[at] > 0, -1.0, 1.0)
            whole = self.context.add(Whole("a factor", len(at), [factors.take(at).scaled(signs)], DECISION))
            factors = factors.patched(at, whole.terms().scaled(signs))
        return factors

    def _with_sizes(self, factors: Terms, penalised: Flags) -> Terms:
        """With |factor| for some that have either sign, in the rows that lose by their variance.

        Multiplied out, a long factor has too many terms, and a variance that can vanish has no slope there.
        """
        may_vanish = count_in(self.rows, ~self.mixed, self.size) == 0
        chosen = (
            self.mixed
            & penalised[self.rows]
            & ~in_copula(self.table, self.atoms)
            & (may_vanish[self.rows] | (factors.counts() > 2 * _LONGEST_SQUARED))
        )
        for variable, where, _ in self._variables():
            chosen[where] &= variable.covariance is None
        if not len(at := chosen.nonzero()[0]):
            return factors
        operands = [factors.take(at), -factors.take(at), _zeros(len(at))]
        return factors.patched(
            at, self.context.add(Maximum("the size of a factor", len(at), operands, DECISION)).terms()
        )

    def _weights(self) -> tuple[Terms, Ints, Flags]:
        """Weights of one term each, in the order of the rows, with their uses and which are negative.

        A factor of either sign gives two: its positive and its negative part, of which one is always zero.
        """
        factors, uses, falling = self._factors_in(1), np.arange(len(self.rows)), self.minus.counts() > 0
        if len(at := self.mixed.nonzero()[0]):
            operands = [factors.take(at), _zeros(len(at))]
            rising = self.context.add(Maximum("a positive part", len(at), operands, DECISION)).terms()
            lack = self._greater_parts(at) - self.plus.take(at)
            negative = self.context.add(Whole("a negative part", len(at), [lack], DECISION)).terms()
            factors = Terms.joined([factors.patched(at, rising), -negative])
            uses, falling = np.append(uses, at), np.append(falling & ~self.mixed, np.ones(len(at), bool))
        order = uses.argsort(kind="stable")
        return factors.take(order) * self._parts("scale").take(uses[order]), uses[order], falling[order]


def _zeros(size: int) -> Terms:
    return Terms.constant(np.zeros(size))
