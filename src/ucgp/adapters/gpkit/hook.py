"""The function that GPkit calls in the place of its own solvers."""

import inspect
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.program import Program, Result, Solver, Status

_OPTIONS = ("method", "tolerance", "time_limit", "max_iterations", "log", "gap", "node_limit")
_LEAST_WEIGHT = 1e-300  # in the place of 0
_IMBALANCE = 1e-10  # relative; far above rounding, and far below the tolerance


class _Answer(NamedTuple):
    cost: float
    log_x: Floats
    term_weights: Floats
    multipliers: Floats


def gpkit_solver(compiled: Any = None, *, meq_idxs: Any, **given: Any) -> Any:
    """Pass this to GPkit: `model.solve(solver=ucgp.gpkit_solver)`, or `localsolve`, `sweep` or `debug`.

    GPkit hands on `method`, `tolerance`, `time_limit`, `max_iterations`, `log`, `gap` and `node_limit`.
    """
    # GPkit also hands on its own options, and those meant for other solvers.
    options = {name: given[name] for name in _OPTIONS if name in given}
    if compiled is None:
        answer = _solve(given["c"], given["A"], given["k"], meq_idxs.first_half, {}, options)
        return {
            "status": "optimal",
            "objective": answer.cost,
            "primal": answer.log_x,
            "nu": answer.term_weights,
        }

    from gpkit.solutions import RawSolution  # only gpkit-core passes a compiled program

    answer = _solve(compiled.c, compiled.A, compiled.k, meq_idxs.first_half, _catalogues(compiled), options)
    return RawSolution(
        status="optimal",
        cost=answer.cost,
        x=answer.log_x,
        nu=answer.term_weights,
        la=answer.multipliers,
        meta={"solver": "ucgp"},
    )


gpkit_solver.__name__ = "ucgp"  # what GPkit prints


def _catalogues(compiled: Any) -> dict[int, Any]:
    """By column. GPkit hands its choices to MOSEK alone, so they are read from the calling program."""
    frame = inspect.currentframe()
    while frame is not None:
        program: Any = frame.f_locals.get("self") if frame.f_code.co_name == "solve" else None
        if getattr(program, "data", None) is compiled:
            program.choicevaridxs = {}  # else GPkit would warn that they were treated as continuous
            return {column: key.choices for column, key in enumerate(program.vars) if key.choices}
        frame = frame.f_back
    return {}


def _solve(
    c: Sequence[float],
    a: Any,
    k: Sequence[int],
    pairs: set[int],
    domains: dict[int, Any],
    options: dict[str, Any],
) -> _Answer:
    """GPkit writes an equality as a row of one term and its reciprocal; `pairs` has the first of each."""
    from scipy.sparse import csr_array

    sizes, first = np.array(k), np.array(sorted(pairs), np.intp)
    starts = np.cumsum(sizes) - sizes
    columns = max(a.col) + 1 if any(a.data) else 0
    exponents = csr_array((a.data, (a.row, a.col)), shape=(len(c), max(columns, 1)))[:, :columns]
    terms, rows = np.delete(np.arange(len(c)), first + 1), ~np.isin(starts, first + 1)
    program = Program(
        np.array(c, float)[terms],
        exponents[terms],
        sizes[rows],
        np.isin(starts, first)[rows],
        domains=domains,
    )
    result = Solver(program, **options).solve()
    if not result.status.solved:
        raise _failure(result)
    weights = np.zeros(len(c))
    weights[terms] = result.term_weights
    weights[first + 1] = -weights[first]
    weights = np.maximum(weights, 0.0)
    # GPkit's check takes the logarithm of every weight in a row that has any.
    weights[np.repeat(np.add.reduceat(weights, starts) > 0, sizes) & (weights == 0)] = _LEAST_WEIGHT
    # gpkit-core forgets a variable whose weights in the cost cancel exactly, and then cannot print a sweep.
    weights[: sizes[0]] *= 1 + _IMBALANCE * np.sin(np.arange(sizes[0]))
    return _Answer(result.objective, np.log(result.x), weights, np.add.reduceat(weights, starts))


def _failure(result: Result) -> Exception:
    from gpkit.exceptions import DualInfeasible, PrimalInfeasible, UnknownInfeasible

    kinds = {Status.INFEASIBLE: PrimalInfeasible, Status.UNBOUNDED: DualInfeasible}
    failure: Exception = kinds.get(result.status, UnknownInfeasible)(f"ucgp's status is {result.status}")
    return failure
