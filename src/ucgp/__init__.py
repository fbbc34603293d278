"""Geometric and signomial programming under uncertainty."""

from ucgp.errors import ModelError
from ucgp.program.status import Status

__version__ = "0.1.0"

__all__ = ["ModelError", "Status", "__version__"]
