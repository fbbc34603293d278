from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Entries: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]

class Face:
    def __init__(
        self,
        rows: tuple[_Entries, ArrayLike, ArrayLike],
        active: ArrayLike,
        free: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        start: ArrayLike,
    ) -> None: ...
    def minimise(
        self, cost: ArrayLike, hessian: _Entries, centre: ArrayLike, widths: ArrayLike, reach: float
    ) -> bool: ...
    def correct(self, changes: ArrayLike) -> None: ...
    def columns(self) -> NDArray[np.float64] | None: ...
