"""A program's arrays, checked and read-only. Its text, its dual and its file need no more than these."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.table import CheckedProgram
from ucgp.errors import ModelError
from ucgp.program.domains import Domain, DomainLike, checked_domains
from ucgp.program.functions import ANY_ROW_FUNCTION, ExpRow, RowFunction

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


class ProgramArrays:
    """What a `Program` is made of."""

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
        domains: Mapping[int, DomainLike] | None = None,
    ) -> None:
        self._domains = None if domains is None else checked_domains(domains, variable_names) or None
        self._table = CheckedProgram(
            coefficients,
            exponents,
            sizes,
            equalities,
            lower,
            upper,
            zero_allowed,
            self._domains,
            variable_names,
        )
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
            if self._domains:
                first = ends[row] - 1 if isinstance(function, ExpRow) else ends[row] - self.sizes[row]
                self._check_sign_is_known(row, first, ends[row])
        return {int(row): function for row, function in functions.items()}

    def _check_sign_is_known(self, row: int, first: int, end: int) -> None:
        """The signs of these terms say what kind of row it is."""
        data, indices, indptr, _, _ = self.compressed_exponents
        entries = slice(indptr[first], indptr[end])
        if (flips := (self.lower[indices[entries]] < 0) & (data[entries] % 2 == 1)).any():
            column = indices[entries][flips][0]
            raise ModelError(f"x[{column}] may be negative, but row {row} needs its term to keep one sign")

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
    def domains(self) -> Mapping[int, Domain]:
        return MappingProxyType(self._domains or {})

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
        return self._table.is_geometric and not self._functions and not self._domains

    @property
    def degree_of_difficulty(self) -> int:
        """Terms - variables - 1. Each bound counts as a term, and a zero coefficient as none."""
        bounds = np.count_nonzero(self.lower) + np.isfinite(self.upper).sum()
        fixed = np.count_nonzero(self.lower == self.upper)
        return int(np.count_nonzero(self.coefficients) + bounds - fixed) - self.n_variables - 1
