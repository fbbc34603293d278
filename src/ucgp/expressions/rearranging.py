"""NumPy's functions that only move elements. NumPy moves their numbers, and the sums follow those."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ucgp.algebra.segments import Ints
from ucgp.algebra.terms import Terms, check_size
from ucgp.expressions.checks import common_shape, numbers
from ucgp.expressions.expression import Expression, Operand, as_expression, symbols_of
from ucgp.expressions.indexes import ordered, shape_of
from ucgp.expressions.protocols import Unsupported


def moved(operands: Iterable[Operand], move: Callable[[list[Ints]], Any]) -> Any:
    """Elements are numbered from 1, so that a 0 which NumPy fills in stands for zero."""
    parts = [as_expression(0.0), *map(as_expression, operands)]
    starts = np.cumsum([0, *(part.size for part in parts)])
    check_size(starts[-1] - 1)
    places = move([start + part._places() for start, part in zip(starts[1:], parts[1:], strict=False)])
    terms, symbols = Terms.joined([part._terms for part in parts]), symbols_of(parts)

    def taken(own: Ints) -> Expression:
        check_size(own.size)
        shape = parts[1]._shape_of(own - 1) if len(parts) == 2 and np.all(own) else own.shape
        return Expression(terms.take(np.ravel(own)), shape, symbols)

    return type(places)(map(taken, places)) if isinstance(places, list | tuple) else taken(places)


def of_one(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that moves the elements of its first argument."""

    def equivalent(value: Operand, *arguments: Any, **options: Any) -> Any:
        _refuse_others(function, arguments, options)
        return moved([value], lambda places: function(places[0], *arguments, **options))

    return equivalent


def of_several(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that joins the arrays in its first argument, perhaps along an axis."""

    def equivalent(items: Sequence[Operand], *axis: int | None, **options: Any) -> Any:
        _refuse_others(function, axis, options)
        return moved(items, lambda places: function(places, *axis[:1], **options))

    return equivalent


def _refuse_others(function: Any, arguments: Sequence[Any], options: dict[str, Any]) -> None:
    if options.keys() & {"out", "dtype"} or any(
        isinstance(a, Expression) for a in (*arguments, *options.values())
    ):
        raise Unsupported(
            f"NumPy's {function.__name__} takes expressions only as its data, and no out or dtype"
        )


def append(arr: Operand, values: Operand, axis: int | None = None) -> Any:
    return moved([arr, values], lambda places: np.append(places[0], places[1], axis))


def where(condition: Any, chosen: Operand, otherwise: Operand) -> Any:
    what, parts = "the condition of where", [as_expression(chosen), as_expression(otherwise)]
    shape = common_shape(*(part.shape for part in parts), shape_of(condition, numbers(condition, what).shape))
    flags = numbers(ordered(condition, shape, what), what)
    found = moved([part._following(shape) for part in parts], lambda places: np.where(flags, *places))
    return Expression(found._terms, shape, found._symbols)


# These may give far more elements than they take, so they count first.


def tile(value: Expression, reps: Any) -> Any:
    check_size(np.size(value) * numbers(reps, "the repeats of tile").prod())
    return of_one(np.tile)(value, reps)


def repeat(value: Expression, repeats: Any, axis: int | None = None) -> Any:
    counts = numbers(repeats, "the repeats of repeat")
    check_size(np.size(value) * counts.sum() / max(counts.size, 1))
    return of_one(np.repeat)(value, repeats, axis)


def diag(value: Expression, k: int = 0) -> Any:
    check_size((value.size + abs(k)) ** 2 if value.ndim == 1 else 0)
    return of_one(np.diag)(value, k)
