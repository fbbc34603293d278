"""Digests of a model and of a grid. They are stored in a sweep's folder, so no private name enters them.

A digest is the SHA-256 of a tree of lists, texts, numbers and arrays. Depth first, a list is written as its
length and its items, an array as its shape and its little-endian doubles, and the rest as its ASCII `repr`.
A length, a shape and a `repr` each end with a semicolon.

The functions below list what stands for each part of a model. Symbols are numbered as they are first met,
and their own fields follow the model's in that order. Changing any of this needs a new release, since a
folder of the same release with another digest is taken for another model's.
"""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ucgp.algebra.goal_problem import GoalProblem
from ucgp.algebra.intervals import Ranged
from ucgp.algebra.laws import Law
from ucgp.algebra.operations import Bracket, Exp, Log, Maximum, Minimum, Power, Whole
from ucgp.algebra.problem import Problem
from ucgp.algebra.scenarios import Tabulated
from ucgp.algebra.scipy_laws import FromScipy
from ucgp.algebra.symbols import Decision, Function, Input, Pick, Symbol, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Definite, Random, Uncertain
from ucgp.expressions.settings import Levels, Weights
from ucgp.solving.request import Request
from ucgp.sweeps.grid import Grid

FUNCTION_NAMES: dict[type, str] = {
    Whole: "sum",
    Bracket: "bracket",
    Maximum: "maximum",
    Minimum: "minimum",
    Exp: "exp",
    Log: "log",
    Power: "power",
    Definite: "covariance",
    Levels: "levels",
    Weights: "weights",
}
_ROWS_AT_ONCE = 65536  # bounds the copy that is made of a long axis
_PROBABILITIES = np.linspace(0.01, 0.99, 33)  # at which a distribution without a public name is read
_ANY_SHAPE = 1.5  # for its shape arguments; most families allow it


def grid_fingerprint(grid: Grid) -> str:
    """The fixed inputs by name, then the inputs of each axis. Every release must give the same digest."""
    fixed = sorted(((each.column.name, each.values) for each in grid.fixed), key=lambda pair: pair[0])
    return _digest([fixed, [[(each.column.name, each.values) for each in axis] for axis in grid.axes]])


def fingerprint(identity: object) -> str:
    """Of a problem, or of a list with a problem and what else decides its answers."""
    return _digest(_CanonicalForm().of(identity))


def _problem_fields(problem: Problem) -> dict[str, object]:
    fields: dict[str, object] = {
        "variables": problem.decisions,
        "rows": problem.blocks,
        "objectives": problem.objectives,
        "sense": float(problem.sense),
        "weights": problem.weights,
        "constraints": problem.constraints,
        "equalities": problem.equalities,
        "levels": problem.levels,
        "row levels": problem.row_levels,
    }
    if own := problem.stochastic:
        used = {key: value for key, value in own._asdict().items() if key != "followers" and value}
        copula = [(Terms.of_atoms(group.atoms), group.matrix) for group in own.copula]
        fields["stochastic"] = used | {"copula": copula}
    if isinstance(problem, GoalProblem):
        fields["priorities"] = problem.goal_priorities
        fields["goal weights"] = problem.goal_weights
        fields["goal sides"] = problem.sides
        fields["targets"] = problem.targets
    return fields


def _symbol_fields(symbol: Symbol) -> list[object]:
    if isinstance(symbol, Decision):
        sources = [symbol.lower_source, symbol.upper_source] if symbol.sources else []
        return [
            "variable",
            symbol.name,
            symbol.shape,
            symbol.lower,
            symbol.upper,
            symbol.zero_allowed,
            *sources,
            *([["domain", *symbol.domain]] if symbol.domain else []),
        ]
    if isinstance(symbol, Ranged):
        return ["interval", symbol.name, symbol.shape, symbol.lo, symbol.hi]
    if isinstance(symbol, Tabulated):
        return ["scenarios", symbol.name, symbol.shape, symbol.values, symbol.probability]
    if isinstance(symbol, Input):
        return ["parameter", symbol.name, symbol.shape, symbol.value.ravel()]
    if isinstance(symbol, Uncertain):
        covariance = symbol.covariance if isinstance(symbol, Random) else None
        return [
            symbol.law.kind,
            symbol.name,
            symbol.shape,
            _law_name(symbol.law),
            symbol.arguments,
            covariance,
        ]
    if isinstance(symbol, Function):
        names = (FUNCTION_NAMES[kind] for kind in type(symbol).__mro__ if kind in FUNCTION_NAMES)
        return ["function", next(names, symbol.name), symbol.size, symbol.arguments]
    raise TypeError(f"{symbol.name} has no canonical form")


def _law_name(law: Law) -> object:
    """A distribution that scipy.stats does not name, such as a histogram, is told by its quantiles."""
    if not isinstance(law, FromScipy):
        return law.name
    from scipy import stats

    if type(law.source) is type(getattr(stats, law.name, None)):
        return f"scipy.stats.{law.name}"
    with np.errstate(all="ignore"):
        values = law.source.ppf(_PROBABILITIES, *[_ANY_SHAPE] * getattr(law.source, "numargs", 0))
    return [f"{value:.10g}" for value in values]


class _CanonicalForm:
    """Atoms are numbered from a random start in each process, so here they are (symbol, element) pairs."""

    def __init__(self) -> None:
        self._table = SymbolTable(())
        self._numbers: dict[int, int] = {}  # by first atom
        self._met: list[Symbol] = []
        self._seed = 0  # the model's own

    def of(self, identity: object) -> list[object]:
        tree = [self._tree(identity)]
        for symbol in self._met:  # it grows meanwhile
            tree.append(self._tree(_symbol_fields(symbol)))
        return tree

    def _tree(self, item: object) -> object:
        if item is None or isinstance(item, str | int | float | np.generic | np.ndarray):
            return item
        if isinstance(item, Symbol):
            return ["symbol", self._number(item)]
        if isinstance(item, Pick):
            return ["elements", self._number(item.symbol), item.elements]
        if isinstance(item, Terms):
            return ["sums", item.starts, item.coefficients, item.offsets, *self._atoms(item), item.powers]
        if isinstance(item, Problem):
            self._table = SymbolTable(item.symbols)
            self._seed = item.stochastic.seed if item.stochastic else 0
            return ["model", self._tree(_problem_fields(item))]
        if isinstance(item, Request):
            options = {name: float(value) for name, value in item.options.items() if name != "seed"}
            seed = item.options.get("seed", self._seed)
            return ["options", item.method, sorted(options.items()), seed, item.design]
        if isinstance(item, Mapping):
            return [self._tree(pair) for pair in item.items()]
        if isinstance(item, list | tuple):
            return [self._tree(each) for each in item]
        raise TypeError(f"{item!r:.60} has no canonical form")

    def _number(self, symbol: Symbol) -> int:
        if symbol.first not in self._numbers:
            self._numbers[symbol.first] = len(self._met)
            self._met.append(symbol)
        return self._numbers[symbol.first]

    def _atoms(self, terms: Terms) -> tuple[Any, Any]:
        places, firsts, which = np.unique(self._table.places(terms.atoms), True, True)
        numbers, starts = np.empty((2, len(places)), np.int64)
        for at in firsts.argsort().tolist():
            symbol = self._table.symbols[places[at]]
            numbers[at], starts[at] = self._number(symbol), symbol.first
        return numbers[which], terms.atoms - starts[which]


def _digest(tree: object) -> str:
    digest = hashlib.sha256()
    for piece in _encoded(tree):
        digest.update(piece)
    return digest.hexdigest()


def _encoded(item: object) -> Iterator[bytes]:
    if isinstance(item, list | tuple):
        yield f"{len(item)};".encode()
        for each in item:
            yield from _encoded(each)
    elif isinstance(item, np.ndarray) and item.ndim and item.dtype.kind not in "OU":
        yield f"{item.shape};".encode()
        for start in range(0, len(item), _ROWS_AT_ONCE):
            yield item[start : start + _ROWS_AT_ONCE].astype("<f8").tobytes()
    else:
        yield f"{item.tolist() if isinstance(item, np.ndarray | np.generic) else item!a};".encode()
