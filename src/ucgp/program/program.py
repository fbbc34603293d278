"""A geometric or signomial program as flat arrays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.posynomials import evaluate_logs
from ucgp._core.table import CheckedProgram
from ucgp.errors import ModelError
from ucgp.program import text
from ucgp.program.dual import Dual
from ucgp.program.functions import ANY_ROW_FUNCTION, RowFunction, numbers_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats = NDArray[np.float64]


class CompressedRows(NamedTuple):
    """Exponents in SciPy's CSR layout, for a caller that has not imported SciPy."""

    data: Floats
    indices: NDArray[np.integer]
    indptr: NDArray[np.integer]
    shape: tuple[int, int]
    format: str = "csr"

    def tocsr(self) -> CompressedRows:
        return self


class Program:
    """Minimise row 0 under the other rows, each <= 1, or == 1 where `equalities` says so.

    A row is a sum of `sizes[i]` terms, and term t is `coefficients[t] * prod(x ** exponents[t])`.
    A program copies its arrays and never changes.
    """

    def __init__(
        self,
        coefficients: ArrayLike,
        exponents: object,
        sizes: ArrayLike,
        equalities: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        zero_allowed: ArrayLike | None = None,
        functions: Mapping[int, RowFunction] | None = None,
        variable_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
    ) -> None:
        self._table = CheckedProgram(coefficients, exponents, sizes, equalities, lower, upper, zero_allowed)
        self._functions = self._checked_functions(functions) if functions else {}
        if self._functions:
            self._pass_functions_down()
        self._variable_names = variable_names
        self._row_names = row_names
        if variable_names is not None and len(variable_names) != self.n_variables:
            raise ModelError(f"variable_names has {len(variable_names)} names, not {self.n_variables}")
        if row_names is not None and len(row_names) != self.n_rows:
            raise ModelError(f"row_names has {len(row_names)} names, not {self.n_rows}")

    def _checked_functions(self, functions: Mapping[int, RowFunction]) -> dict[int, RowFunction]:
        ends = np.cumsum(self.sizes)
        for row, function in functions.items():
            if not isinstance(row, int | np.integer) or not 0 <= row < self.n_rows:
                raise ModelError(f"functions names row {row!r}, which is no row of the program")
            if not isinstance(function, RowFunction):
                raise ModelError(f"functions[{row}] must be {ANY_ROW_FUNCTION}, not {function!r}")
            coefficients = self.coefficients[ends[row] - self.sizes[row] : ends[row]]
            function.check(row, coefficients, bool(self.equalities[row]))
        return {int(row): function for row, function in functions.items()}

    def _pass_functions_down(self) -> None:
        levels = np.zeros(self.n_rows)
        levels[list(self._functions)] = [function.level or 0.0 for function in self._functions.values()]
        kinds = {row: function.kind for row, function in self._functions.items()}
        self._table.set_functions(kinds, levels, self.shapes)

    def _shaped_terms(self) -> Iterator[tuple[int, RowFunction, slice]]:
        """Each function row, with the terms that it has shapes for."""
        starts = (np.cumsum(self.sizes) - self.sizes).tolist()
        for row, function in self._functions.items():
            yield row, function, slice(starts[row], starts[row] + len(function.shapes))

    @cached_property
    def shapes(self) -> Floats:
        """For each term, the shape of the gamma variable that multiplies it, or 0."""
        shapes = np.zeros(self.n_terms)
        for _, function, terms in self._shaped_terms():
            shapes[terms] = function.shapes
        shapes.flags.writeable = False
        return shapes

    def _check_place_of_shapes(self, flags: ArrayLike) -> None:
        given = np.array(flags, bool)
        for _, _, terms in self._shaped_terms():
            given[terms] = False
        if given.any():
            raise ModelError(f"shapes gives term {given.argmax()} a shape, but its row has no shape for it")

    def with_shapes(self, shapes: ArrayLike) -> Program:
        """The same program with other `shapes`."""
        given = numbers_of(shapes, "shapes")
        if len(given) != self.n_terms:
            raise ModelError(f"shapes must have {self.n_terms} entries, one a term, not {len(given)}")
        self._check_place_of_shapes(given)
        changed = {row: old.with_shapes(given[terms]) for row, old, terms in self._shaped_terms()}
        return _restore({**self._arguments(), "functions": changed})

    @cached_property
    def _arrays(self) -> dict[str, NDArray[Any]]:
        arrays = self._table.arrays()
        for array in arrays.values():
            array.flags.writeable = False
        return arrays

    @property
    def n_rows(self) -> int:
        return self._table.shape[0]

    @property
    def n_terms(self) -> int:
        return self._table.shape[1]

    @property
    def n_variables(self) -> int:
        return self._table.shape[2]

    @property
    def coefficients(self) -> Floats:
        return self._arrays["coefficients"]

    @property
    def compressed_exponents(self) -> CompressedRows:
        """`exponents` without the import of SciPy."""
        arrays = self._arrays
        return CompressedRows(
            arrays["data"], arrays["indices"], arrays["indptr"], (self.n_terms, self.n_variables)
        )

    @property
    def exponents(self) -> csr_array[np.float64]:
        """Terms x variables."""
        from scipy.sparse import csr_array

        data, indices, indptr, shape, _ = self.compressed_exponents
        return csr_array((data, indices, indptr), shape=shape, copy=True)

    @property
    def sizes(self) -> NDArray[np.int64]:
        return self._arrays["sizes"]

    @property
    def equalities(self) -> NDArray[np.bool_]:
        return self._arrays["equalities"]

    @property
    def lower(self) -> Floats:
        return self._arrays["lower"]

    @property
    def upper(self) -> Floats:
        return self._arrays["upper"]

    @property
    def zero_allowed(self) -> NDArray[np.bool_]:
        return self._arrays["zero_allowed"]

    @property
    def functions(self) -> Mapping[int, RowFunction]:
        return MappingProxyType(self._functions)

    @property
    def variable_names(self) -> Sequence[str] | None:
        return self._variable_names

    @property
    def row_names(self) -> Sequence[str] | None:
        return self._row_names

    @property
    def term_rows(self) -> NDArray[np.intp]:
        """The row of each term."""
        return np.repeat(np.arange(self.n_rows), self.sizes)

    @property
    def is_geometric(self) -> bool:
        return self._table.is_geometric and not self._functions

    @property
    def degree_of_difficulty(self) -> int:
        """Terms - variables - 1. Each bound counts as a term, and a zero coefficient as none."""
        bounds = np.count_nonzero(self.lower) + np.isfinite(self.upper).sum()
        fixed = np.count_nonzero(self.lower == self.upper)
        return int(np.count_nonzero(self.coefficients) + bounds - fixed) - self.n_variables - 1

    def with_coefficients(self, coefficients: ArrayLike) -> Program:
        """The same pattern with other coefficients."""
        return _restore({**self._arguments(), "coefficients": coefficients})

    def _with(self, **arrays: Floats | None) -> Program:
        """The program with those of these arrays that are given."""
        changes = {name: array for name, array in arrays.items() if array is not None}
        return _restore(self._arguments() | changes) if changes else self

    def term_values(self, x: ArrayLike) -> Floats:
        """Each term at x. A term with a positive power of a variable at 0 is 0."""
        point = self._point(x)
        data, indices, indptr, _, _ = self.compressed_exponents
        term = np.repeat(np.arange(self.n_terms), np.diff(indptr))
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            logs = np.bincount(term, data * np.log(point)[indices], self.n_terms)
            values: Floats = np.sign(self.coefficients) * np.exp(np.log(abs(self.coefficients)) + logs)
        values[term[(point[indices] == 0) & (data > 0)]] = 0.0
        values[self.coefficients == 0] = 0.0
        return values

    def evaluate(self, x: ArrayLike) -> Floats:
        """Each row's sum of terms at x."""
        return np.bincount(self.term_rows, self.term_values(x), self.n_rows).astype(np.float64)

    def evaluate_logs(self, log_x: ArrayLike) -> tuple[Floats, Floats]:
        """The log of each posynomial row, and each term's share of its row, free of overflow."""
        if self._has_negative_terms:
            raise ModelError("a row with a negative coefficient has no logarithm; use evaluate")
        return evaluate_logs(self._table, log_x)

    @cached_property
    def _has_negative_terms(self) -> bool:
        return bool((self.coefficients < 0).any())

    def condense(self, x: ArrayLike) -> Program:
        """Each posynomial row as the one term that touches it from below at x.

        The exponents of the result are the gradients of the rows' logarithms in log x.
        """
        from scipy.sparse import csr_array

        point = self._point(x)
        if not point.all():
            raise ModelError("x must be positive to condense at it")
        values, shares = self.evaluate_logs(np.log(point))
        starts = np.r_[0, np.cumsum(self.sizes)]
        weights = csr_array((shares, np.arange(self.n_terms), starts), shape=(self.n_rows, self.n_terms))
        slopes = weights @ self.exponents
        coefficients = np.exp(values - slopes @ np.log(point))
        changes = {"coefficients": coefficients, "exponents": slopes, "sizes": np.ones(self.n_rows, int)}
        return _restore({**self._arguments(), **changes})

    def _point(self, x: ArrayLike) -> Floats:
        point = np.asarray(x, dtype=np.float64)
        if point.shape != (self.n_variables,):
            raise ModelError(f"x must have shape ({self.n_variables},), not {point.shape}")
        if not (point >= 0).all():
            raise ModelError(f"x[{np.argmin(point >= 0)}] is negative or NaN")
        return point

    def dual(self) -> Dual:
        """The dual program of a geometric program."""
        return Dual(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the program as a versioned .npz file."""
        from ucgp.program import storage

        storage.save_program(self, path)

    @staticmethod
    def load(path: str | PathLike[str]) -> Program:
        from ucgp.program import storage

        return storage.load_program(path)

    def _arguments(self) -> dict[str, Any]:
        names = ("coefficients", "sizes", "equalities", "lower", "upper", "zero_allowed")
        return {
            **{name: self._arrays[name] for name in names},
            "exponents": self.compressed_exponents,
            "functions": self._functions,
            "variable_names": self._variable_names,
            "row_names": self._row_names,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._arguments(),)

    def __str__(self) -> str:
        return text.program_text(self)

    def __repr__(self) -> str:
        kind = "geometric" if self.is_geometric else "signomial"
        return f"<{kind} Program: {self.n_variables} variables, {self.n_rows} rows, {self.n_terms} terms>"


def _restore(arguments: dict[str, Any]) -> Program:
    return Program(**arguments)
