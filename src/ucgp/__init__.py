"""Geometric and signomial programming under uncertainty."""

# First, so that the command shows no traceback while the rest loads.
from ucgp.cli import startup as _startup  # noqa: F401

# isort: split
from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from ucgp.adapters.cvxpy import from_cvxpy  # at once, since it adds CVXPY's method="ucgp"
from ucgp.errors import ModelError
from ucgp.program import Batch, Conflict, Dual, ExpRow, GammaRow, Program, Result, Solver, Status
from ucgp.program.linear import LinearProgram, LinearResult
from ucgp.program.native import Native, get_include
from ucgp.version import __version__

if TYPE_CHECKING:
    from ucgp import random, robust, uncertain
    from ucgp.adapters.gpkit.conversion import from_gpkit
    from ucgp.adapters.gpkit.hook import gpkit_solver
    from ucgp.expressions.expression import Constraint, Expression, stack
    from ucgp.expressions.functions import chance, exp, log, maximum, minimum, sqrt
    from ucgp.expressions.goal import Goal
    from ucgp.expressions.leaves import Parameter, Variable, variables
    from ucgp.expressions.parts import Part
    from ucgp.expressions.units import unit
    from ucgp.files.loader import load
    from ucgp.fits.fit import Fit, fit
    from ucgp.fronts.priorities import RankedSolution
    from ucgp.fronts.tables import Front, Payoff
    from ucgp.model import Model
    from ucgp.results.difference import Difference
    from ucgp.results.evaluation import Evaluation
    from ucgp.results.goal_solution import GoalResult, GoalSolution
    from ucgp.results.saved_solution import SavedSolution, load_solution
    from ucgp.results.solution import Solution
    from ucgp.results.verification import Verification
    from ucgp.sweeps.table import Sweep, open_sweep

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

# By module, what is imported on first use. A program on arrays needs none of it.
_LATER = {
    "adapters.gpkit.conversion": ("from_gpkit",),
    "adapters.gpkit.hook": ("gpkit_solver",),
    "expressions.expression": ("Constraint", "Expression", "stack"),
    "expressions.functions": ("chance", "exp", "log", "maximum", "minimum", "sqrt"),
    "expressions.goal": ("Goal",),
    "expressions.leaves": ("Parameter", "Variable", "variables"),
    "expressions.parts": ("Part",),
    "expressions.units": ("unit",),
    "files.loader": ("load",),
    "fits.fit": ("Fit", "fit"),
    "fronts.priorities": ("RankedSolution",),
    "fronts.tables": ("Front", "Payoff"),
    "model": ("Model",),
    "results.difference": ("Difference",),
    "results.evaluation": ("Evaluation",),
    "results.goal_solution": ("GoalResult", "GoalSolution"),
    "results.saved_solution": ("SavedSolution", "load_solution"),
    "results.solution": ("Solution",),
    "results.verification": ("Verification",),
    "sweeps.table": ("Sweep", "open_sweep"),
}
_HOMES = {name: module for module, names in _LATER.items() for name in names}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("random", "robust", "uncertain"):
            return _import_module(f"ucgp.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        found = globals()[name] = getattr(_import_module(f"ucgp.{_HOMES[name]}"), name)
        return found

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
