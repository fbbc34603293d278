"""How NumPy, SciPy and pandas reach an expression. A call means what it does on numbers, or is refused."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ucgp.algebra.segments import Array
from ucgp.algebra.symbols import Shape
from ucgp.errors import ModelError

MOST_OBJECTS = 1_000_000  # each is an expression of its own, which takes a kilobyte

# What stands for each of NumPy's functions, and for each (ufunc, method). `numpy_functions` fills it in.
EQUIVALENTS: dict[Any, Callable[..., Any]] = {}


class Unsupported(ModelError, TypeError):
    """An operation that expressions do not have."""


def _method(function: Any) -> Callable[..., Any]:
    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        return function(self, *arguments, **options)

    method.__doc__ = f"As `numpy.{function.__name__}`."
    return method


class ArrayProtocols:
    """The part of `Expression` that lets it pass for an array."""

    __slots__ = ()
    __array_priority__ = 100  # above a masked array's, and
    __pandas_priority__ = 5000  # above a data frame's, so that they leave the operators to an expression
    shape: Shape

    ravel = flatten = _method(np.ravel)
    dot, max, min, cumsum, cumprod = map(_method, (np.dot, np.max, np.min, np.cumsum, np.cumprod))
    # On an array of objects, NumPy looks for these as methods of each element.
    sqrt, exp, log, log2, log10, log1p = map(_method, (np.sqrt, np.exp, np.log, np.log2, np.log10, np.log1p))
    exp2, expm1, hypot, conjugate = map(_method, (np.exp2, np.expm1, np.hypot, np.conjugate))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        """An array of scalar expressions, for the calls that NumPy does not hand over, such as `a.dot(x)`."""
        from ucgp._core.algebra.comparisons import compare_after

        compare_after(ModelError, _compared)
        is_whole = not self.shape or _is_sparse_matrix_asking()
        if not is_whole and np.prod(self.shape) > MOST_OBJECTS:
            raise Unsupported(
                f"NumPy would take an expression of shape {self.shape} apart into more than {MOST_OBJECTS:,} "
                "objects; write a product with @, and join expressions with ucgp.stack"
            )
        caller = sys._getframe(1)
        if self.shape and caller.f_code.co_name == "dot" and hasattr(caller.f_locals.get("self"), "iloc"):
            # For `series @ x`, pandas asks for the elements and never hands the product over.
            return np.asarray(self._facing(caller.f_locals["self"]))
        objects = np.empty(() if is_whole else self.shape, object)
        flat = objects.reshape(-1)
        for place, element in enumerate([self] if is_whole else self.ravel()):
            flat[place] = element
        return objects

    def _facing(self, data: Any) -> Any:
        """With its first axis in the order of the labels along the last axis of a Series or a data frame."""
        raise NotImplementedError

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and not options and ufunc in EQUIVALENTS:
            return EQUIVALENTS[ufunc](*inputs)
        if "out" in options:
            raise Unsupported("an array of numbers cannot hold an expression; write a = a + x, not a += x")
        if method == "__call__":
            return _called(ufunc, ufunc.__name__, inputs, options)
        return _called((ufunc, method), f"{ufunc.__name__}.{method}", inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.atleast_2d and _is_sparse_matrix_asking():  # as SciPy 1.13 does for *
            return np.full((1, 1), None)
        return _called(function, function.__name__, arguments, options)


def _compared(ufunc: np.ufunc, left: Any, right: Any) -> Any:
    return EQUIVALENTS[ufunc](left, right)


def _is_sparse_matrix_asking() -> bool:
    """A sparse matrix leaves an operator to its operand only if NumPy makes a single object of that."""
    return bool(sys._getframe(2).f_globals.get("__name__", "").startswith("scipy.sparse"))


def _called(key: Any, name: str, arguments: Any, options: dict[str, Any]) -> Any:
    if key not in EQUIVALENTS:
        raise Unsupported(
            f"NumPy's {name} takes no expressions; write it with + - * / ** @, indexing, "
            "sum, prod, sqrt, exp, log, maximum and minimum"
        )
    try:
        return EQUIVALENTS[key](*arguments, **options)
    except ModelError:
        raise
    except TypeError as error:
        listed = f"; leave out {' or '.join(options)}" if options else ""
        raise Unsupported(f"NumPy's {name} takes no expressions with these arguments{listed}") from error
    except (ValueError, IndexError) as error:
        raise ModelError(f"NumPy's {name}: {error}") from None
