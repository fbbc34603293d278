"""The arithmetic of multiplying out products and whole powers of sums."""

import math

import numpy as np

from ucgp.algebra.operations import Bracket
from ucgp.algebra.segments import Floats, Ints, distinct, members
from ucgp.algebra.symbols import BRACKET, SymbolTable
from ucgp.algebra.terms import MAX_EXPANSION, Terms
from ucgp.errors import ModelError


class LongExpansion(ModelError):
    """A product of sums has too many terms to be multiplied out."""


def multiplied_out(sums: Terms, table: SymbolTable) -> Terms:
    """Without any bracket that stands under a whole positive power."""
    chosen = table.having(sums.atoms, BRACKET) & (sums.powers % 1 == 0) & (sums.powers > 0)
    if not len(factors := chosen.nonzero()[0]):
        return sums
    parts, places = [], []
    for bracket, where, elements in table.split(sums.atoms[factors]):
        assert isinstance(bracket, Bracket)
        parts.append(multiplied_out(bracket.operands(elements)[0], table))
        places.append(where)
    inner = Terms.joined(parts).take(np.concatenate(places).argsort())
    check_expansion(sums.factor_terms()[factors], inner.counts(), sums.powers[factors])
    return with_factors_replaced(sums, factors, whole_powers(inner, sums.powers[factors]))


def check_expansion(holders: Ints, counts: Ints, powers: Floats, limit: int = MAX_EXPANSION) -> None:
    """Refuses a term that would grow too large. Each of its factors is a sum of `counts` terms to a power."""
    if np.bincount(holders, log_expanded_sizes(counts, powers)).max() > math.log(limit + 0.5):
        raise LongExpansion(
            f"the expression would expand past the limit of {limit:,} terms; "
            "give a part of it a variable of its own"
        )


def log_expanded_sizes(counts: Ints, powers: Floats) -> Floats:
    """Of a sum of this many terms to each power, once like terms are added."""
    counts, whole = np.maximum(counts, 1), np.clip(powers, 0, MAX_EXPANSION).astype(np.int64)
    firsts, which = distinct(counts, whole)
    pairs = zip(counts[firsts].tolist(), whole[firsts].tolist(), strict=True)
    return np.array([math.lgamma(n + k) - math.lgamma(k + 1) - math.lgamma(n) for n, k in pairs])[which]


def whole_powers(sums: Terms, powers: Floats) -> Terms:
    """By repeated squaring."""
    result = sums
    for power, at in members(np.where(sums.counts() > 0, powers, 1).astype(np.int64)):
        factor = product = sums.take(at)
        for bit in f"{power:b}"[1:]:
            product = product * product
            product = product * factor if bit == "1" else product
        result = result.patched(at, product)
    return result


def with_factors_replaced(rows: Terms, factors: Ints, values: Terms) -> Terms:
    """With an element of `values` in the place of each of these factors; several may share a term."""
    holders = rows.factor_terms()[factors]
    kept = np.ones(rows.n_factors, bool)
    kept[factors] = False
    products = rows.keep_factors(kept).apart()
    while len(holders):  # neighbours in one term are multiplied in pairs, so a long product takes few rounds
        rank = np.arange(len(holders)) - holders.searchsorted(holders)
        left = (rank % 2 == 0).nonzero()[0]
        if len(left) == len(holders):
            products = products.patched(holders, products.take(holders) * values)
            break
        right = (rank % 2 == 1).nonzero()[0]
        paired = values.patched(right - 1, values.take(right - 1) * values.take(right))
        values, holders = paired.take(left), holders[left]
    return products.with_starts(products.starts[rows.starts]).with_atoms_combined()
