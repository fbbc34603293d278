from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.algebra.terms import Terms
from ucgp._core.tape.frame import Points
from ucgp._core.tape.tape import Tape

FITTING: int
MISFIT: int
VALUELESS: int

class Scratch:
    def __init__(self, points: Points | None = None) -> None: ...

def classify(points: Points) -> tuple[NDArray[np.uint8], NDArray[np.int64]]: ...
def evaluate(points: Points, sums: Terms) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
def slopes(points: Points, slots: ArrayLike, weights: ArrayLike, by: ArrayLike) -> NDArray[np.float64]: ...
def enclose(
    points: Points, variables: ArrayLike, lower: NDArray[np.float64], upper: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def apply_function(
    opcode: int, law: int, operands: Sequence[ArrayLike], traits: int = 0, setting: float = 0.0
) -> NDArray[np.float64]: ...
def slots_behind(tape: Tape, slots: ArrayLike) -> NDArray[np.bool_]: ...
