from typing import final

import numpy as np
from numpy.typing import NDArray

from ucgp._core.tape.tape import Tape

@final
class Points:
    def __init__(self, tape: Tape, given: dict[int, NDArray[np.float64]], count: int) -> None: ...
    def __len__(self) -> int: ...
    @property
    def tape(self) -> Tape: ...
