"""Geometric and signomial programming under uncertainty."""

# First, so that the command shows no traceback while the rest loads.
from ucgp.cli import startup as _startup  # noqa: F401

# isort: split
from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from ucgp import random, robust, uncertain
from ucgp.adapters.cvxpy import from_cvxpy
from ucgp.errors import ModelError
from ucgp.expressions import numpy_functions as _numpy_functions
from ucgp.expressions.expression import Constraint, Expression, stack
from ucgp.expressions.functions import chance, exp, log, maximum, minimum, sqrt
from ucgp.expressions.goal import Goal
from ucgp.expressions.leaves import Parameter, Variable, variables
from ucgp.expressions.units import unit
from ucgp.model import Model
from ucgp.program import Batch, Conflict, Dual, ExpRow, GammaRow, Program, Result, Solver, Status
from ucgp.program.linear import LinearProgram, LinearResult
from ucgp.program.native import Native, get_include
from ucgp.results.goal_solution import GoalResult, GoalSolution
from ucgp.results.solution import Solution
from ucgp.results.verification import Verification
from ucgp.version import __version__

if TYPE_CHECKING:
    from ucgp.adapters.gpkit.conversion import from_gpkit
    from ucgp.adapters.gpkit.hook import gpkit_solver
    from ucgp.expressions.parts import Part
    from ucgp.files.loader import load
    from ucgp.fits.fit import Fit, fit
    from ucgp.fronts.priorities import RankedSolution
    from ucgp.fronts.tables import Front, Payoff
    from ucgp.results.difference import Difference
    from ucgp.results.evaluation import Evaluation
    from ucgp.results.saved_solution import SavedSolution, load_solution
    from ucgp.sweeps.table import Sweep, open_sweep

_numpy_functions.register()

__all__ = [
    "Batch",
    "Conflict",
    "Constraint",
    "Difference",
    "Dual",
    "Evaluation",
    "ExpRow",
    "Expression",
    "Fit",
    "Front",
    "GammaRow",
    "Goal",
    "GoalResult",
    "GoalSolution",
    "LinearProgram",
    "LinearResult",
    "Model",
    "ModelError",
    "Native",
    "Parameter",
    "Part",
    "Payoff",
    "Program",
    "RankedSolution",
    "Result",
    "SavedSolution",
    "Solution",
    "Solver",
    "Status",
    "Sweep",
    "Variable",
    "Verification",
    "__version__",
    "chance",
    "exp",
    "fit",
    "from_cvxpy",
    "from_gpkit",
    "get_include",
    "gpkit_solver",
    "load",
    "load_solution",
    "log",
    "maximum",
    "minimum",
    "open_sweep",
    "random",
    "robust",
    "sqrt",
    "stack",
    "uncertain",
    "unit",
    "variables",
]

# Imported on first use. The reader of model files alone would be a quarter of the time that importing takes.
_LATER = {
    "Difference": "ucgp.results.difference",
    "Evaluation": "ucgp.results.evaluation",
    "Fit": "ucgp.fits.fit",
    "Front": "ucgp.fronts.tables",
    "Part": "ucgp.expressions.parts",
    "Payoff": "ucgp.fronts.tables",
    "RankedSolution": "ucgp.fronts.priorities",
    "SavedSolution": "ucgp.results.saved_solution",
    "Sweep": "ucgp.sweeps.table",
    "fit": "ucgp.fits.fit",
    "from_gpkit": "ucgp.adapters.gpkit.conversion",
    "gpkit_solver": "ucgp.adapters.gpkit.hook",
    "load": "ucgp.files.loader",
    "load_solution": "ucgp.results.saved_solution",
    "open_sweep": "ucgp.sweeps.table",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(_LATER[name]), name)

    def __dir__() -> list[str]:
        return [*globals(), *_LATER]
