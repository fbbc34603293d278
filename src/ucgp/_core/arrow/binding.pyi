from collections.abc import Callable
from typing import final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.algebra.terms import Terms

MOST_FIRST_STAGE: int

@final
class ArrowSolver:
    def __init__(self, start: ArrayLike, blocks: int) -> None: ...
    def add(
        self,
        rows: Terms,
        equalities: ArrayLike,
        log_coefficients: NDArray[np.float64],
        weights: ArrayLike,
        sizes: ArrayLike,
        start: ArrayLike,
        multipliers: ArrayLike,
    ) -> bool: ...
    def prepare(self) -> int: ...
    def solve(
        self, tolerance: float, seconds: float, most_iterations: int, team: Callable[[], object] | None = None
    ) -> int: ...
    def run_shares(self, first: int, last: int) -> None: ...
    @property
    def objective(self) -> float: ...
    @property
    def error(self) -> float: ...
    @property
    def iterations(self) -> int: ...
    @property
    def y(self) -> NDArray[np.float64]: ...
    def answer(self, number: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
