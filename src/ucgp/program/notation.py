"""Products and sums written out for people."""

from collections.abc import Iterable
from itertools import islice

MOST_TERMS = 60  # on one line


def product_text(coefficient: float, factors: list[str]) -> str:
    if factors and abs(coefficient) == 1:
        return "-" * (coefficient < 0) + "*".join(factors)
    return "*".join([f"{coefficient:.6g}", *factors])


def sum_text(terms: Iterable[str]) -> str:
    shown = list(islice(terms, MOST_TERMS + 1))
    if len(shown) > MOST_TERMS:
        shown[-1] = "..."
    if not shown:
        return "0"
    return shown[0] + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in shown[1:])
