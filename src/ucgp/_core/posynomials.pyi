import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.table import CheckedProgram

def evaluate_logs(
    table: CheckedProgram, log_x: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
