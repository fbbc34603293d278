import numpy as np
from numpy.typing import NDArray

NORMS: dict[str, int]

def furthest_points(slopes: NDArray[np.float64], norm: int, size: float) -> NDArray[np.float64]: ...
