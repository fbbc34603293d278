"""A digest of a model or of a grid that is the same in every process."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ucgp.algebra.symbols import Symbol, SymbolTable
from ucgp.algebra.terms import Terms

_ROWS_AT_ONCE = 65536
_PROBABILITIES = np.linspace(0.01, 0.99, 33)


def fingerprint(item: object) -> str:
    """Atoms are numbered from a random start, so they are told by their symbols' order instead."""
    seen: dict[int, tuple[int, object]] = {}
    leaves = list(_leaves(item, seen))
    table = SymbolTable(each for _, each in seen.values() if isinstance(each, Symbol))
    firsts = np.array([symbol.first for symbol in table.symbols], np.int64)
    met = np.array([seen[id(symbol)][0] for symbol in table.symbols], np.int64)
    digest = hashlib.sha256()
    for leaf in leaves:
        if isinstance(leaf, Terms):
            places = table.places(leaf.atoms)
            leaf = np.stack((met[places], leaf.atoms - firsts[places]))
        if isinstance(leaf, np.ndarray):
            digest.update(f"{leaf.shape};".encode())
            for start in range(0, len(leaf), _ROWS_AT_ONCE):
                digest.update(leaf[start : start + _ROWS_AT_ONCE].astype("<f8").tobytes())
        else:
            digest.update(f"{leaf!a};".encode())
    return digest.hexdigest()


def _leaves(root: object, seen: dict[int, tuple[int, object]]) -> Iterator[object]:
    """Depth first. A `Terms` that comes out stands for its atoms, and an object met again for its number."""
    stack: list[Any] = [root]
    while stack:
        item = stack.pop()
        if isinstance(item, np.generic) or (isinstance(item, np.ndarray) and not item.ndim):
            item = item.item()
        if item is None or isinstance(item, str | int | float | bytes):
            yield item
        elif isinstance(item, np.ndarray):
            yield item.tolist() if item.dtype.kind in "OU" else item
        elif isinstance(item, Terms):
            yield from (item.starts, item.coefficients, item.offsets, item.powers, item)
        elif isinstance(item, list | tuple | Mapping):
            yield len(item)
            stack += reversed(list(item.items()) if isinstance(item, Mapping) else item)
        elif hasattr(item, "ppf"):  # a SciPy distribution, whose attributes hold a generator's state
            yield type(item).__name__, _quantiles(item)
        elif id(item) in seen:
            yield f"#{seen[id(item)][0]}"
        else:
            seen[id(item)] = len(seen), item
            yield getattr(item, "__qualname__", type(item).__name__)
            stack.append(_attributes(item))


def _quantiles(family: Any) -> list[str]:
    """At one choice of its shapes, which is enough to tell a histogram or a subclass from another."""
    with np.errstate(all="ignore"):
        values = family.ppf(_PROBABILITIES, *[1.5] * getattr(family, "numargs", 0))
    return [f"{value:.10g}" for value in values]


def _attributes(item: object) -> dict[str, object]:
    if callable(item) and hasattr(item, "__qualname__"):
        return {}
    slots = (name for kind in type(item).__mro__ for name in getattr(kind, "__slots__", ()))
    return {
        name: getattr(item, name, None)
        for name in sorted({*getattr(item, "__dict__", ()), *slots})
        if not isinstance(getattr(type(item), name, None), cached_property)
        and not (name == "first" and isinstance(item, Symbol))
    }
