"""Programs as flat arrays, and their solver."""

from ucgp.program.derivatives import Gradient
from ucgp.program.diagnosis import Conflict
from ucgp.program.domains import Domain
from ucgp.program.dual import Dual
from ucgp.program.functions import ExpRow, GammaRow
from ucgp.program.program import CompressedRows, Program
from ucgp.program.result import Batch, Result, Work
from ucgp.program.settings import METHODS
from ucgp.program.solver import Solver
from ucgp.program.status import Status

__all__ = [
    "METHODS",
    "Batch",
    "CompressedRows",
    "Conflict",
    "Domain",
    "Dual",
    "ExpRow",
    "GammaRow",
    "Gradient",
    "Program",
    "Result",
    "Solver",
    "Status",
    "Work",
]
