from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.run.pipeline import Pipeline

CONCERNS: dict[str, int]
ROWS: dict[str, int]

@final
class Task:
    def __init__(
        self,
        pipeline: Pipeline,
        given: dict[int, NDArray[np.float64]],
        count: int,
        settings: tuple[Any, ...],
        x0: NDArray[np.float64] | None = None,
        slopes: ArrayLike | None = None,
        derivatives: ArrayLike | None = None,
        seed: NDArray[np.float64] | None = None,
    ) -> None: ...
    @property
    def codes(self) -> NDArray[np.uint8]: ...
    @property
    def concerns(self) -> NDArray[np.uint16]: ...
    @property
    def table(self) -> NDArray[np.float64]: ...
    def recall(
        self,
        status: int,
        objective: float,
        x: NDArray[np.float64],
        term_weights: NDArray[np.float64],
        bound_multipliers: NDArray[np.float64],
    ) -> None: ...
