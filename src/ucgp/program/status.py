"""How a solve ended."""

from enum import StrEnum

import numpy as np
from numpy.typing import NDArray


class Status(StrEnum):
    """Each member equals its name in lower case. The order is that of the core's status codes."""

    OPTIMAL = "optimal"
    UNATTAINED = "unattained"
    LOCALLY_OPTIMAL = "locally_optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LOCALLY_INFEASIBLE = "locally_infeasible"
    LIMIT = "limit"
    FAILED = "failed"
    INVALID = "invalid"  # a point of a batch whose values make no program

    @property
    def solved(self) -> bool:
        """Whether the solve ended with a solution."""
        return self in STATUSES[:SOLVED_CODES]

    def __repr__(self) -> str:
        return repr(self.value)


STATUSES = tuple(Status)
SOLVED_CODES = 3  # codes below this one come with a solution
_BY_CODE = np.array(STATUSES, dtype=object)


def statuses_of(codes: NDArray[np.uint8]) -> NDArray[np.object_]:
    """The statuses that an array of codes stands for."""
    return _BY_CODE[codes]
