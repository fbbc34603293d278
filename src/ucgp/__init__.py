"""Geometric and signomial programming under uncertainty."""

# First, so that the command shows no traceback while the rest loads.
from ucgp.cli import startup as _startup  # noqa: F401

# isort: split
from typing import TYPE_CHECKING

from ucgp import random, uncertain
from ucgp.adapters.cvxpy import from_cvxpy
from ucgp.adapters.gpkit.conversion import from_gpkit
from ucgp.adapters.gpkit.hook import gpkit_solver
from ucgp.errors import ModelError
from ucgp.expressions import numpy_functions as _numpy_functions
from ucgp.expressions.expression import Constraint, Expression, stack
from ucgp.expressions.functions import chance, exp, log, maximum, minimum, sqrt
from ucgp.expressions.goal import Goal
from ucgp.expressions.leaves import Parameter, Variable, variables
from ucgp.expressions.parts import Part
from ucgp.expressions.units import unit
from ucgp.fronts.priorities import RankedSolution
from ucgp.fronts.tables import Front, Payoff
from ucgp.model import Model
from ucgp.program import Batch, Conflict, Dual, ExpRow, GammaRow, Program, Result, Solver, Status
from ucgp.program.linear import LinearProgram, LinearResult
from ucgp.results.goal_solution import GoalResult, GoalSolution
from ucgp.results.solution import Solution
from ucgp.results.verification import Verification
from ucgp.sweeps.table import Sweep, open_sweep
from ucgp.version import __version__

if TYPE_CHECKING:
    from ucgp.files.loader import load

_numpy_functions.register()

__all__ = [
    "Batch",
    "Conflict",
    "Constraint",
    "Dual",
    "ExpRow",
    "Expression",
    "Front",
    "GammaRow",
    "Goal",
    "GoalResult",
    "GoalSolution",
    "LinearProgram",
    "LinearResult",
    "Model",
    "ModelError",
    "Parameter",
    "Part",
    "Payoff",
    "Program",
    "RankedSolution",
    "Result",
    "Solution",
    "Solver",
    "Status",
    "Sweep",
    "Variable",
    "Verification",
    "__version__",
    "chance",
    "exp",
    "from_cvxpy",
    "from_gpkit",
    "gpkit_solver",
    "load",
    "log",
    "maximum",
    "minimum",
    "open_sweep",
    "random",
    "sqrt",
    "stack",
    "uncertain",
    "unit",
    "variables",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """The reader of model files would be a quarter of the time that importing takes."""
        if name != "load":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ucgp.files.loader import load

        return load

    def __dir__() -> list[str]:
        return [*globals(), "load"]
