from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ucgp._core.algebra.terms import Terms

def restart_numbering() -> None: ...

class Numbered:
    name: str
    shape: tuple[int, ...]
    size: int
    def __init__(self, name: str, shape: tuple[int, ...]) -> None: ...
    def numbered(self) -> Self: ...
    def atoms(self) -> NDArray[np.int64]: ...
    def terms(self) -> Terms: ...

def with_sources(symbols: Iterable[Numbered]) -> list[Any]: ...
