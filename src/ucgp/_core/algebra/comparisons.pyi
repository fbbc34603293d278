from collections.abc import Callable
from typing import Any

import numpy as np

def compare_after(error: type[Exception], function: Callable[[np.ufunc, Any, Any], Any]) -> None: ...
