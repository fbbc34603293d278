"""CVXPY's atoms as expressions.

An atom that is convex in the logarithms becomes a posynomial at or above it, and a concave one a single term
at or below it. CVXPY's rules see to it that the optimum closes each such gap. An atom of parameters alone
becomes exactly itself.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ucgp.adapters.arrays import concatenated
from ucgp.adapters.cvxpy.errors import UnsupportedError
from ucgp.adapters.naming import DistinctNames
from ucgp.algebra.segments import Floats, Ints
from ucgp.algebra.symbols import Shape
from ucgp.expressions import functions
from ucgp.expressions.expression import Constraint, Expression, as_expression, stack
from ucgp.expressions.leaves import Variable


class Auxiliaries:
    """The variables and constraints that the atoms add."""

    def __init__(self, names: DistinctNames) -> None:
        self._names = names
        self.constraints: dict[str, list[Constraint]] = {}

    def add(self, role: str, shape: Shape, rules: Callable[[Expression], list[Constraint]]) -> Expression:
        variable = Variable(self._names.distinct(f"_{role}"), shape)
        self.constraints[variable.name] = rules(variable)
        return variable


class Atom:
    """One node of CVXPY's tree, with its arguments already translated."""

    def __init__(
        self,
        node: Any,
        arguments: list[Expression],
        translate: Callable[[Any], Expression],
        added: Auxiliaries,
    ) -> None:
        self.node = node
        self.arguments = arguments
        self.translate = translate
        self._added = added

    def value(self) -> Expression:
        rule = _rule_of(type(self.node))
        if rule is None:
            raise UnsupportedError(
                f"the atom {type(self.node).__name__} in {self.node!s:.80} cannot be converted"
            )
        return rule(self).reshape(self.node.shape)

    def is_one_term(self, place: int) -> bool:
        source = self.node.args[place]
        return bool(source.is_constant() or source.is_log_log_concave())

    def term(self, place: int = 0) -> Expression:
        """An argument with one term in each element, so that it can be multiplied or raised to a power."""
        return self.arguments[place] if self.is_one_term(place) else self.above(self.arguments[place])

    def above(self, value: Expression) -> Expression:
        if self.node.is_constant():
            return value
        return self.auxiliary("sum", value.shape, lambda top: [value <= top])

    def auxiliary(
        self, role: str, shape: Shape, rules: Callable[[Expression], list[Constraint]]
    ) -> Expression:
        if self.node.is_constant():
            raise UnsupportedError(
                f"{self.node!s:.80} cannot be written in its parameters; make it one parameter"
            )
        return self._added.add(role, shape, rules)

    def runs(self, value: Expression) -> Expression:
        """A row for each element of the result, holding what is reduced into it, in Fortran's order."""
        axis = getattr(self.node, "axis", None)
        axes = range(value.ndim) if axis is None else np.atleast_1d(axis).tolist()
        places = np.moveaxis(_places(value), axes[::-1], range(-len(axes), 0))
        return value.reshape(-1)[places.reshape(self.node.size, -1)]


def _places(value: Expression) -> Ints:
    return np.arange(value.size).reshape(value.shape)


def _rearranged(atom: Atom) -> Expression:
    """CVXPY's own evaluation, on the elements' numbers, shows where each one goes. Number 0 is a zero."""
    starts = np.cumsum([1, *(value.size for value in atom.arguments)])
    numbered = [_places(value) + float(start) for value, start in zip(atom.arguments, starts, strict=False)]
    places = atom.node.numeric(numbered)
    places = np.asarray(places.toarray() if hasattr(places, "toarray") else places, np.intp)
    return concatenated([as_expression(0.0), *atom.arguments])[places]


def _aligned(atom: Atom) -> Expression:
    """The arguments, broadcast, along a last axis."""
    shape = atom.node.shape
    return stack([each if each.shape == shape else each * np.ones(shape) for each in atom.arguments], -1)


def _factors(atom: Atom) -> tuple[Expression, Expression]:
    """Sums are not multiplied out: a chain of them would grow without bound."""
    left, right = atom.arguments
    return (left, right) if atom.is_one_term(0) or atom.is_one_term(1) else (atom.term(0), atom.term(1))


def _multiply(atom: Atom) -> Expression:
    left, right = _factors(atom)
    return left * right


def _matrix_product(atom: Atom) -> Expression:
    left, right = _factors(atom)
    return left @ right if left.shape and right.shape else left * right


def _power(atom: Atom) -> Expression:
    exponent = atom.node.p
    return atom.term() ** (atom.translate(exponent) if hasattr(exponent, "args") else float(exponent))


def _geometric_mean(atom: Atom) -> Expression:
    weights: Floats = np.array([float(weight) for weight in atom.node.p])
    runs = atom.runs(atom.term())[:, getattr(atom.node, "_keep", slice(None))]
    shares: Floats = weights / weights.sum()
    return (runs**shares).prod(-1)


def _geometric_product(atom: Atom) -> Expression:
    powers, base = atom.translate(atom.node.A), atom.term()
    return (base.reshape(len(base), -1) ** powers.reshape(-1, len(base), 1)).prod(1)


def _running_product(atom: Atom) -> Expression:
    value, axis = atom.term(), atom.node.axis
    places = _places(value).ravel() if axis is None else np.moveaxis(_places(value), axis, -1)
    length = places.shape[-1]
    products = (value.reshape(-1)[places[..., None, :]] ** np.tri(length)).prod(-1)
    return products if axis is None else products.reshape(-1)[np.moveaxis(_places(products), -1, axis)]


def _norm(atom: Atom) -> Expression:
    power = float(atom.node.original_p)
    # With a negative p it is concave, and the rules of an older CVXPY take it for convex.
    if power < 0 and not (atom.node.is_constant() or atom.node.is_atom_log_log_concave()):
        raise UnsupportedError(f"{atom.node!s:.80} has a negative p; write it as a power of a sum")
    root: Expression = atom.above((atom.runs(atom.term()) ** power).sum(-1)) ** (1 / power)
    return root


def _quadratic_form(atom: Atom) -> Expression:
    vector = atom.term(0).reshape(-1)
    return (vector[:, None] * atom.arguments[1] * vector).sum()


def _greatest(atom: Atom, runs: Expression) -> Expression:
    if atom.node.is_constant():
        return functions.maximum(*runs.reshape(-1, runs.shape[-1]).T)
    return atom.auxiliary("max", runs.shape[:-1], lambda top: [runs <= top[..., None]])


def _least(atom: Atom, runs: Expression) -> Expression:
    if atom.node.is_constant():
        return functions.minimum(*runs.reshape(-1, runs.shape[-1]).T)
    return atom.auxiliary("min", runs.shape[:-1], lambda bottom: [bottom[..., None] <= runs])


def _exp(atom: Atom) -> Expression:
    return atom.above(functions.exp(atom.arguments[0]))


def _log(atom: Atom) -> Expression:
    (value,) = atom.arguments
    if atom.node.is_constant():
        return functions.log(value)
    return atom.auxiliary("log", value.shape, lambda bottom: [functions.exp(bottom) <= value])


def _one_minus(atom: Atom) -> Expression:
    (value,) = atom.arguments
    if atom.node.is_constant():
        return 1 - value
    return atom.auxiliary("rest", value.shape, lambda rest: [rest + value <= 1])


def _resolvent(atom: Atom) -> Expression:
    (matrix,) = atom.arguments
    return atom.auxiliary("inverse", matrix.shape, lambda top: [top @ matrix + np.eye(len(matrix)) <= top])


def _eigenvalue(atom: Atom) -> Expression:
    (matrix,) = atom.arguments
    vector = atom.auxiliary("eigenvector", matrix.shape[:1], lambda vector: [vector[0] == 1])
    return atom.auxiliary("eigenvalue", (), lambda top: [matrix @ vector <= top * vector])


_REARRANGING = (
    "index", "specialindex", "reshape", "transpose", "promote", "broadcastto", "hstack", "vstack",
    "concatenate", "diagvec", "diagmat", "uppertri", "wrap",
)  # fmt: skip
# By the name of the class, without its letter case and underscores, which differ between CVXPY's versions.
_RULES: dict[str, Callable[[Atom], Expression]] = {
    **dict.fromkeys(_REARRANGING, _rearranged),
    "addexpression": lambda atom: _aligned(atom).sum(-1),
    "negexpression": lambda atom: -atom.arguments[0],
    "multiply": _multiply,
    "mulexpression": _matrix_product,
    "divexpression": lambda atom: atom.arguments[0] / atom.term(1),
    "power": _power,
    "sum": lambda atom: atom.runs(atom.arguments[0]).sum(-1),
    "norm1": lambda atom: atom.runs(atom.arguments[0]).sum(-1),
    "trace": lambda atom: atom.arguments[0][(..., *np.diag_indices(atom.arguments[0].shape[-1]))].sum(-1),
    "prod": lambda atom: atom.runs(atom.term()).prod(-1),
    "cumprod": _running_product,
    "geomean": _geometric_mean,
    "gmatmul": _geometric_product,
    "pnorm": _norm,
    "quadform": _quadratic_form,
    "quadoverlin": lambda atom: (atom.runs(atom.term(0)) ** 2).sum(-1) / atom.term(1).reshape(()),
    "maximum": lambda atom: _greatest(atom, _aligned(atom)),
    "minimum": lambda atom: _least(atom, _aligned(atom)),
    "max": lambda atom: _greatest(atom, atom.runs(atom.arguments[0])),
    "norminf": lambda atom: _greatest(atom, atom.runs(atom.arguments[0])),
    "min": lambda atom: _least(atom, atom.runs(atom.arguments[0])),
    "exp": _exp,
    "xexp": lambda atom: atom.arguments[0] * _exp(atom),
    "log": _log,
    "oneminuspos": _one_minus,
    "eyeminusinv": _resolvent,
    "pfeigenvalue": _eigenvalue,
}


def _rule_of(kind: type) -> Callable[[Atom], Expression] | None:
    """A subclass may compute something else, as log1p does, so only CVXPY's variants of an atom inherit."""
    name = kind.__name__.replace("_", "").lower().removesuffix("approx")
    return (
        _RULES.get("wrap" if name.endswith("wrap") else name)
        if kind.__module__.startswith("cvxpy.")
        else None
    )
