from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ucgp.program.program import Program

_Floats: TypeAlias = NDArray[np.float64]

class ResultFields:
    objective: float
    x: _Floats
    term_weights: _Floats
    multipliers: _Floats
    gap: float
    violation: float
    bound: float
    _program: Program
    _coefficients: _Floats | None
    _lower: _Floats | None
    _upper: _Floats | None
    _code: int
    _method: int
    _tree: tuple[int, bool, NDArray[np.bool_]] | None
    _work: tuple[int, int, int, int, int]
    _bound_multipliers: tuple[_Floats, _Floats] | None
    _essential_terms: NDArray[np.intc] | None
    def __init__(
        self,
        program: Program,
        coefficients: _Floats | None,
        fields: tuple[Any, ...],
        lower: _Floats | None = None,
        upper: _Floats | None = None,
    ) -> None: ...
    def __reduce__(self) -> tuple[Any, ...]: ...
