"""What an expression is worth: an array of plain numbers, or an expression of the model."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ucgp.errors import ModelError
from ucgp.expressions.expression import Expression, stack
from ucgp.files import limits

_LARGEST_WHOLE = 2**53  # a double holds every whole number up to here

Numbers: TypeAlias = NDArray[np.float64]
Value: TypeAlias = Numbers | Expression


def as_value(result: Any) -> Value:
    """NumPy gives back scalars for arrays of no dimensions; this undoes that."""
    return result if isinstance(result, Expression) else np.asarray(result, dtype=np.float64)


def computed(operation: Callable[..., Any], *operands: Value) -> Value:
    """The result of an operation. Expressions check their own arithmetic; that of numbers is checked here."""
    if any(isinstance(operand, Expression) for operand in operands):
        return as_value(operation(*operands))
    try:
        with np.errstate(all="raise"):
            return as_value(operation(*operands))
    except FloatingPointError as error:
        if "flow" in str(error):
            raise ModelError("this is beyond the range of double precision") from None
        raise ModelError(
            "this has no value: a division by zero, or a root or log out of its domain"
        ) from None


def fixed(value: Value, role: str) -> Numbers:
    """The plain numbers that `role` requires."""
    if isinstance(value, Expression):
        raise ModelError(
            f"{role} is fixed when the file is read, so it may use numbers and [constants], "
            "but no variable or parameter"
        )
    return value


def whole(value: Value, role: str) -> NDArray[np.int64]:
    """The whole numbers that `role` requires."""
    numbers = fixed(value, role)
    wrong = (numbers != np.rint(numbers)) | (abs(numbers) > _LARGEST_WHOLE)
    if wrong.any():
        raise ModelError(f"{role} must be a whole number below 2^53, not {numbers[wrong][0]:g}")
    return numbers.astype(np.int64)


def one_whole(value: Value, role: str) -> int:
    """The single whole number that `role` requires."""
    if value.shape:
        raise ModelError(f"{role} must be one number, not an array of shape {value.shape}")
    return int(whole(value, role))


def pieces(value: Value) -> int:
    """The numbers of an array, or the terms of an expression and their factors."""
    return value._terms.n_terms + len(value._terms.atoms) if isinstance(value, Expression) else value.size


def check_pieces(count: int, left: int = limits.TOTAL_PIECES) -> None:
    """Refuses a value of this many pieces, in a file that may still ask for `left`."""
    if count > min(limits.PIECES, left):
        raise ModelError(
            f"this expands past the limit of {limits.PIECES:,} terms and factors "
            f"({limits.TOTAL_PIECES:,} in a file); give a part of it a variable of its own"
        )


def check_size(shape: Sequence[int]) -> None:
    """Refuses an array before it is made."""
    if len(shape) > limits.DIMENSIONS:
        raise ModelError(f"an array has {len(shape)} dimensions; the limit is {limits.DIMENSIONS}")
    if (size := math.prod(max(length, 1) for length in shape)) > limits.ELEMENTS:
        raise ModelError(f"{size:,} elements are more than the limit of {limits.ELEMENTS:,}")


def common_shape(values: Sequence[Value]) -> tuple[int, ...]:
    """The shape that the values broadcast to."""
    shapes = list(dict.fromkeys(value.shape for value in values))
    if len(shapes) == 1:
        return shapes[0]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ModelError(f"the shapes {' and '.join(map(str, shapes[:4]))} do not match") from None
    check_size(shape)
    return shape


def stacked(values: Sequence[Value]) -> Value:
    """The values of one shape, along a new first axis."""
    if len({value.shape for value in values}) > 1:
        raise ModelError("the items of a list must all have the same length")
    check_size((len(values), *(values[0].shape if values else ())))
    if any(isinstance(value, Expression) for value in values):
        return stack(values)
    return np.array(values, dtype=np.float64)


def spread(value: Value, shape: tuple[int, ...]) -> Value:
    """The value, repeated to fill `shape`."""
    try:
        fits = np.broadcast_shapes(value.shape, shape) == shape
    except ValueError:
        fits = False
    if not fits:
        raise ModelError(f"a value of shape {value.shape} does not fit the shape {shape}")
    return value if value.shape == shape else as_value(value * np.ones(shape))


def total(values: Sequence[Value]) -> Value:
    """The sum, in one step however many terms there are."""
    shape = common_shape(values)
    return computed(lambda terms: terms.sum(axis=0), stacked([spread(value, shape) for value in values]))
