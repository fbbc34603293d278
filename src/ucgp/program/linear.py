"""Linear programs that are changed and solved again from their last basis."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.lp.binding import Engine
from ucgp.errors import ModelError
from ucgp.program.status import Status

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix

# Both in the order of the core's codes.
_STATUSES = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.LIMIT, Status.FAILED)
_FACTORS = ("auto", "dense", "sparse")
_MOST_DENSE_COLUMNS = 10_000
_MOST_PIVOTS = 2**62  # fits the core's counter
_TIGHTEST_TOLERANCE = 1e-13  # the rounding of a solve with the basis
_LOOSEST_TOLERANCE = 1e-3  # beyond it, the basis found says little


class LinearResult(NamedTuple):
    """How one solve of a `LinearProgram` ended. The arrays are copies."""

    status: Status
    objective: float
    """-inf if unbounded, and nan if there is no optimum for another reason."""
    x: NDArray[np.float64]
    """The optimum; a feasible point if unbounded; otherwise where the solve stopped."""
    row_values: NDArray[np.float64]
    row_duals: NDArray[np.float64]
    """The objective's rate by each row's limit: at least 0 on a lower limit, at most 0 on an upper one."""
    reduced_costs: NDArray[np.float64]
    """The same for each column's bound: `cost - row_duals @ rows`."""
    column_basis: NDArray[np.int8]
    """0 if basic, -1 on the lower limit, 1 on the upper one, 2 if free and left at zero."""
    row_basis: NDArray[np.int8]
    pivots: int
    farkas: tuple[NDArray[np.float64], NDArray[np.float64]] | None
    """If infeasible, `(y, z)` with `y @ rows + z == 0`, whose products with the limits add up to more than 0.

    A positive entry takes the lower limit and a negative one the upper.
    """
    ray: NDArray[np.float64] | None
    """If unbounded, a direction from `x` that stays feasible and lowers the cost."""


class LinearProgram:
    """Minimises `cost @ x` where `row_lower <= rows @ x <= row_upper` and `lower <= x <= upper`.

    `rows` is dense or SciPy sparse. A limit is one number for all, an array, or None for no limit, so
    variables are free unless bounded. A change that raises `ModelError` leaves the program as it was.
    """

    __slots__ = ("_engine",)

    def __init__(
        self,
        cost: ArrayLike,
        rows: ArrayLike | sparray | spmatrix | None = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        tolerance: float = 1e-9,
        factor: Literal["auto", "dense", "sparse"] = "auto",
    ) -> None:
        shape = _as_array(cost, "cost").shape
        if len(shape) != 1 or shape[0] == 0:
            raise ModelError(f"cost has shape {shape}; expected one number for each of at least one column")
        if not (_is_real(tolerance) and _TIGHTEST_TOLERANCE <= tolerance <= _LOOSEST_TOLERANCE):
            raise ModelError(f"tolerance must be from 1e-13 to 1e-3, not {tolerance!r}")
        if factor not in _FACTORS:
            raise ModelError(f"factor must be one of {', '.join(_FACTORS)}, not {factor!r}")
        if factor == "dense" and shape[0] > _MOST_DENSE_COLUMNS:
            raise ModelError(f"a dense factor takes at most {_MOST_DENSE_COLUMNS} columns, not {shape[0]}")
        self._engine: Engine = Engine(shape[0], tolerance, _FACTORS.index(factor))
        self.set_cost(cost)
        self.set_bounds(lower, upper)
        if rows is not None:
            self.add_rows(rows, row_lower, row_upper)
        elif row_lower is not None or row_upper is not None:
            raise ModelError("row limits were given without rows")

    @property
    def n_columns(self) -> int:
        return self._engine.columns

    @property
    def n_rows(self) -> int:
        return self._engine.rows

    def __repr__(self) -> str:
        return f"<LinearProgram: {self.n_columns} columns, {self.n_rows} rows>"

    def add_rows(
        self,
        rows: ArrayLike | sparray | spmatrix,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> range:
        """Appends one row or a matrix of them, and returns their indices."""
        matrix: Any = rows
        if not hasattr(matrix, "tocsr"):
            return self._engine.add_dense(matrix, lower, upper)
        if matrix.shape[-1] != self._engine.columns:
            raise ModelError(f"rows has shape {matrix.shape}; expected {self.n_columns} columns")
        matrix = matrix.tocsr()
        return self._engine.add_sparse(matrix.indptr, matrix.indices, matrix.data, lower, upper)

    def drop_rows(self, rows: ArrayLike) -> None:
        """Removes rows, given as indices or a mask. The rest keep their order and are numbered again."""
        mask = _as_array(rows, "rows")
        if mask.dtype != bool:
            mask = np.zeros(self.n_rows, bool)
            mask[_indices(rows, self.n_rows, "row")] = True
        self._engine.drop_rows(mask)

    def set_cost(self, cost: ArrayLike, columns: ArrayLike | None = None) -> None:
        """Changes the costs of all columns, or of those given as indices or a mask."""
        self._engine.set_cost(cost, None if columns is None else _indices(columns, self.n_columns, "column"))

    def set_bounds(
        self, lower: ArrayLike | None = None, upper: ArrayLike | None = None, columns: ArrayLike | None = None
    ) -> None:
        """Changes the bounds of all columns, or of those given. None keeps a side; an infinity frees it."""
        which = None if columns is None else _indices(columns, self.n_columns, "column")
        self._engine.set_limits(lower, upper, which, False)

    def set_row_bounds(
        self, lower: ArrayLike | None = None, upper: ArrayLike | None = None, rows: ArrayLike | None = None
    ) -> None:
        """Changes the limits of all rows, or of those given. None keeps a side; an infinity frees it."""
        which = None if rows is None else _indices(rows, self.n_rows, "row")
        self._engine.set_limits(lower, upper, which, True)

    def solve(self, *, time_limit: float | None = None, max_pivots: int | None = None) -> LinearResult:
        """Solves from the last basis, without the GIL. After status `limit`, another call goes on."""
        if time_limit is not None and not (_is_real(time_limit) and time_limit >= 0):
            raise ModelError(f"time_limit must be a number of seconds, at least 0, not {time_limit!r}")
        if max_pivots is not None and not (isinstance(max_pivots, int | np.integer) and max_pivots >= 0):
            raise ModelError(f"max_pivots must be a whole number, at least 0, not {max_pivots!r}")
        seconds = inf if time_limit is None else time_limit
        pivots = _MOST_PIVOTS if max_pivots is None else min(max_pivots, _MOST_PIVOTS)
        return tuple.__new__(LinearResult, self._engine.solve(_STATUSES, seconds, pivots))


def _is_real(given: object) -> bool:
    return isinstance(given, float | int | np.floating | np.integer)


def _as_array(given: ArrayLike, name: str) -> NDArray[Any]:
    try:
        return np.asarray(given)
    except ValueError as error:
        raise ModelError(f"{name} must be an array: {error}") from None


def _indices(given: ArrayLike, count: int, kind: str) -> NDArray[np.intp]:
    """Indices from 0 for an index, several, or a mask; negative ones count from the end."""
    chosen = _as_array(given, f"{kind}s")
    if chosen.dtype == bool:
        if chosen.shape != (count,):
            raise ModelError(f"the mask has shape {chosen.shape}; there are {count} {kind}s")
        return np.flatnonzero(chosen)
    if chosen.size == 0:
        return np.empty(0, np.intp)
    if chosen.dtype.kind not in "iu" or chosen.ndim > 1:
        raise ModelError(f"{kind}s must be whole numbers in one dimension, or a mask")
    for extreme in (int(chosen.min()), int(chosen.max())):
        if not -count <= extreme < count:
            raise ModelError(f"there is no {kind} {extreme} among {count}")
    return chosen.ravel().astype(np.intp) % count
