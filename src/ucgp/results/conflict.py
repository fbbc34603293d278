"""Why a model is infeasible, in the model's own terms."""

from typing import NamedTuple

import numpy as np

from ucgp.program import Program, Solver
from ucgp.reductions.objectives import Form
from ucgp.solving.outcome import SolvedPoint


class NamedConflict(NamedTuple):
    """Constraints and bounds that cannot hold together."""

    constraints: tuple[str, ...]
    bounds: tuple[str, ...]  # such as "x >= 2"
    relaxation: float | None  # the least factor by which to loosen all of the model's, where one would do


def conflict_of(outcome: SolvedPoint) -> NamedConflict | None:
    if outcome.descended or (found := outcome.result.conflict) is None:
        return None
    compiled, (_, _, lower, upper, _) = outcome.compiled, outcome.answers.details
    problem = compiled.problem
    if lower is None:
        lower, upper = compiled.program.lower, compiled.program.upper
    rows, columns = problem.row_names(), problem.variable_names()
    names = dict.fromkeys(rows[owner] for owner in compiled.owners[list(found.rows)].tolist())
    bounds = [f"{columns[j]} >= {lower[j]:g}" for j in found.lower if j < len(columns)]
    bounds += [f"{columns[j]} <= {upper[j]:g}" for j in found.upper if j < len(columns)]
    own, program = problem.constraints.size, compiled.program
    relaxation: float | None = found.relaxation
    if compiled.division.impossible.any():
        relaxation = None
    elif program.n_rows > 1 + own and program.is_geometric and (lower <= upper).all():
        end = program.n_rows - (compiled.objective.form is Form.EPIGRAPH)
        relaxation = _least_relaxation(outcome.program, own, end)
    return NamedConflict(tuple(names), tuple(bounds), relaxation)


def _least_relaxation(program: Program, own: int, end: int) -> float | None:
    """Loosens the bounds and the first `own` constraints; the rows from there to `end` define functions."""
    import scipy.sparse as sp

    rows, exponents = program.term_rows, program.exponents
    kept = np.flatnonzero((rows > 0) & (rows < end))
    mirrored = np.flatnonzero(program.equalities[rows] & (rows <= own))
    low, high = np.flatnonzero(program.lower), np.flatnonzero(np.isfinite(program.upper))
    unit = sp.eye_array(program.n_variables, format="csr")
    powers = sp.vstack([0 * exponents[[0]], exponents[kept], -exponents[mirrored], -unit[low], unit[high]])
    added = np.r_[1 / program.coefficients[mirrored], program.lower[low], 1 / program.upper[high]]
    factor = np.r_[1.0, -1.0 * (rows[kept] <= own), -np.ones(len(added))]
    equalities = np.zeros(end + len(added), bool)
    equalities[own + 1 : end] = program.equalities[own + 1 : end]
    loosened = Program(
        np.r_[1.0, program.coefficients[kept], added],
        sp.hstack([powers, sp.csr_array(factor[:, None])]),
        np.r_[1, program.sizes[1:end], np.ones(len(added), int)],
        equalities,
    )
    result = Solver(loosened).solve()
    return max(result.objective, 1.0) if result.status.solved else None
