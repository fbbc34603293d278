"""Derivatives of the optimum by every input at once, from the dual weights of the terms."""

import numpy as np

from ucgp.transforms.arrangement import FIXED, Form
from ucgp.transforms.compiled import Compiled
from ucgp.transforms.formula import Values
from ucgp.transforms.segments import Floats
from ucgp.transforms.steps import run_backward, upstream


def objective_scale(compiled: Compiled, optimum: float) -> float:
    """The change in the model's objective for a unit change in the logarithm of the program's."""
    if compiled.arrangement.trivial:
        return 0.0
    return compiled.problem.sense * (optimum if compiled.arrangement.form is Form.DIRECT else 1 / optimum)


def objective_slopes(compiled: Compiled, values: Values, optimum: float, term_weights: Floats) -> Values:
    """The derivative of the model's optimum by each symbol, with the exponents held as they are."""
    arrangement = compiled.arrangement
    numbers = values[arrangement.numbers.first][:, 0]
    size = len(numbers) + len(FIXED)
    weights = np.bincount(arrangement.numerators % size, term_weights, size)
    weights -= np.bincount(arrangement.pivots % size, term_weights, size)
    with np.errstate(all="ignore"):
        seed = np.where(
            numbers == 0, 0.0, objective_scale(compiled, optimum) * weights[: len(numbers)] / numbers
        )
        if arrangement.offset is not None:
            seed[arrangement.offset] += compiled.problem.sense
        slopes = {arrangement.numbers.first: seed[:, None]}
        run_backward(compiled.draft.steps, values, slopes)
    return slopes


def in_exponents(compiled: Compiled) -> set[int]:
    """The symbols whose values were written into the exponents."""
    return upstream(compiled.draft.steps, compiled.draft.exponents)
