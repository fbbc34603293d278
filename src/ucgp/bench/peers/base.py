"""What the peers have in common."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ucgp.algebra.segments import Floats
from ucgp.program import Program, Status


class Unsuited(Exception):
    """The solver does not take this kind of program; the message says which kind."""


class Peer(ABC):
    """Making one prepares the solver's input. Only `solve` is timed, so a peer pays nothing for modelling."""

    package: ClassVar[str]

    @abstractmethod
    def __init__(self, program: Program, seconds: float) -> None: ...

    @abstractmethod
    def solve(self) -> Any:
        """The solver's own answer, from cold."""

    @abstractmethod
    def status(self, answer: Any) -> Status: ...

    @abstractmethod
    def design(self, answer: Any) -> Floats: ...


class Rows(NamedTuple):
    """A continuous program of sums, for a solver that works in log x. No coefficient is zero."""

    coefficients: Floats
    exponents: Any
    sizes: NDArray[Any]
    equalities: NDArray[np.bool_]

    @property
    def term_rows(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)


def rows_of(program: Program, with_bounds: bool) -> Rows:
    """`with_bounds` adds a row of one term for each bound."""
    if program.functions:
        raise Unsuited("a row is no sum of terms")
    if program.domains:
        raise Unsuited("a variable is discrete or of either sign")
    kept = program.coefficients != 0
    sizes = np.bincount(program.term_rows[kept], minlength=program.n_rows)
    if not program.n_variables or (program.equalities & (sizes == 0)).any():
        raise Unsuited("it has no variables, or an equality has no terms")
    coefficients, blocks = [program.coefficients[kept]], [program.exponents[np.flatnonzero(kept)]]
    if not sizes[0]:  # any feasible point will do
        coefficients, blocks = [np.ones(1), *coefficients], [sp.csr_array((1, program.n_variables)), *blocks]
        sizes[0] = 1
    low, high = (np.flatnonzero(has & with_bounds) for has in (program.lower > 0, np.isfinite(program.upper)))
    unit, added = sp.csr_array(sp.eye(program.n_variables)), len(low) + len(high)
    return Rows(
        np.concatenate([*coefficients, program.lower[low], 1 / program.upper[high]]),
        sp.csr_array(sp.vstack([*blocks, -unit[low], unit[high]])),
        np.r_[sizes[sizes > 0], np.ones(added, int)],
        np.r_[program.equalities[sizes > 0], np.zeros(added, bool)],
    )
