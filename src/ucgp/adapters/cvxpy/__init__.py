"""CVXPY's geometric programs. Importing this adds `problem.solve(method="ucgp")`, without importing CVXPY."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ucgp.adapters.imports import when_imported

if TYPE_CHECKING:
    from ucgp.expressions.expression import Operand
    from ucgp.model import Model


def from_cvxpy(problem: Any, replace: Mapping[Any, Operand] | None = None, **options: Any) -> Model:
    """The CVXPY problem, which must follow its DGP rules, as a Model with the same variables and parameters.

    `replace` puts expressions, such as uncertain variables, in the place of parameters. `options`, such as
    `level`, go to Model. `.crisp()` of the result is its Program.
    """
    from ucgp.adapters.cvxpy.translation import Translation

    return Translation(problem, replace).model(**options)


def _solve(problem: Any, *arguments: Any, **options: Any) -> Any:
    from ucgp.adapters.cvxpy.method import solve

    return solve(problem, *arguments, **options)


def _register(cvxpy: Any) -> None:
    if hasattr(cvxpy, "Problem"):  # not a user's own file of that name
        cvxpy.Problem.register_solve("ucgp", _solve)


when_imported("cvxpy", _register)
