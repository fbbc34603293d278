"""Parts: variables and constraints that are written once, and used under many names or as an array."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ucgp.algebra.labels import axes_of, labelled
from ucgp.algebra.operations import Operation
from ucgp.algebra.segments import Ints
from ucgp.algebra.symbols import CONTENT, Shape, Symbol, SymbolTable, with_sources
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.expressions.assembly import NamedRows, named_constraints
from ucgp.expressions.checks import UnknownName, checked_name, unknown_name
from ucgp.expressions.expression import Constraint, Expression, Operand, aligned, as_expression
from ucgp.expressions.indexes import indexed_shape
from ucgp.expressions.leaves import Leaf, Parameter, Variable, checked_shape

AnyLeaf = TypeVar("AnyLeaf", bound=Leaf)
AnyPart = TypeVar("AnyPart", bound="Part")

_SHARED, _SEVERAL = -1, -2  # in the place of the number of a copy


class Part(NamedRows):
    """A piece of a model, such as a wing. Derive a class from it, and write `setup`.

    `Wing("wing", load)` calls `setup(load)`, and names all that it makes like `wing.area`. With a `shape`, or
    an `index` of labels, it is an array of copies: each of its variables gets those axes, after its own.
    """

    def __init__(self, name: str, /, *arguments: Any, shape: Any = (), index: Any = None, **named: Any):
        self.name = checked_name(name, "a part")
        self.shape = _shape_of(f"part {name}", shape, index)
        self._items: dict[str, Expression | Part] = {}
        self._symbols: list[Symbol] = []  # its own and its parts'
        self._rows: dict[str, Constraint] = {}
        rows = named_constraints(self.setup(*arguments, **named), f"{name}.")
        if self.shape and any(len(symbol.shape) > len(self.shape) for symbol in self._symbols):
            _refuse_ties(self, rows)
        self._rows = rows | self._rows
        for symbol in self._symbols if self._rows else ():
            symbol.has_part_rows |= symbol.part == name

    def setup(self, *arguments: Any, **named: Any) -> Any:
        """Makes the part's variables and parameters, and returns its constraints, as `Model` takes them."""
        raise ModelError(f"part {self.name} has no setup; derive a class from ucgp.Part, and write one")

    def variable(
        self, name: str, shape: Any = (), lower: Any = None, upper: Any = None, **options: Any
    ) -> Variable:
        """As `ucgp.Variable`, with the `shape` and `index` of one copy."""
        own = _shape_of(f"variable {self._full(name)}", shape, options.pop("index", None))
        lower, upper = (self._for_all_copies(bound, own) for bound in (lower, upper))
        return self._kept(name, Variable(self._full(name), _joined(own, self.shape), lower, upper, **options))

    def parameter(self, name: str, value: Any, shape: Any = None, **options: Any) -> Expression:
        """As `ucgp.Parameter`. In an array of parts the copies share it, unless `value` has their axes too.

        There, `shape` is that of one copy's value, by default a number.
        """
        made = Parameter(self._full(name), value, **options)
        own = (
            (made.shape if not self.shape else ())
            if shape is None
            else checked_shape(f"parameter {made.name}", shape)
        )
        if made.shape not in (own, (*own, *self.shape)):
            raise ModelError(
                f"parameter {made.name} has shape {made.shape}; give one value of shape {own} for all, "
                f"or {(*own, *self.shape)} with one for each; shape= says what one copy has"
            )
        if made.shape != own and type(self.shape) is not tuple and "index" not in options:
            made = Parameter(made.name, value, index=axes_of(_joined(own, self.shape)), **options)
        shown: Expression = self._for_all_copies(self._kept(name, made), own)
        self._show(name, shown)
        return shown

    def distribution(
        self, name: str, kind: Callable[..., AnyLeaf], /, *arguments: Any, **options: Any
    ) -> AnyLeaf:
        """An uncertain or random variable, as in `("gust", random.Normal, 10, 2)`. Each copy has its own."""
        made = kind(*arguments, name=self._full(name), **options)
        if self.shape and not made.shape and arguments and not isinstance(arguments[-1], str | list | tuple):
            made = kind(*arguments[:-1], arguments[-1] * np.ones(self.shape), name=made.name, **options)
        if made.shape[made.ndim - len(self.shape) :] != self.shape:
            raise ModelError(
                f"{made.name} has shape {made.shape}, which does not end in its part's {self.shape}; "
                "give an argument that shape, or make one for all the copies outside the part"
            )
        return self._kept(name, made)

    def part(
        self,
        name: str,
        kind: type[AnyPart],
        /,
        *arguments: Any,
        shape: Any = (),
        index: Any = None,
        **named: Any,
    ) -> AnyPart:
        """A part of this one, whose constraints are among this one's."""
        own = _shape_of(f"part {self._full(name)}", shape, index)
        made = kind(self._full(name), *arguments, shape=_joined(own, self.shape), **named)
        self._symbols += made._symbols
        self._rows |= made._rows
        self._show(name, made)
        return made

    def __getitem__(self, name: str) -> Any:
        """What it made, by the name that `setup` gave. Each is also an attribute."""
        if name not in self._items:
            raise UnknownName(f"part {self.name}: {unknown_name(name, 'name', self._items)}")
        return self._items[name]

    def __repr__(self) -> str:
        copies = f" of shape {tuple(self.shape)}" if self.shape else ""
        return f"<{type(self).__name__} {self.name!r}{copies}: {', '.join(self._items)}>"

    def _full(self, name: str) -> str:
        if checked_name(name, f"an item of {self.name}") in self._items:
            raise ModelError(f"part {self.name} has two items named {name}")
        return f"{self.name}.{name}"

    def _kept(self, name: str, leaf: AnyLeaf) -> AnyLeaf:
        leaf._symbol.part, leaf._symbol.is_described = self.name, True
        self._symbols.append(leaf._symbol)
        self._show(name, leaf)
        return leaf

    def _show(self, name: str, item: Expression | Part) -> None:
        self._items[name] = item
        if name not in ("name", "shape") and not name.startswith("_") and not hasattr(type(self), name):
            setattr(self, name, item)

    def _for_all_copies(self, value: Any, own: Shape) -> Any:
        """An array that is one copy's, with axes along which it broadcasts to the others."""
        if not (own and self.shape) or value is None or np.shape(value) != own:
            return value
        array: Operand = value if hasattr(value, "reshape") else as_expression(value, infinite=True)
        return array.reshape(*own, *[1] * len(self.shape))  # type: ignore[union-attr]


def _shape_of(what: str, shape: Any, index: Any) -> Shape:
    lengths = () if type(shape) is tuple and not shape else checked_shape(what, shape)
    return lengths if index is None else indexed_shape(index, lengths or None, what)


def _joined(own: Shape, outer: Shape) -> Shape:
    if type(own) is type(outer) is tuple:
        return own + outer
    return labelled((*own, *outer), (*axes_of(own), *axes_of(outer)))


def _refuse_ties(part: Part, rows: Mapping[str, Constraint]) -> None:
    """In an array of parts `x.sum()` adds up all the copies, which is not what a single part means by it."""
    count = math.prod(part.shape)
    copies = {
        symbol.first: np.arange(symbol.size) % count
        for symbol in part._symbols
        if symbol.traits & CONTENT and count
    }
    for name, rule in rows.items():
        if not name.startswith(f"{part.name}."):
            continue
        (left, right), _, symbols = aligned(rule.left, rule.right)
        table = SymbolTable(every := with_sources(symbols.values()))
        for symbol in every:
            if isinstance(symbol, Operation) and symbol.first not in copies:
                operands = symbol.operands(np.arange(symbol.size))
                copies[symbol.first] = _copy_in(sum(operands[1:], operands[0]), table, copies)
        if (_copy_in(left + right, table, copies) == _SEVERAL).any():
            raise ModelError(
                f"constraint {name} ties the copies of {part.name} to each other; within one copy, sum with "
                "axis=0, and write what joins the copies outside the part"
            )


def _copy_in(sums: Terms, table: SymbolTable, copies: dict[int, Ints]) -> Ints:
    """For each element, the copy whose variables it holds."""
    by_factor = np.full(sums.n_factors, _SHARED)
    for symbol, where, elements in table.split(sums.atoms):
        if symbol.first in copies:
            by_factor[where] = copies[symbol.first][elements]
    holders, by_factor = sums.factor_elements()[by_factor != _SHARED], by_factor[by_factor != _SHARED]
    found = np.full(sums.size, _SHARED)
    found[holders] = by_factor
    found[holders[found[holders] != by_factor]] = _SEVERAL
    return found
