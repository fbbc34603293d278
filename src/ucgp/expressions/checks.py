"""Turns what a user passed into numbers, or says what is wrong with it."""

import difflib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Shape
from ucgp.algebra.terms import check_size
from ucgp.errors import ModelError


class UnknownName(ModelError, KeyError):
    """A name that the model does not have."""

    __str__ = Exception.__str__


class ByParameter(dict[str, Any]):
    """Values by a parameter's name, which the parameter itself finds too."""

    def __missing__(self, key: Any) -> Any:
        name = getattr(key, "name", key)
        if name not in self:
            raise UnknownName(unknown_name(name, "parameter", self))
        return self[name]


def numbers(value: Any, what: str, infinite: bool = False) -> Floats:
    """A new array of real numbers."""
    if type(value) is float and math.isfinite(value):
        return np.array(value)
    refuse_units(value, what)
    try:
        array = np.array(value)
        if array.dtype.kind not in "biufO" or value is None:
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{what} must be a number or an array of numbers, not {_brief(value)}") from None
    if hasattr(value, "filled") and np.ma.is_masked(value):
        raise ModelError(f"{what} has masked elements, and must be a number in each")
    wrong = np.isnan(array) if infinite else ~np.isfinite(array)
    if wrong.any():
        found = "NaN" if np.isnan(array).any() else "infinite"
        raise ModelError(f"{what} is {found}, and must be a {'' if infinite else 'finite '}number")
    return array


def refuse_units(value: Any, what: str) -> None:
    """NumPy would drop them, and take 3000 N for 3000 kN."""
    if hasattr(type(value), "units") and hasattr(type(value), "magnitude"):
        raise ModelError(f"{what} has units; give plain numbers, in the units that the model has for it")


def _brief(value: Any) -> str:
    if (tool := type(value).__module__.partition(".")[0]) in ("cvxpy", "gpkit"):
        return f"this {type(value).__name__} of {tool}; ucgp.from_{tool} converts a whole model"
    return repr(value)[:60] if isinstance(value, str | complex | None) else f"this {type(value).__name__}"


def fitted(array: Floats, shape: Shape, what: str) -> Floats:
    """The array broadcast to a shape, and flat."""
    if array.shape == shape:
        return array.ravel()
    try:
        return np.broadcast_to(array, shape).ravel()
    except ValueError:
        raise ModelError(f"{what} has shape {array.shape}, which does not fit {shape}") from None


def common_shape(*shapes: Shape) -> Shape:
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
        raise ModelError(f"{what} must lie strictly between 0 and 1, not {levels[outside].flat[0]:g}")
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
    listed = ", ".join(names[:10]) + ", ..." * (len(names) > 10)
    return f"unknown {what} {name!r}; the model has {listed or 'none'}"
