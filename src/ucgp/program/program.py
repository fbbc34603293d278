"""A geometric or signomial program as flat arrays."""

from __future__ import annotations

import warnings
from functools import cached_property
from os import PathLike, fspath
from os.path import splitext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucgp._core.posynomials import evaluate_logs
from ucgp.errors import ModelError
from ucgp.program import text
from ucgp.program.arrays import CompressedRows, Floats, ProgramArrays
from ucgp.program.dual import Dual
from ucgp.program.functions import numbers_of

__all__ = ["CompressedRows", "Floats", "Program"]


class Program(ProgramArrays):
    """Minimise row 0 under the other rows, each <= 1, or == 1 where `equalities` says so.

    A row is a sum of `sizes[i]` terms, and term t is `coefficients[t] * prod(x ** exponents[t])`.
    A program copies its arrays and never changes.
    """

    def with_shapes(self, shapes: ArrayLike) -> Program:
        """The same program with other `shapes`."""
        given = numbers_of(shapes, "shapes")
        if len(given) != self.n_terms:
            raise ModelError(f"shapes must have {self.n_terms} entries, one a term, not {len(given)}")
        self._check_place_of_shapes(given)
        changed = {row: old.with_shapes(given[terms]) for row, old, terms in self._shaped_terms()}
        return _restore({**self._arguments(), "functions": changed})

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
            logs = np.bincount(term, data * np.log(abs(point))[indices], self.n_terms)
            values: Floats = np.sign(self.coefficients) * np.exp(np.log(abs(self.coefficients)) + logs)
        if (point < 0).any():
            values[np.bincount(term, data * (point[indices] < 0), self.n_terms) % 2 == 1] *= -1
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
        if not (point > 0).all():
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
        allowed = (point >= 0) | ((point < 0) & (self.lower < 0))
        if not allowed.all():
            raise ModelError(f"x[{np.argmin(allowed)}] is negative or NaN")
        return point

    def dual(self) -> Dual:
        """The dual program of a geometric program."""
        return Dual(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the program as a versioned .npz file, or for other solvers as AMPL's .nl."""
        from ucgp.program import nl, storage  # zipfile is slow to import

        suffix = splitext(path)[1].lower()
        if suffix == ".nl":
            nl.save_nl(self, path)
            return
        if suffix not in ("", ".npz"):
            warnings.warn(f"{fspath(path)} is written as .npz; ucgp writes only .npz and .nl", stacklevel=2)
        storage.save_program(self, path)

    @staticmethod
    def load(path: str | PathLike[str]) -> Program:
        from zipfile import is_zipfile

        from ucgp.program import storage

        if splitext(path)[1].lower() == ".nl" and not is_zipfile(path):
            raise ModelError(f"{fspath(path)}: an .nl file holds a model; use ucgp.load(...).crisp()")
        return storage.load_program(path, Program)

    def _arguments(self) -> dict[str, Any]:
        names = ("coefficients", "sizes", "equalities", "lower", "upper", "zero_allowed")
        return {
            **{name: self._arrays[name] for name in names},
            "exponents": self.compressed_exponents,
            "functions": self._functions,
            "domains": self._domains,
            "variable_names": self._variable_names,
            "row_names": self._row_names,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._arguments(),)

    def __str__(self) -> str:
        return text.program_text(self)

    def __repr__(self) -> str:
        kind = "geometric" if self.is_geometric else "signomial"
        if any(domain.is_discrete for domain in self.domains.values()):
            kind = "discrete"
        return f"<{kind} Program: {self.n_variables} variables, {self.n_rows} rows, {self.n_terms} terms>"


def _restore(arguments: dict[str, Any]) -> Program:
    return Program(**arguments)
