from typing import Any

import numpy as np
from numpy.typing import NDArray

from ucgp._core.algebra.terms import Terms

SAME_DIMENSION: float

def has_units(symbols: dict[int, Any]) -> bool: ...
def term_dimensions(terms: Terms, symbols: dict[int, Any]) -> NDArray[np.float64]: ...
def have_one_dimension(left: Any, right: Any) -> bool: ...
