from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.table import CheckedProgram

class Session:
    def __new__(
        cls,
        table: CheckedProgram,
        method: int,
        tolerance: float,
        time_limit: float,
        max_steps: int,
        listener: Callable[[str, int, float, float, float, float], None] | None,
        x0: NDArray[np.float64] | None = None,
        starts: int = 0,
        seed: int = 0,
        tree: tuple[bool, float, int, int] | None = None,
    ) -> Self: ...
    def restart(
        self,
        method: int,
        tolerance: float,
        time_limit: float,
        max_steps: int,
        x0: NDArray[np.float64] | None = None,
        starts: int = 0,
        seed: int = 0,
        tree: tuple[bool, float, int, int] | None = None,
    ) -> None: ...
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
