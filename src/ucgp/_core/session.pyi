from collections.abc import Callable
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.table import CheckedProgram

_Options: TypeAlias = tuple[int, float, float, int]
_Search: TypeAlias = tuple[NDArray[np.float64] | None, int, int]
_Tree: TypeAlias = tuple[bool, float, int, int]

class Session:
    def __new__(
        cls,
        table: CheckedProgram,
        options: _Options,
        listener: Callable[[str, int, float, float, float, float], None] | None,
        search: _Search,
        tree: _Tree | None,
    ) -> Self: ...
    def restart(self, options: _Options, search: _Search, tree: _Tree | None) -> None: ...
    def solve(
        self,
        coefficients: ArrayLike | None,
        shapes: NDArray[np.float64] | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> tuple[
        NDArray[np.float64] | None, tuple[Any, ...], NDArray[np.float64] | None, NDArray[np.float64] | None
    ]: ...
    def solve_rows(
        self,
        rows: NDArray[np.float64],
        first: int,
        last: int,
        outputs: tuple[NDArray[Any], ...],
        lower: NDArray[np.float64] | None = None,
        upper: NDArray[np.float64] | None = None,
    ) -> None: ...
    def checked_bounds(
        self, given: ArrayLike | None, name: str, points: int
    ) -> NDArray[np.float64] | None: ...
    def stop(self) -> None: ...
    def checked_rows(self, rows: ArrayLike, name: str = "rows") -> NDArray[np.float64]: ...
    def new_outputs(self, points: int, duals: bool) -> tuple[NDArray[Any], ...]: ...
