from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array: TypeAlias = NDArray[np.float64]
_One: TypeAlias = tuple[float, _Array, float, _Array | None]
_Many: TypeAlias = tuple[_Array, _Array, _Array, list[_Array] | None]

def work_done() -> tuple[int, int]: ...
def probability(
    weights: ArrayLike, shapes: ArrayLike, threshold: float, upper: bool, log: bool, hessian: bool
) -> _One: ...
def density(weights: ArrayLike, shapes: ArrayLike, threshold: float, log: bool) -> _One: ...
def quantile(
    weights: ArrayLike, shapes: ArrayLike, level: float, upper: bool, guess: float | None, hessian: bool
) -> _One: ...
def probabilities(
    weights: ArrayLike,
    shapes: ArrayLike,
    sizes: ArrayLike,
    thresholds: ArrayLike,
    upper: bool,
    log: bool,
    hessians: bool,
) -> _Many: ...
def quantiles(
    weights: ArrayLike,
    shapes: ArrayLike,
    sizes: ArrayLike,
    levels: ArrayLike,
    upper: bool,
    guesses: ArrayLike | None,
    hessians: bool,
) -> _Many: ...
