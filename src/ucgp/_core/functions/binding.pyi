import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.table import CheckedProgram

def row_derivatives(
    table: CheckedProgram, row: int, logs: ArrayLike
) -> tuple[float, NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
