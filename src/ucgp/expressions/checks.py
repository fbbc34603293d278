"""Turns what a user passed into numbers, or says what is wrong with it."""

import difflib
import math
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from ucgp.algebra.labels import LabelledShape, joined_labels
from ucgp.algebra.segments import Floats, Ints
from ucgp.algebra.symbols import Shape, element_name
from ucgp.algebra.terms import check_size
from ucgp.errors import ModelError
from ucgp.expressions.protocols import ArrayProtocols

_LARGEST = sys.float_info.max
MOST_DIMENSIONS = 32  # NumPy's own limit before its release 2
FIX_PREFIX = "fix."  # of the parameter that holds a variable, and of its constraint
_NAMES_LISTED = 10  # in a message, so that it stays a line or two


class UnknownName(ModelError, KeyError):
    """A name that the model does not have."""

    __str__ = Exception.__str__


class ByParameter(dict[str, Any]):
    """Values by a parameter's name, which the parameter itself finds too."""

    def __missing__(self, key: Any) -> Any:
        name = getattr(key, "name", key)
        if name not in self and f"{FIX_PREFIX}{name}" in self:
            name = f"{FIX_PREFIX}{name}"
        if name not in self:
            raise UnknownName(unknown_name(name, "parameter", self))
        return self[name]


def numbers(value: Any, what: str, infinite: bool = False) -> Floats:
    """A new array of real numbers."""
    if type(value) in (float, int) and abs(value) < _LARGEST:
        return np.array(float(value))
    _check_before_copying(value, what)
    try:
        array = np.array(_dense(value))
        if array.dtype.kind not in "biufO" or value is None:
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise _no_numbers(value, what) from None
    wrong = np.isnan(array) if infinite else ~np.isfinite(array)
    if wrong.any():
        at = int(wrong.argmax())
        raise _not_finite(what, array.flat[at], _place(value, array.shape, at), infinite)
    return array


def _check_before_copying(value: Any, what: str) -> None:
    refuse_units(value, what)
    if isinstance(value, ArrayProtocols):
        raise _no_numbers(value, what)
    if isinstance(value, np.ndarray) or hasattr(value, "toarray"):
        check_size(math.prod(value.shape))
    elif isinstance(value, list | tuple | range):
        check_size(nested_size(value))
    _refuse_masked(value, what)


def _dense(value: Any) -> Any:
    if hasattr(value, "iloc") and value.isna().to_numpy().any():  # pandas has missing values of its own
        return value.to_numpy(object, na_value=np.nan)
    return value.toarray() if hasattr(value, "toarray") else value


def nested_size(items: Any) -> int:
    """As its first items tell. A list may hold one long row many times over."""
    size = 1
    for _ in range(MOST_DIMENSIONS):
        if not isinstance(items, list | tuple | range):
            break
        size, items = size * len(items), next(iter(items), None)
    return size * (items.size if isinstance(items, np.ndarray) else 1)


def _refuse_masked(value: Any, what: str) -> None:
    if hasattr(value, "filled") and np.ma.is_masked(value):
        place = _place(value, value.shape, int(np.argmax(value.mask)))
        raise ModelError(f"{what} has masked elements, the first{place}, and must be a number in each")


def _no_numbers(value: Any, what: str) -> ModelError:
    return ModelError(f"{what} must be a number or an array of numbers, not {_brief(value)}")


def _not_finite(what: str, number: float, place: str, infinite: bool = False) -> ModelError:
    found = "NaN" if math.isnan(number) else "infinite"
    return ModelError(f"{what} is {found}{place}, and must be a {'' if infinite else 'finite '}number")


def _place(value: Any, shape: Shape, index: int) -> str:
    """Such as ` at [3,1]`, with the labels that pandas has for it."""
    if not shape:
        return ""
    place = f" at {element_name('', shape, index)}"
    if not hasattr(value, "iloc"):
        return place
    labels = (str(axis[own]) for axis, own in zip(value.axes, np.unravel_index(index, shape), strict=True))
    return f"{place} ({', '.join(labels)})"


def is_matrix_class(value: Any) -> bool:
    """Whether `*` is its matrix product: a `numpy.matrix`, or a sparse matrix that is no sparse array."""
    sparse = sys.modules.get("scipy.sparse")
    return isinstance(value, np.matrix) or (sparse is not None and isinstance(value, sparse.spmatrix))


def nonzero_entries(matrix: Any, uses: int) -> tuple[Ints, Ints, Floats]:
    """The rows, columns and values of a dense or sparse matrix, each of which will make `uses` terms."""
    _refuse_masked(matrix, "a matrix")
    if hasattr(matrix, "tocoo"):
        check_size(matrix.nnz * uses)
        entries = matrix.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        check_size(int(np.count_nonzero(matrix := np.asarray(matrix))) * uses)
        rows, columns = matrix.nonzero()
        values = matrix[rows, columns]
    if values.dtype.kind != "f":
        return rows, columns, numbers(values, "a matrix")
    if not (finite := np.isfinite(values)).all():
        at = finite.argmin()
        raise _not_finite("a matrix", values[at], f" at [{rows[at]},{columns[at]}]")
    return rows, columns, values


def refuse_units(value: Any, what: str) -> None:
    """NumPy would drop them, and take 3000 N for 3000 kN."""
    if hasattr(type(value), "units") and hasattr(type(value), "magnitude"):
        raise ModelError(f"{what} has units, and the model has none for it; give it units=, or plain numbers")


def _brief(value: Any) -> str:
    if (tool := type(value).__module__.partition(".")[0]) in ("cvxpy", "gpkit"):
        return f"this {type(value).__name__} of {tool}; ucgp.from_{tool} converts a whole model"
    return f"{value!r:.60}" if isinstance(value, str | complex | None) else f"this {type(value).__name__}"


def fitted(array: Floats, shape: Shape, what: str) -> Floats:
    """The array broadcast to a shape, and flat."""
    if array.shape == shape:
        return array.ravel()
    try:
        return np.broadcast_to(array, shape).ravel()
    except ValueError:
        raise ModelError(f"{what} has shape {array.shape}, which does not fit {shape}") from None


def common_shape(*shapes: Shape) -> Shape:
    """With the labels of them all. `Expression._spread` puts an array in their order."""
    if LabelledShape in map(type, shapes):
        return joined_labels(shapes, common_shape(*map(tuple, shapes)))
    if shapes.count(shapes[0]) == len(shapes):
        return shapes[0]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ModelError(f"the shapes {' and '.join(map(str, shapes))} do not match") from None
    check_size(np.prod(shape, dtype=float))
    return shape


def level_values(value: Any, what: str) -> Floats:
    levels = numbers(value, what)
    if (outside := (levels <= 0) | (levels >= 1)).any():
        at = int(outside.argmax())
        place = _place(value, levels.shape, at)
        raise ModelError(f"{what} must lie strictly between 0 and 1, not {levels.flat[at]:g}{place}")
    return levels


def checked_name(name: Any, what: str) -> str:
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"the name of {what} must be some text, not {name!r}")
    return name


def unknown_name(name: object, what: str, known: Iterable[str]) -> str:
    names = list(known)
    in_another_case = [each for each in names if each.casefold() == str(name).casefold()]
    if nearest := in_another_case or difflib.get_close_matches(str(name), names, 1):
        return f"unknown {what} {name!r}; did you mean {nearest[0]!r}?"
    listed = ", ".join(names[:_NAMES_LISTED]) + ", ..." * (len(names) > _NAMES_LISTED)
    return f"unknown {what} {name!r}; the model has {listed or 'none'}"
