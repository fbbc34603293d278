"""How the optimal point moves with the coefficients."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ucgp.errors import ModelError
from ucgp.program.program import Floats, Program

RIDGE = 1e-11  # picks the least move where the optimum, or its multipliers, are not unique
REFINEMENTS = 3


def log_x_derivatives(
    program: Program, x: Floats, weights: Floats, bound_multipliers: Floats, changes: Floats
) -> Floats:
    """Differentiates the optimality conditions: the weighted exponents sum to 0, and tight rows stay 1.

    A term's weight is its value times a factor that its row shares, and the objective's factor is free.
    """
    if changes.ndim not in (1, 2) or changes.shape[-1] != program.n_terms:
        raise ModelError(
            f"changes must have {program.n_terms} columns, one a term, not shape {changes.shape}"
        )
    if program.functions:
        raise ModelError("derivatives of x are not offered for a program with exp or gamma rows")
    values, rows = program.term_values(x), program.term_rows
    slack = 1 - np.bincount(rows, values, program.n_rows)
    tight = program.equalities | (np.bincount(rows, abs(weights), program.n_rows) > np.maximum(slack, 1e-12))
    tight[0] = False
    weights = np.where(tight[rows] | (rows == 0), weights, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        room = np.fmin(np.log(x / program.lower), np.log(program.upper / x))
    free = (x > 0) & (program.lower < program.upper) & (abs(bound_multipliers) <= np.maximum(room, 1e-12))

    exponents = program.exponents[:, np.flatnonzero(free)]
    by_term = sp.csr_array((values, (rows, np.arange(program.n_terms))), (program.n_rows, program.n_terms))
    pulls = sp.vstack([exponents.T @ sp.diags_array(weights), by_term[np.flatnonzero(tight)]]).tocsr()
    upper_part = pulls @ exponents
    jacobian = upper_part[free.sum() :]
    matrix = sp.block_array([[upper_part[: free.sum()], jacobian.T], [jacobian, None]]).tocsc()
    moves = np.zeros((program.n_variables, *changes.shape[:-1]))
    if free.any():
        ridge = sp.diags_array(np.r_[np.full(free.sum(), RIDGE), np.full(tight.sum(), -RIDGE)])
        factor = splu((matrix + ridge).tocsc())
        wanted = -(pulls @ changes.T)
        solution = factor.solve(wanted)
        for _ in range(REFINEMENTS):
            solution += factor.solve(wanted - matrix @ solution)
        moves[free] = solution[: free.sum()]
    return moves.T
