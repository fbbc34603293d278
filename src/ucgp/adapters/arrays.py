"""Rearranges expressions as NumPy would."""

from collections.abc import Sequence

from ucgp.algebra.terms import Terms
from ucgp.expressions.expression import Expression, symbols_of


def concatenated(parts: Sequence[Expression]) -> Expression:
    """The elements of all the parts, as one vector."""
    terms = Terms.joined([part._terms for part in parts])
    return Expression(terms, (terms.size,), symbols_of(parts))
