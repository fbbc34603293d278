"""Shrinks the program of one scenario, which pays in every scenario and at every iteration."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.stages.blocks import Block, Pattern, monomials

_LARGEST_TABLE = 250_000  # entries; the substitutions are made in a dense table
_LEAST_PIVOT = 0.01  # of a term's largest exponent, so that no substitution makes one far larger
_ROUNDING = 1e-12  # an exponent that has cancelled


class Reduction(NamedTuple):
    """A smaller pattern with the same least cost. All its maps are linear in the logarithms."""

    pattern: Pattern
    terms: Ints | None = None  # the old terms that it starts from, if not all
    mixing: Floats | None = None  # its terms x those: how its coefficients come from theirs
    recovery: Floats | None = None  # the old own variables x its variables, and then those terms

    def applied(self, block: Block) -> Block:
        logs = block.logs if self.terms is None else block.logs[self.terms]
        return block._replace(pattern=self.pattern, logs=logs if self.mixing is None else self.mixing @ logs)

    def old_weights(self, weights: Floats, count: int) -> Floats:
        """Slopes by the logarithms of the `count` old coefficients, from those by the new."""
        weights = weights if self.mixing is None else self.mixing.T @ weights
        if self.terms is None:
            return weights
        found = np.zeros((count, weights.shape[1]))
        found[self.terms] = weights
        return found

    def old_values(self, block: Block, x: Floats, own: Floats) -> Floats:
        """The own variables of the old block, from the new ones. Only where no term was left out."""
        if self.recovery is None:
            return own
        first, width = len(x), len(x) + len(own)
        with np.errstate(all="ignore"):
            logs = self.recovery[:, width:] @ block.logs + self.recovery[:, first:width] @ np.log(own)
            return np.asarray(np.exp(logs + (self.recovery[:, :first] @ np.log(x))[:, None]))


def for_cost(pattern: Pattern) -> Reduction:
    if "cost" not in pattern.derived:
        pattern.derived["cost"] = substituted(pattern)
    found: Reduction = pattern.derived["cost"]
    return found


def for_feasibility(pattern: Pattern) -> Reduction:
    if "feasibility" not in pattern.derived:
        kept = essential_terms(pattern)
        pattern.derived["feasibility"] = substituted(pattern.keeping(kept))._replace(terms=kept.nonzero()[0])
    found: Reduction = pattern.derived["feasibility"]
    return found


def essential_terms(pattern: Pattern) -> Flags:
    """Those of the constraints, less the ones that an own variable can make vanish at no harm to another."""
    rows, width = pattern.rows, pattern.first + pattern.own.size
    kept = np.arange(rows.n_terms) >= pattern.cost_terms
    terms, fixed = rows.factor_terms(), pattern.equalities[rows.factor_elements()]
    while pattern.is_geometric and pattern.own.size:
        rises, falls = (
            np.bincount(rows.atoms, kept[terms] & ((side * rows.powers > 0) | fixed), width) > 0
            for side in (1, -1)
        )
        escapes = (rises != falls) & (np.arange(width) >= pattern.first)
        if not escapes.any():
            break
        kept &= ~rows.terms_with(escapes[rows.atoms])
    return kept


def substituted(pattern: Pattern) -> Reduction:
    """Solves a row of one term for an own variable, where it is an equality or the variable presses on it."""
    rows, first, own = pattern.rows, pattern.first, pattern.own.size
    count, width = rows.n_terms, first + own
    if (
        not own
        or not pattern.is_plain
        or pattern.functions
        or (count + own) * (width + count) > _LARGEST_TABLE
    ):
        return Reduction(pattern)
    # Each term's logarithm, and then each own variable's, in those of the variables and the coefficients.
    table = np.zeros((count + own, width + count))
    table[rows.factor_terms(), rows.atoms] = rows.powers
    table[:count, width:], table[count:, first:width] = np.eye(count), np.eye(own)
    holders = rows.term_elements()
    equal = pattern.equalities[holders]
    alone = (rows.counts()[holders] == 1) & (holders > 0) & (rows.coefficients > 0)
    waiting, kept = alone.nonzero()[0].tolist(), np.ones(count, bool)
    while True:
        for term in waiting:
            if (column := _pivot(table[:count, first:width], rows.coefficients, equal, term)) is not None:
                table -= table[:, first + column, None] * (table[term] / table[term, first + column])
                table[abs(table) < _ROUNDING] = 0.0
                kept[term] = False
        before, waiting = len(waiting), [term for term in waiting if kept[term]]
        if len(waiting) == before:
            break
    if kept.all():
        return Reduction(pattern)
    terms = monomials(table[:count, :width]).with_coefficients(rows.coefficients).with_starts(rows.starts)
    used = np.asarray(table[:count, :width].any(axis=0))
    used[:first] = True
    recovery = np.hstack([table[count:, :width][:, used], table[count:, width:]])
    return Reduction(replace(pattern, rows=terms).keeping(kept), None, table[:count, width:][kept], recovery)


def _pivot(exponents: Floats, signs: Floats, equal: Flags, term: int) -> int | None:
    own = exponents[term].tolist()
    least = _LEAST_PIVOT * max(map(abs, own))
    for column, power in enumerate(own):
        if abs(power) > least:
            others = exponents[:, column]
            # Only this term may hold the variable back, so the row is tight at some optimum.
            if equal[term] or (np.count_nonzero(others * signs * power > 0) == 1 and not others[equal].any()):
                return column
    return None
