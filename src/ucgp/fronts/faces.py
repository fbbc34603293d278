"""The set of a geometric program's optimal designs, as equalities of single terms.

A limit just above an optimum lets the design move by the square root of its slack, for the optimum is flat
to first order. But each term with a positive dual weight has one value over all optimal designs, because a
sum of exponentials is strictly convex in its terms' logarithms. Holding those terms gives nothing away.
"""

from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.algebra.terms import Terms
from ucgp.solving.outcome import SolvedPoint

CLEAR_WEIGHT = 1e-6  # a term with less may be an artefact of the tolerance, and is left to the limit
NEGLIGIBLE = 1e-9
MOST_NUMBERS = 4_000_000  # in a dense matrix of exponents


class OptimalFace(NamedTuple):
    equalities: Terms | None  # each == 0
    is_a_point: bool


def optimal_face(outcome: SolvedPoint, faint: bool = False) -> OptimalFace:
    """For a geometric program only: a local optimum tells nothing of its rivals.

    `faint` also holds the terms of the objective and of priced rows that are too small for the tolerance to
    settle. That narrows the choice a little, but spares the next solve a limit that is all but singular.
    """
    program, result, problem = outcome.program, outcome.result, outcome.call.patterns.problem
    own, x, rows = problem.n_variables, result.x, program.term_rows
    values = program.term_values(x)
    tight = np.bincount(rows, values, program.n_rows) > 1 - CLEAR_WEIGHT
    weights = result.multipliers[rows] if faint else result.term_weights
    held = (weights > CLEAR_WEIGHT) & (tight[rows] | (rows == 0)) | program.equalities[rows]
    bounded = (abs(result.bound_multipliers) > CLEAR_WEIGHT) | (program.lower == program.upper)

    # The held terms' exponents, and those of the variables at their bounds, as compressed rows.
    exponents = program.compressed_exponents
    offsets, columns = exponents.indptr.astype(np.int64), exponents.indices.astype(np.int64)
    terms = Terms(np.arange(len(offsets)), np.ones(program.n_terms), offsets, columns, exponents.data)
    terms = Terms.joined(
        [terms.take((held & (values > 0)).nonzero()[0]), Terms.of_atoms(bounded.nonzero()[0])]
    )
    terms = terms.take((~terms.elements_with(x[terms.atoms] == 0)).nonzero()[0])
    if terms.size * len(x) <= MOST_NUMBERS:
        terms = _independent(terms, own, len(x))
        if terms.size == own:
            return OptimalFace(None, True)
    else:
        terms = terms.take((~terms.elements_with(terms.atoms >= own)).nonzero()[0])
    if not terms.size:
        return OptimalFace(None, False)
    logs = np.bincount(terms.factor_terms(), terms.powers * np.log(x[terms.atoms]), terms.size)
    atoms = np.concatenate([block.atoms() for block in problem.decisions])
    return OptimalFace(terms.with_atoms(atoms[terms.atoms]) - Terms.constant(np.exp(logs)), False)


def _independent(terms: Terms, own: int, columns: int) -> Terms:
    """Independent products of the terms in which only the first `own` columns remain."""
    matrix = np.zeros((terms.size, columns))
    np.add.at(matrix, (terms.factor_terms(), terms.atoms), terms.powers)
    kept = []
    for column in reversed(range(columns)):
        entries = abs(matrix[:, column])
        if len(rows := (entries > NEGLIGIBLE).nonzero()[0]):
            pivot: Floats = matrix[entries.argmax()] / matrix[entries.argmax(), column]
            matrix[rows] -= matrix[rows, column, None] * pivot
            if column < own:
                kept.append(np.where(abs(pivot) > NEGLIGIBLE, pivot, 0.0) / abs(pivot).max())
    powers = np.reshape(kept, (len(kept), columns))
    places, atoms = powers.nonzero()
    offsets = places.searchsorted(np.arange(len(kept) + 1))
    return Terms(np.arange(len(kept) + 1), np.ones(len(kept)), offsets, atoms, powers[places, atoms])
