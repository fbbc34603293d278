"""Programs as flat arrays, and their solver."""

from ucgp.program.dual import Dual
from ucgp.program.functions import ExpRow, GammaRow
from ucgp.program.program import CompressedRows, Program
from ucgp.program.status import Status

__all__ = ["CompressedRows", "Dual", "ExpRow", "GammaRow", "Program", "Status"]
