from collections.abc import Mapping, Sequence
from typing import Any, Self

from numpy.typing import ArrayLike, NDArray

class CheckedProgram:
    def __new__(
        cls,
        coefficients: ArrayLike,
        exponents: object,
        sizes: ArrayLike,
        equalities: ArrayLike | None,
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        zero_allowed: ArrayLike | None,
        domains: Mapping[int, tuple[str, float, tuple[float, ...]]] | None = None,
        names: Sequence[str] | None = None,
    ) -> Self: ...
    @property
    def shape(self) -> tuple[int, int, int]: ...
    @property
    def is_geometric(self) -> bool: ...
    def set_functions(self, kinds: dict[int, str], levels: ArrayLike, shapes: ArrayLike) -> None: ...
    def arrays(self) -> dict[str, NDArray[Any]]: ...
