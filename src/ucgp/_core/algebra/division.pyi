from typing import final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucgp._core.algebra.terms import Terms

ROLES: dict[str, int]
SIGNS: dict[str, int]

@final
class Division:
    def __init__(
        self,
        rows: Terms,
        roles: ArrayLike,
        numbers: ArrayLike,
        may_vanish: ArrayLike,
        sums: Terms,
        first_number: int,
    ) -> None: ...
    @property
    def exponents(self) -> Terms: ...
    @property
    def coefficients(self) -> Terms: ...
    @property
    def shapes(self) -> Terms | None: ...
    @property
    def sources(self) -> NDArray[np.int64]: ...
    @property
    def equalities(self) -> NDArray[np.bool_]: ...
    @property
    def impossible(self) -> NDArray[np.bool_]: ...
    @property
    def padding(self) -> NDArray[np.bool_]: ...
