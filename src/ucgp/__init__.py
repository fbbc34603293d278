"""Geometric and signomial programming under uncertainty."""

from ucgp.errors import ModelError
from ucgp.program import Dual, ExpRow, GammaRow, Program, Status
from ucgp.program.linear import LinearProgram, LinearResult

__version__ = "0.1.0"

__all__ = [
    "Dual",
    "ExpRow",
    "GammaRow",
    "LinearProgram",
    "LinearResult",
    "ModelError",
    "Program",
    "Status",
    "__version__",
]
