from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ucgp._core.table import CheckedProgram

_Floats: TypeAlias = NDArray[np.float64]
_Point: TypeAlias = tuple[_Floats | None, ...]

class Differentiator:
    def __new__(cls, table: CheckedProgram) -> Self: ...
    def push_forward(
        self,
        point: _Point,
        count: int,
        changes: _Floats | None,
        shapes: _Floats | None,
        lower: _Floats | None,
        upper: _Floats | None,
    ) -> _Floats: ...
    def pull_back(self, point: _Point, seeds: _Floats) -> list[_Floats]: ...
    def shape_weights(self, point: _Point) -> _Floats: ...
