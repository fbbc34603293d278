import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.table import Table

def evaluate_logs(table: Table, log_x: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
