"""Expressions: arrays of sums of terms, built by operators."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ucgp._core.algebra.dimensions import have_one_dimension
from ucgp._core.algebra.operators import plain_power, plain_product, plain_sum
from ucgp.algebra.dimensions import UnitSymbol, require_agreement, require_units
from ucgp.algebra.expansion import multiplied_out
from ucgp.algebra.labels import axes_of, labelled, moved_shape, reordering
from ucgp.algebra.operations import FAR_LOGARITHM, STEEP_POWER
from ucgp.algebra.segments import Ints
from ucgp.algebra.symbols import UNCERTAIN, Shape, SymbolTable, with_sources
from ucgp.algebra.terms import Terms, check_size
from ucgp.algebra.text import sum_text
from ucgp.algebra.units import NO_UNITS, Unit
from ucgp.errors import ModelError
from ucgp.expressions.checks import (
    MOST_DIMENSIONS,
    common_shape,
    is_matrix_class,
    nested_size,
    numbers,
)
from ucgp.expressions.indexes import lists_pandas, ordered, picked_by_label, shape_of
from ucgp.expressions.pairing import with_pairings
from ucgp.expressions.powers import Algebra, Symbols, constants_of, is_plain_product
from ucgp.expressions.protocols import EQUIVALENTS, ArrayProtocols, Unsupported
from ucgp.expressions.quantities import is_pint_unit, is_quantity, magnitude_and_units, units_from

_EXACT_INTEGERS = 2**53  # a double holds every smaller one

Axis: TypeAlias = int | tuple[int, ...] | None


class Expression(ArrayProtocols):
    """An array of sums of terms, which follows NumPy's rules for shapes. It is never changed."""

    _shown_in: Unit | None = None

    def __init__(self, terms: Terms, shape: Shape, symbols: Symbols):
        self._terms = terms
        self._symbols = symbols
        self.shape = shape

    @property
    def size(self) -> int:
        return self._terms.size

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def n_terms(self) -> int:
        """The number of terms in all elements, once brackets are multiplied out and like terms are added."""
        table = SymbolTable(with_sources(self._symbols.values()))
        return multiplied_out(self._terms, table).simplified().n_terms

    @property
    def T(self) -> Expression:
        return self._rearranged(self._places().T)

    def reshape(self, *shape: Any) -> Expression:
        try:
            places = self._places().reshape(*shape)
            return Expression(self._terms, self._shape_of(places), self._symbols)
        except (TypeError, ValueError) as error:
            raise ModelError(str(error)) from None

    @property
    def loc(self) -> ByLabel:
        """Picks by label, as in `x.loc[2030]`, where `x[...]` would take a number for a position."""
        return ByLabel(self)

    def by_position(self) -> Expression:
        """The same array without its labels, so that it pairs off with any other of its shape."""
        return Expression(self._terms, tuple(self.shape), self._symbols)

    def to(self, units: Any) -> Expression:
        """The same, but given in these units as an objective, a goal's target or a value of a solution."""
        twin = Expression(self._terms, self.shape, self._symbols)
        twin._shown_in = units_from(units, f"{self!s:.40}") or NO_UNITS
        require_units(self._terms, self._symbols, twin._shown_in, lambda: f"{self!s:.80}")
        return twin

    def sum(self, axis: Axis = None, out: None = None, *, keepdims: bool = False) -> Expression:
        terms, shape, length = self._runs(axis, keepdims)
        starts = terms.starts[np.arange(math.prod(shape) + 1) * length]
        return Expression(terms.with_starts(starts), shape, self._symbols)

    def prod(self, axis: Axis = None, out: None = None, *, keepdims: bool = False) -> Expression:
        terms, shape, length = self._runs(axis, keepdims)
        if not length:
            return as_expression(np.ones(shape))
        return computed(Algebra.run_products, (terms, length), shape, self._symbols)

    def mean(self, axis: Axis = None, *, keepdims: bool = False) -> Expression:
        """Of the elements. It is refused where it could be taken for an expected value."""
        if any(symbol.traits & UNCERTAIN for symbol in self._symbols.values()):
            raise Unsupported(
                "for the mean of the elements write np.mean(...); a variable's own is expected_value(), "
                "and an objective is taken at its expected value as it stands"
            )
        result: Expression = EQUIVALENTS[np.mean](self, axis, keepdims=keepdims)
        return result

    def __getitem__(self, key: Any) -> Expression:
        try:
            if type(key) is int and self.ndim == 1 and -self.size <= key < self.size:
                return self._rearranged(np.array(key % self.size))
            _check_index_size(key)
            if type(self.shape) is not tuple and (picked := picked_by_label(self.shape, key, False)):
                return self._picked(*picked)
            return self._rearranged(np.asarray(self._places()[key]))
        except ModelError:
            raise
        except (IndexError, TypeError, ValueError) as error:
            raise WrongIndex(f"wrong index for {self!s:.40} of shape {self.shape}: {error}") from None

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a scalar expression has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Expression]:
        return map(self.__getitem__, range(len(self)))

    def __bool__(self) -> NoReturn:
        raise ModelError("an expression is neither true nor false")

    def __neg__(self) -> Expression:
        return Expression(-self._terms, self.shape, self._symbols)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        size: Expression = EQUIVALENTS[np.maximum](self, -self)
        return size

    def __add__(self, other: Operand) -> Expression:
        if (plain := plain_sum(Expression, self, other)) is not None:
            return plain
        left, right, shape, symbols = _paired(self, other)
        return _finite(left + right, shape, symbols)

    def __radd__(self, other: Operand) -> Expression:
        return as_expression(other) + self

    def __sub__(self, other: Operand) -> Expression:
        return self + -as_expression(other)

    def __rsub__(self, other: Operand) -> Expression:
        return as_expression(other) + -self

    def __mul__(self, other: Operand) -> Expression:
        if (plain := plain_product(Expression, self, other)) is not None:
            return plain
        if not isinstance(other, _PLAIN_OPERANDS) and is_matrix_class(other):
            return _star_product(self, other)
        left, right, shape, symbols = _paired(self, other)
        if left.sums_meet(right):
            return computed(Algebra.product, (left, right), shape, symbols)
        return _finite(left * right, shape, symbols)

    def __rmul__(self, other: Operand) -> Expression:
        if (plain := plain_product(Expression, other, self)) is not None:
            return plain
        if not isinstance(other, _PLAIN_OPERANDS) and is_matrix_class(other):
            return _star_product(other, self)
        return as_expression(other) * self

    def __truediv__(self, other: Operand) -> Expression:
        return self * as_expression(other) ** -1.0

    def __rtruediv__(self, other: Operand) -> Expression:
        return as_expression(other) * self**-1.0

    def __pow__(self, other: Operand) -> Expression:
        is_number = type(other) is float or (type(other) is int and abs(other) < _EXACT_INTEGERS)
        limits = STEEP_POWER, FAR_LOGARITHM
        if is_number and (plain := plain_power(Expression, self, other, *limits)) is not None:  # type: ignore[arg-type]
            return plain
        base, exponent, shape, symbols = _paired(self, other)
        if not exponent.n_factors and is_plain_product(base, symbols):
            return _finite(base.raised(constants_of(exponent)), shape, symbols)
        return computed(Algebra.any_power, (base, exponent), shape, symbols)

    def __rpow__(self, other: Operand) -> Expression:
        return as_expression(other) ** self

    def __matmul__(self, other: Operand) -> Expression:
        return _matrix_product(self, other)

    def __rmatmul__(self, other: Operand) -> Expression:
        return _matrix_product(other, self)

    def __le__(self, other: Operand) -> Constraint:
        return _compared(self, "<=", as_limit(other))

    def __ge__(self, other: Operand) -> Constraint:
        return _compared(self, ">=", as_limit(other))

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        if other is None or isinstance(other, str):
            return NotImplemented
        return _compared(self, "==", as_expression(other))

    def __lt__(self, other: Operand) -> NoReturn:
        raise ModelError(
            "a constraint takes <=, >= or ==, not < or >; "
            "for Python's min and max, write ucgp.minimum and ucgp.maximum"
        )

    def __xor__(self, other: Operand) -> NoReturn:
        raise Unsupported("^ is no power in Python; write x**2")

    def __float__(self) -> NoReturn:
        raise Unsupported(
            f"{self!s:.40} is an expression, not a number; for the functions of math, write ucgp.sqrt, "
            "ucgp.exp, ucgp.log or **, and for its value, solution[...]"
        )

    __gt__ = __lt__
    __rxor__ = __xor__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        shown = min(self.size, 6)
        terms, table = self._terms.take(np.arange(shown)).simplified(), SymbolTable(self._symbols.values())
        texts = [sum_text(terms, table, element) for element in range(shown)]
        return f"[{', '.join(texts + ['...'] * (self.size > shown))}]" if self.shape else texts[0]

    def _places(self) -> Ints:
        return np.arange(self.size).reshape(self.shape)

    def _rearranged(self, places: Ints) -> Expression:
        return Expression(self._terms.take(places.ravel()), self._shape_of(places), self._symbols)

    def _shape_of(self, places: Ints) -> Shape:
        return places.shape if type(self.shape) is tuple else moved_shape(self.shape, places)

    def _picked(self, places: Ints, shape: Shape) -> Expression:
        return Expression(self._terms.take(places.ravel()), shape, self._symbols)

    def _following(self, shape: Shape) -> Expression:
        """In the order of the labels of a shape that it will be broadcast to."""
        symbols = with_pairings(self._terms, self.shape, self._symbols, shape)
        if (places := reordering(self.shape, shape)) is None:
            return self if symbols is self._symbols else Expression(self._terms, self.shape, symbols)
        pairs = zip(axes_of(self.shape), ((None,) * self.ndim + axes_of(shape))[-self.ndim :], strict=True)
        axes = [own if own is None or wanted is None else wanted for own, wanted in pairs]
        return Expression(self._terms.take(places.ravel()), labelled(self.shape, axes), symbols)

    def _facing(self, data: Any) -> Expression:
        last = axes_of(shape_of(data, data.shape))[-1]
        return self.T._following(labelled(data.shape[-1:], [last])).T if self.ndim <= 2 else self

    def _spread(self, shape: Shape) -> Terms:
        if type(self.shape) is not tuple and (places := reordering(self.shape, shape)) is not None:
            return self._picked(places, places.shape)._spread(shape)
        if self.size == math.prod(shape):
            return self._terms
        return self._terms.take(np.broadcast_to(self._places(), shape).ravel())

    def _runs(self, axis: Axis, keepdims: bool = False) -> tuple[Terms, Shape, int]:
        """The elements in runs along the axes, the shape that is left, and a run's length."""
        if axis is None:
            return self._terms, (1,) * (self.ndim * keepdims), self.size
        try:
            count = len(axis) if isinstance(axis, tuple) else 1
            places = np.moveaxis(self._places(), axis, range(-count, 0))
        except (TypeError, ValueError):
            raise ModelError(f"an expression of shape {self.shape} has no axis {axis!r}") from None
        left = self.ndim - count
        shape = places.shape[:left]
        if keepdims:
            shape = np.expand_dims(np.broadcast_to(0, shape), axis).shape
        if type(self.shape) is not tuple:
            gone = np.arange(self.ndim)[np.ravel(axis).astype(int)]
            axes = [(None if at in gone else own, at) for at, own in enumerate(axes_of(self.shape))]
            shape = labelled(shape, [own for own, at in axes if keepdims or at not in gone])
        return self._terms.take(places.ravel()), shape, math.prod(places.shape[left:])


_PLAIN_OPERANDS = (Expression, float, int)
Operand: TypeAlias = Expression | ArrayLike | Sequence[Any]


class ByLabel:
    """What `Expression.loc` gives."""

    def __init__(self, array: Expression):
        self._array = array

    def __getitem__(self, key: Any) -> Expression:
        picked = picked_by_label(self._array.shape, key, True)
        assert picked is not None
        return self._array._picked(*picked)


class WrongIndex(ModelError, IndexError):
    """An index outside an expression's shape."""


class Constraint:
    """`left <= right`, `>=` or `==`, element by element, with its own level if `chance` gave it one."""

    def __init__(self, left: Expression, relation: str, right: Expression, level: Expression | None = None):
        self.left = left
        self.relation = relation
        self.right = right
        self.level = level
        shape = self.shape = common_shape(left.shape, right.shape)
        if type(shape) is not tuple:
            self.left, self.right = left._following(shape), right._following(shape)

    def __bool__(self) -> NoReturn:
        raise ModelError(
            "a constraint is neither true nor false; write a <= x <= b as two constraints, "
            "and compare a NumPy array or pandas column of expressions as ucgp.stack(array) <= b"
        )

    def __repr__(self) -> str:
        rule = f"{self.left} {self.relation} {self.right}"
        return rule if self.level is None else f"chance({rule}, {self.level})"


def _compared(left: Expression, relation: str, right: Expression) -> Constraint:
    rule = Constraint(left, relation, right)
    if not have_one_dimension(left, right):
        (first, second), _, symbols = aligned(left, right)

        def title(element: int) -> str:
            sides = (Expression(side.take(np.array([element])), (), symbols) for side in (first, second))
            return f" {relation} ".join(f"{side!s:.80}" for side in sides)

        require_agreement(first + second, symbols, title)
    return rule


def with_units(number: Expression, units: Unit) -> Expression:
    if not units.factors:
        return number
    symbol, terms = UnitSymbol(units).numbered(), number._terms
    terms = terms.with_coefficients(terms.coefficients * units.scale)
    terms *= Terms.of_atoms(np.full(terms.size, symbol.first))
    return Expression(terms, number.shape, number._symbols | {symbol.first: symbol})


def as_limit(value: Operand) -> Expression:
    """A side of an inequality. Only there may a constant be infinite, and no arithmetic takes it."""
    return as_expression(value, infinite=True)


def as_expression(value: Operand, infinite: bool = False) -> Expression:
    if isinstance(value, Expression):
        return value
    if (isinstance(value, float) and math.isfinite(value)) or (
        type(value) is int and abs(value) < _EXACT_INTEGERS
    ):
        return Expression(Terms.constant(float(value)), (), {})
    if isinstance(value, Constraint):
        raise ModelError(f"the constraint {value} stands where an expression should")
    if is_quantity(value) or is_pint_unit(value):
        magnitude, units = magnitude_and_units(value)
        return with_units(as_expression(magnitude, infinite), units)
    if hasattr(value, "iloc") and holds_expressions(array := np.asarray(value)):  # pandas
        whole = _stacked(array)
        return Expression(whole._terms, shape_of(value, whole.shape), whole._symbols)
    if isinstance(value, list | tuple):
        check_size(nested_size(value))
    if holds_expressions(value):
        return _stacked(value)
    array = numbers(value, "a constant", infinite)
    shape = shape_of(value, array.shape)
    if lists_pandas(value):
        array = numbers(ordered(value, shape, "a constant"), "a constant", infinite)
    return Expression(Terms.constant(array.ravel()), shape, {})


def _stacked(value: Any) -> Expression:
    if not isinstance(value, np.ndarray):
        return stack(value)
    elements = stack(np.ravel(value).tolist())
    return elements.reshape(value.shape + elements.shape[1:])


def holds_expressions(value: object, depth: int = 0) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(isinstance(item, Expression) for item in value.flat)
    if isinstance(value, list | tuple) and depth < MOST_DIMENSIONS:
        return any(type(item) is not float and holds_expressions(item, depth + 1) for item in value)
    return isinstance(value, Expression) or (depth > 0 and is_quantity(value))


def aligned(*operands: Operand) -> tuple[list[Terms], Shape, Symbols]:
    """The operands' sums, broadcast to one shape, and all their symbols."""
    parts = [as_expression(operand) for operand in operands]
    shape = common_shape(*[part.shape for part in parts])
    if type(shape) is not tuple:
        parts = [part._following(shape) for part in parts]
    return [part._spread(shape) for part in parts], shape, symbols_of(parts)


def symbols_of(parts: Sequence[Expression]) -> Symbols:
    symbols = parts[0]._symbols if parts else {}
    owned = False
    for part in parts[1:]:
        if not part._symbols.keys() <= symbols.keys():
            symbols = symbols if owned else dict(symbols)
            symbols.update(part._symbols)
            owned = True
    return symbols


def stack(items: Sequence[Operand], axis: int = 0) -> Expression:
    """Joins expressions of one shape along a new axis."""
    parts = [as_expression(item) for item in (np.asarray(items) if hasattr(items, "iloc") else items)]
    if len(shapes := {part.shape for part in parts}) > 1:
        raise ModelError(f"cannot stack the shapes {' and '.join(map(str, sorted(shapes)))}")
    shape = (len(parts), *next(iter(shapes), ()))
    if shape[1:] and type(each := common_shape(*[part.shape for part in parts])) is not tuple:
        parts, shape = [part._following(each) for part in parts], labelled(shape, (None, *axes_of(each)))
    stacked = Expression(Terms.joined([part._terms for part in parts]), shape, symbols_of(parts))
    if not -len(shape) <= axis < len(shape):
        raise ModelError(f"a stack of shape {shape} has no axis {axis}")
    return stacked._rearranged(np.moveaxis(stacked._places(), 0, axis)) if axis else stacked


def _paired(left: Expression, other: Operand) -> tuple[Terms, Terms, Shape, Symbols]:
    """`aligned` for two, which most often have one shape."""
    right = as_expression(other)
    if left.shape != right.shape or not type(left.shape) is type(right.shape) is tuple:
        (first, second), shape, symbols = aligned(left, right)
        return first, second, shape, symbols
    own, more = left._symbols, right._symbols
    return left._terms, right._terms, left.shape, own if more.keys() <= own.keys() else own | more


def computed(
    operation: Callable[..., Terms], operands: tuple[Any, ...], shape: Shape, symbols: Symbols
) -> Expression:
    """By a method of `Algebra`, which may make new symbols."""
    algebra = Algebra(symbols)
    with np.errstate(all="ignore"):
        terms = operation(algebra, *operands)
    return _finite(terms, shape, algebra.symbols_of(terms))


def _finite(terms: Terms, shape: Shape, symbols: Symbols) -> Expression:
    if not terms.is_finite():
        raise ModelError("a coefficient or an exponent is too large for floating point")
    return Expression(terms, shape, symbols)


def _check_index_size(key: Any) -> None:
    """Arrays of indices broadcast together, as those of `np.ix_` do."""
    parts = key if type(key) is tuple else (key,)
    if shapes := [part.shape for part in parts if isinstance(part, np.ndarray) and part.dtype != bool]:
        check_size(math.prod(np.broadcast_shapes(*shapes)))


def _matrix_product(left: Any, right: Any) -> Expression:
    product: Expression = EQUIVALENTS[np.matmul](left, right)
    return product


def _star_product(left: Any, right: Any) -> Expression:
    """`*` beside one of the matrix classes, for which it is the matrix product."""
    expression = left if isinstance(left, Expression) else right
    if not expression.shape:
        return as_expression(left) * as_expression(right)
    if isinstance(left, np.matrix) or isinstance(right, np.matrix):
        raise Unsupported("* is ambiguous beside a numpy.matrix; write @, or np.asarray(matrix) * x")
    return _matrix_product(left, right)
