"""Derivatives of the optimum by every input at once, from the dual weights of the terms."""

import numpy as np

from ucgp.program import Result
from ucgp.program.gamma_sums import quantile
from ucgp.transforms.arrangement import FIXED, Form
from ucgp.transforms.compiled import Compiled
from ucgp.transforms.formula import Values
from ucgp.transforms.segments import Floats
from ucgp.transforms.steps import run_backward, upstream

_SHAPE_STEP = 1e-5  # relative


def objective_scale(compiled: Compiled, optimum: float) -> float:
    """The change in the model's objective for a unit change in the logarithm of the program's."""
    if compiled.arrangement.trivial:
        return 0.0
    if compiled.arrangement.form is Form.DIRECT:
        return compiled.problem.sense * (abs(optimum) or 1.0)
    return compiled.problem.sense / optimum


def objective_slopes(compiled: Compiled, values: Values, result: Result) -> Values:
    """The derivative of the model's optimum by each symbol, with the exponents held as they are."""
    arrangement, term_weights = compiled.arrangement, result.term_weights
    scale = objective_scale(compiled, result.objective)
    numbers = values[arrangement.numbers.first][:, 0]
    size = len(numbers) + len(FIXED)
    weights = np.bincount(arrangement.numerators % size, term_weights, size)
    weights -= np.bincount(arrangement.pivots % size, term_weights, size)
    with np.errstate(all="ignore"):
        seed = np.where(numbers == 0, 0.0, scale * weights[: len(numbers)] / numbers)
        if len(arrangement.gamma_rows):
            seed[arrangement.shapes] += scale * _shape_weights(compiled, result)[arrangement.shaped]
        if arrangement.offset is not None:
            seed[arrangement.offset] += compiled.problem.sense
        slopes = {arrangement.numbers.first: seed[:, None]}
        run_backward(compiled.draft.steps, values, slopes)
    return slopes


def _shape_weights(compiled: Compiled, result: Result) -> Floats:
    """By term: d log(optimum) / d shape. The weight of a row's odds tells the price of its quantile."""
    arrangement, values = compiled.arrangement, result.program.term_values(result.x)
    starts, found = arrangement.pattern.starts, np.zeros(len(values))
    varies = np.zeros(len(values), bool)
    varies[arrangement.shaped] = arrangement.varies[arrangement.shapes]
    for row in arrangement.gamma_rows.tolist():
        terms, last = np.arange(starts[row], starts[row + 1] - 1), starts[row + 1] - 1
        if result.term_weights[last] and varies[terms].any():
            weights, shapes, level = values[terms], compiled.shapes[terms], values[last] / (1 + values[last])
            rate = quantile(weights, shapes, level).slope * level * (1 - level)
            for place in varies[terms].nonzero()[0]:
                step = _SHAPE_STEP * shapes * (np.arange(len(terms)) == place)
                up, down = (quantile(weights, shapes + h, level).value for h in (step, -step))
                found[terms[place]] = result.term_weights[last] / rate * (up - down) / (2 * step[place])
    return found


def in_exponents(compiled: Compiled) -> set[int]:
    """The symbols whose values were written into the exponents."""
    return upstream(compiled.draft.steps, compiled.draft.exponents)
