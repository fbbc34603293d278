"""Decision variables and parameters."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucgp.algebra.domains import InDomain
from ucgp.algebra.labels import LabelledShape, Origin, reordering
from ucgp.algebra.operations import Whole
from ucgp.algebra.recorder import recorded
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import CONTENT, SIGNED, Decision, Input, Pick, Shape, Symbol
from ucgp.algebra.terms import check_size
from ucgp.errors import ModelError
from ucgp.expressions.checks import MOST_DIMENSIONS, checked_name, common_shape, fitted, numbers
from ucgp.expressions.expression import Expression, Operand, as_expression, holds_expressions
from ucgp.expressions.indexes import indexed_shape, lists_pandas, ordered, shape_of
from ucgp.expressions.quantities import units_from
from ucgp.expressions.units import converted, describe, terms_of, units_in
from ucgp.program.domains import Domain, DomainLike, checked_domain


def expression_of(symbol: Symbol) -> Expression:
    return Expression(terms_of(symbol), symbol.shape, {symbol.first: symbol})


def plain(values: Floats, shape: Shape) -> Any:
    """A float for a scalar, else an array of its own."""
    return values.reshape(shape).copy() if shape else float(values.flat[0])


class Leaf(Expression):
    """A variable, a parameter or a distribution."""

    name: str
    _symbol: Symbol

    @property
    def units(self) -> str:
        """Those of all its numbers; "" if it has none."""
        return str(self._symbol.units or "")

    @property
    def label(self) -> str:
        return self._symbol.description


class Variable(Leaf):
    """A positive decision variable, or an array of them. A lower bound of 0 lets it be exactly zero.

    A bound may be an expression of parameters. `index` labels the elements, and so gives the shape.
    `units`, such as "m^2", are those of its bounds and its values. `label` says what it is, for reports.

    `domain` is "integer", "binary", a list of values, `{"step": 0.25}`, or "real" for either sign. Whole
    numbers and multiples start from one step, unless a lower bound of 0 or less takes them further.
    """

    _symbol: Decision

    def __init__(
        self,
        name: str,
        shape: int | Iterable[int] = (),
        lower: Operand | None = None,
        upper: Operand | None = None,
        *,
        domain: DomainLike | None = None,
        index: Any = None,
        units: Any = None,
        label: str | None = None,
    ):
        self.name = checked_name(name, "a variable")
        if units is not None:
            units = units_from(units, name)
        if lower is not None or upper is not None:
            if isinstance(lower, str) and units is None:  # as GPkit takes a constant
                raise ModelError(
                    f"the lower bound of {name} must be a number, not {lower!r:.60}; "
                    "a fixed value is a Parameter, and units go in units="
                )
            lower = converted(lower, units, f"the lower bound of {name}")
            upper = converted(upper, units, f"the upper bound of {name}")
        shape = () if type(shape) is tuple and not shape else checked_shape(f"variable {name}", shape)
        if index is not None:
            shape = indexed_shape(index, shape or None, f"variable {name}")
        if shape and (lower is not None or upper is not None):
            shape = _with_labels_of(shape, lower, upper)
        symbol = (
            Decision(name, shape) if domain is None else _in_domain(name, shape, domain, units, lower, upper)
        )
        self._symbol = symbol.numbered()
        if lower is not None:
            symbol.lower, symbol.lower_source = _bound(f"the lower bound of {name}", lower, shape)
            symbol.allow_zero(symbol.lower == 0)
        if upper is not None:
            symbol.upper, symbol.upper_source = _bound(f"the upper bound of {name}", upper, shape)
        if lower is not None or upper is not None or domain is not None:
            if isinstance(symbol, InDomain):
                symbol.settle()
            symbol.is_bounded = True
            symbol.sources = tuple(own.symbol for own in (symbol.lower_source, symbol.upper_source) if own)
            if complaint := symbol.wrong_bounds():
                raise ModelError(complaint)
        if units is not None or label is not None:
            describe(symbol, units, label)
        super().__init__(terms_of(symbol) if units else symbol.terms(), shape, {symbol.first: symbol})

    @property
    def lower(self) -> Any:
        return plain(self._symbol.lower, self.shape)

    @property
    def upper(self) -> Any:
        return plain(self._symbol.upper, self.shape)

    @property
    def domain(self) -> Domain | None:
        """None for one that is continuous and never negative."""
        return self._symbol.domain


def _in_domain(name: str, shape: Shape, given: Any, units: Any, lower: Any, upper: Any) -> Decision:
    what = f"the domain of {name}"
    if isinstance(given, Mapping):
        given = {key: converted(value, units, what) for key, value in given.items()}
    elif not isinstance(given, str | Domain):
        given = converted(given, units, what)
    domain = checked_domain(given, name)
    if not domain.is_discrete and lower is not None and not holds_expressions(lower):
        low = _bound(f"the lower bound of {name}", lower, shape)[0]
        high = np.ones(1) if upper is None else _bound(f"the upper bound of {name}", upper, shape)[0]
        if (low >= 0).all() and (high > 0).all():
            return Decision(name, shape)
    return InDomain(name, shape, domain)


def variable_of(symbol: Decision) -> Variable:
    variable = Variable.__new__(Variable)
    variable.__dict__.update(vars(expression_of(symbol)), name=symbol.name, _symbol=symbol)
    return variable


def variables(
    names: str | Iterable[str],
    shape: int | Iterable[int] = (),
    lower: Operand | None = None,
    upper: Operand | None = None,
    *,
    domain: DomainLike | None = None,
    index: Any = None,
    units: Any = None,
) -> tuple[Variable, ...]:
    """A variable for each name; names in one string are parted by spaces or commas."""
    listed = names.replace(",", " ").split() if isinstance(names, str) else names
    domain = list(domain) if domain is not None and isinstance(domain, Iterator) else domain
    return tuple(
        [Variable(name, shape, lower, upper, domain=domain, index=index, units=units) for name in listed]
    )


class Parameter(Leaf):
    """A named number, or array of numbers, that a solve or a sweep may set anew.

    Its elements have the labels of a Series or a data frame, or those in `index`.
    `units` are those of its values, by default those of a Pint quantity. `label` says what it is.
    """

    _symbol: Input

    def __init__(
        self, name: str, value: ArrayLike, units: Any = None, label: str | None = None, *, index: Any = None
    ):
        self.name = checked_name(name, "a parameter")
        if units is not None or type(value) is not float:
            units = units_in(value) if units is None else units_from(units, name)
            value = converted(value, units, f"parameter {name}")
        self._symbol = Input(name, *_labelled_numbers(value, index, f"parameter {name}")).numbered()
        if units is not None or label is not None:
            describe(self._symbol, units, label)
        super().__init__(terms_of(self._symbol), self._symbol.shape, {self._symbol.first: self._symbol})

    @property
    def value(self) -> Any:
        return plain(self._symbol.value, self.shape)


def _labelled_numbers(value: Any, index: Any, what: str) -> tuple[Floats, Shape]:
    if index is None and type(value) is float and value == value:
        return np.array(value), ()
    if index is None and isinstance(value, Mapping):
        index = list(value)
    if index is None:
        array = numbers(value, what, infinite=True)
        shape = shape_of(value, array.shape, Origin.INPUT) if array.ndim else ()
        if lists_pandas(value):
            array = numbers(ordered(value, shape, what), what, infinite=True)
        return array, shape
    lengths = () if isinstance(value, Mapping) else numbers(value, what, infinite=True).shape
    shape = indexed_shape(index, lengths if len(lengths) > 1 else None, what)
    array = numbers(ordered(value, shape, what), what, infinite=True)
    return np.array(fitted(array, shape, what)).reshape(shape), shape


def _with_labels_of(shape: Shape, *bounds: Any) -> Shape:
    """A variable without labels takes those of its bounds."""
    for bound in bounds:
        own = bound.shape if isinstance(bound, Expression) else shape_of(bound, getattr(bound, "shape", ()))
        if type(own) is not tuple and type(shape) is tuple and own == shape[-len(own) :]:
            shape = common_shape(shape, own)
    return shape


def checked_shape(what: str, shape: Any) -> Shape:
    if isinstance(shape, LabelledShape):
        return shape
    try:
        lengths = tuple(map(operator.index, shape if isinstance(shape, Iterable) else (shape,)))
    except TypeError:
        lengths = (-1,)
    if any(length < 0 for length in lengths) or len(lengths) > MOST_DIMENSIONS:
        hint = "; a fixed value is a Parameter, and units go in units=" * isinstance(shape, float | str)
        raise ModelError(f"{what} cannot have the shape {shape!r}{hint}")
    size = 1
    for length in lengths:
        size *= max(length, 1)
    check_size(size)
    return lengths


def _bound(what: str, bound: Operand, shape: Shape) -> tuple[Floats, Pick | None]:
    """Its values, and if it holds parameters their source."""
    if not holds_expressions(bound):
        return fitted(numbers(ordered(bound, shape, what), what, infinite=True), shape, what), None
    value = as_expression(bound)
    if any(symbol.traits & CONTENT for symbol in value._symbols.values()):
        raise ModelError(f"{what} may hold only numbers and parameters; write any other as a constraint")
    source = Whole(what, value.size, [value._terms], SIGNED).numbered()
    source.sources = tuple(value._symbols.values())
    elements: Any = reordering(value.shape, shape, what)
    if elements is None:
        elements = np.arange(value.size).reshape(value.shape)
    pick = Pick(source, np.asarray(fitted(elements, shape, what), np.int64))
    return recorded([source]).value_of(pick), pick
