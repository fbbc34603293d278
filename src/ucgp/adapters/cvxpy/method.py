"""`problem.solve(method="ucgp")`."""

import math
from time import perf_counter
from typing import Any
from weakref import WeakKeyDictionary

import cvxpy
import numpy as np
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution as Answer

from ucgp.adapters.cvxpy.translation import Translation
from ucgp.errors import ModelError
from ucgp.model import Model
from ucgp.program import Status
from ucgp.results.solution import Solution

_OPTIONS = ("tolerance", "time_limit", "max_iterations", "gap", "node_limit")
_STATUSES = {
    Status.OPTIMAL: cvxpy.OPTIMAL,
    Status.UNATTAINED: cvxpy.OPTIMAL,
    Status.LOCALLY_OPTIMAL: cvxpy.OPTIMAL,  # with exp or log; the problem is convex all the same
    Status.INFEASIBLE: cvxpy.INFEASIBLE,
    Status.LOCALLY_INFEASIBLE: cvxpy.INFEASIBLE_INACCURATE,
    Status.UNBOUNDED: cvxpy.UNBOUNDED,
    Status.LIMIT: cvxpy.USER_LIMIT,
}
_translated: WeakKeyDictionary[Any, tuple[Translation, Model]] = WeakKeyDictionary()


def solve(
    problem: Any,
    *,
    gp: bool = True,
    verbose: bool = False,
    warm_start: bool = True,
    algorithm: str = "auto",
    **options: Any,
) -> Any:
    """Fills in the problem's status, values and duals, and returns its optimum.

    `algorithm` is Solver's `method`, a word that CVXPY has taken. `gp` and `warm_start` change nothing.
    """
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise ModelError(f"the method ucgp takes algorithm, verbose, {', '.join(_OPTIONS)}; not {unknown[0]}")
    began = perf_counter()
    if problem not in _translated:
        translation = Translation(problem, for_solving=True)
        _translated[problem] = translation, translation.model()
    translation, model = _translated[problem]
    parameters = translation.present_values()
    translated = perf_counter()
    solution = model.solve(method=algorithm, log=verbose, parameters=parameters, options=options)
    problem.unpack(_answer(translation, solution))
    problem._solver_stats = SolverStats(
        "ucgp", perf_counter() - translated, translated - began, solution.result.work.iterations
    )
    return problem.value


def _answer(translation: Translation, solution: Solution) -> Any:
    if solution.status not in _STATUSES or (
        solution.status == Status.LIMIT and math.isnan(solution.objective)
    ):
        raise cvxpy.SolverError(f"ucgp ended with the status {solution.status}")
    status = _STATUSES[solution.status]
    if status in cvxpy.settings.INF_OR_UNB:
        is_infinite = (status == cvxpy.UNBOUNDED) == translation.maximizes
        return Answer(status, math.inf if is_infinite else 0.0, {}, {}, {})
    x, sensitivities, sign = solution.x, solution.sensitivities, 1.0 if translation.maximizes else -1.0
    values = {key: np.asarray(x[variable.name]) for key, variable in translation.variables.items()}
    duals = {
        key: sign * sensitivities[factor.name] + 0.0
        for key, factor in translation.factors.items()
        if solution.status.solved
    }
    return Answer(status, solution.objective, values, duals, {})
