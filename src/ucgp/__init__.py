"""Geometric and signomial programming under uncertainty."""

from ucgp.errors import ModelError
from ucgp.program.linear import LinearProgram, LinearResult
from ucgp.program.status import Status

__version__ = "0.1.0"

__all__ = ["LinearProgram", "LinearResult", "ModelError", "Status", "__version__"]
