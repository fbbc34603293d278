"""How the optimal point moves with the coefficients."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ucgp.errors import ModelError
from ucgp.program.functions import ExpRow, GammaRow
from ucgp.program.gamma_sums import quantile
from ucgp.program.program import Floats, Program

RIDGE = 1e-11  # picks the least move where the optimum, or its multipliers, are not unique
REFINEMENTS = 3
ODDS_STEP = 1e-4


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
    values, rows = program.term_values(x), program.term_rows
    slack = 1 - program.evaluate(x)
    bends = _take_in_functions(program, values, slack, weights)
    tight = program.equalities | (np.bincount(rows, abs(weights), program.n_rows) > np.maximum(slack, 1e-12))
    tight[0] = False
    counted = sp.diags_array((tight[rows] | (rows == 0)).astype(float))
    with np.errstate(divide="ignore", invalid="ignore"):
        room = np.fmin(np.log(x / program.lower), np.log(program.upper / x))
    free = (x > 0) & (program.lower < program.upper) & (abs(bound_multipliers) <= np.maximum(room, 1e-12))

    exponents = program.exponents[:, np.flatnonzero(free)]
    by_term = sp.csr_array((values, (rows, np.arange(program.n_terms))), (program.n_rows, program.n_terms))
    pulls = sp.vstack(
        [exponents.T @ counted @ (sp.diags_array(weights) + bends), by_term[np.flatnonzero(tight)]]
    ).tocsr()
    upper_part = pulls @ exponents
    jacobian = upper_part[free.sum() :]
    matrix = sp.block_array([[upper_part[: free.sum()], jacobian.T], [jacobian, None]]).tocsc()
    moves = np.zeros((program.n_variables, *changes.shape[:-1]))
    if free.any():
        ridge = sp.diags_array(np.r_[np.full(free.sum(), RIDGE), np.full(tight.sum(), -RIDGE)])
        factor = splu((matrix + ridge).tocsc())
        wanted = -np.asarray(pulls @ changes.T)
        solution = factor.solve(wanted)
        for _ in range(REFINEMENTS):
            solution += factor.solve(wanted - matrix @ solution)
        moves[free] = solution[: free.sum()]
    return moves.T


def _take_in_functions(program: Program, values: Floats, slack: Floats, weights: Floats) -> sp.coo_array:
    """Turns the function rows' `values` into their derivatives in the terms' logs, and mends their `slack`.

    Returns what these rows add to the diagonal of weights, in the Lagrangian's Hessian in those logs.
    """
    ends = np.cumsum(program.sizes)
    entries, first, second = [np.empty(0)], [np.empty(0, int)], [np.empty(0, int)]
    for row, function in program.functions.items():
        terms = np.arange(ends[row] - program.sizes[row], ends[row])
        if isinstance(function, ExpRow):
            last = terms[-1:]
            turn = np.sign(values[last[0]])
            slack[row] = turn * (np.log(abs(values[last[0]])) - values[terms[:-1]].sum())
            values[terms] *= turn
            values[last] = -turn
            terms, block = last, -weights[last]
        else:
            total, slopes, block = _quantile_in_logs(function, values[terms])
            slack[row], values[terms] = 1 - total, slopes
            block *= weights[terms] @ slopes / max(float(slopes @ slopes), 1e-300)
        entries.append(block.ravel())
        first.append(terms.repeat(len(terms)))
        second.append(np.tile(terms, len(terms)))
    places = np.concatenate(first), np.concatenate(second)
    return sp.coo_array((np.concatenate(entries), places), shape=(program.n_terms, program.n_terms))


def _quantile_in_logs(row: GammaRow, values: Floats) -> tuple[float, Floats, Floats]:
    """The quantile, its gradient in the logs of the terms, and its Hessian less the diagonal gradient."""
    count = len(row.shapes)
    terms, block = values[:count], np.zeros((len(values), len(values)))

    def at(odds: float, hessian: bool = False) -> tuple[float, Floats, Floats | None]:
        tail = min(odds, 1) / (1 + odds)
        found = quantile(terms, row.shapes, tail, upper=bool(odds > 1), hessian=hessian)
        slopes = np.append(terms * found.gradient, abs(found.slope) * tail * (1 - tail))
        return found.value, slopes, found.hessian

    odds = values[-1] if row.level is None else row.level / (1 - row.level)
    total, slopes, hessian = at(odds, hessian=True)
    assert hessian is not None
    block[:count, :count] = np.outer(terms, terms) * hessian
    if row.level is None:
        above, below = (at(odds * np.exp(step))[1] for step in (ODDS_STEP, -ODDS_STEP))
        block[-1] = block[:, -1] = (above - below) / (2 * ODDS_STEP)
        block[-1, -1] -= slopes[-1]
    return total, slopes[: len(values)], block
