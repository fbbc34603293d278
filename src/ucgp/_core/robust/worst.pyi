import numpy as np
from numpy.typing import NDArray

def find_worst(
    row_starts: NDArray[np.int64],
    term_starts: NDArray[np.int64],
    columns: NDArray[np.int64],
    column_starts: NDArray[np.int64],
    weights: NDArray[np.float64],
    powers: NDArray[np.float64],
    norm: int,
    sizes: NDArray[np.float64],
    floors: NDArray[np.float64],
    tolerance: float,
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_]]: ...
