"""Derivatives of the optimum by every input at once, from the dual weights of the terms."""

from typing import TypeVar

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.program import Result
from ucgp.program.gamma_sums import quantile
from ucgp.reductions.arrangement import FIXED, ONE, Form
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.context import Coefficients
from ucgp.reductions.formula import Values
from ucgp.reductions.steps import run_backward, upstream

_SHAPE_STEP = 1e-5  # relative

Optimum = TypeVar("Optimum", float, Floats)


def objective_scale(compiled: Compiled, optimum: Optimum) -> Optimum:
    """The change in the model's objective for a unit of dual weight."""
    if compiled.arrangement.trivial:
        return 0.0 * optimum
    if compiled.arrangement.form is Form.DIRECT:
        size: Optimum = abs(optimum) + (optimum == 0)
        return compiled.problem.sense * size
    return compiled.problem.sense / optimum


def objective_slopes(
    compiled: Compiled, values: Values, optimum: Optimum, term_weights: Floats, by_shape: Floats | None = None
) -> Values:
    """The derivative of the model's optimum by each symbol, with the exponents held as they are.

    For many points, `term_weights` has a row for each, and every one of `values` a column for each.
    A program with gamma rows needs `by_shape`, from `shape_weights`.
    """
    arrangement, scale = compiled.arrangement, objective_scale(compiled, optimum)
    numbers = values[arrangement.numbers.first]
    by_term = np.atleast_2d(term_weights).T
    weights = np.zeros((len(numbers) + len(FIXED), by_term.shape[1]))
    np.add.at(weights, arrangement.numerators, by_term)
    np.subtract.at(weights, arrangement.pivots, by_term)
    with np.errstate(all="ignore"):
        seed = np.where(numbers == 0, 0.0, scale * weights[: len(numbers)] / numbers)
        if by_shape is not None:
            seed[arrangement.shapes] += scale * np.atleast_2d(by_shape).T[arrangement.shaped]
        if arrangement.offset is not None:
            seed[arrangement.offset] += compiled.problem.sense
        slopes = {arrangement.numbers.first: seed}
        run_backward(compiled.context.steps, values, slopes)
    return slopes


def behind_vanished_terms(compiled: Compiled, values: Values) -> dict[int, Flags]:
    """By input, the nonzero elements that move a coefficient which is zero here, so has no dual weight."""
    slopes = uneven(zero_coefficients(compiled, values))
    with np.errstate(all="ignore"):
        run_backward(compiled.context.steps, values, slopes)
    inputs = (symbol.first for symbol in (*compiled.problem.inputs, compiled.problem.levels) if symbol)
    behind = {source: (slopes[source] != 0) & (values[source] != 0) for source in inputs if source in slopes}
    return behind if any(flags.any() for flags in behind.values()) else {}


def zero_coefficients(compiled: Compiled, values: Values) -> dict[int, Flags]:
    sources = (step.symbol.first for step in compiled.context.steps if isinstance(step.symbol, Coefficients))
    return {source: zero for source in sources if (zero := values[source] == 0).any()}


def uneven(chosen: dict[int, Flags]) -> Values:
    """A number from 1 to 2 for each chosen element, so that changes in proportion to them do not cancel."""
    return {
        source: at * (1 + np.sqrt(np.pi * (place + len(chosen) * np.arange(len(at))[:, None])) % 1)
        for place, (source, at) in enumerate(chosen.items())
    }


def small_side_weights(compiled: Compiled, result: Result) -> Floats:
    """By row: the weight of its positive terms, which does not depend on the term that it was divided by."""
    arrangement, program = compiled.arrangement, result.program
    if program.is_geometric:
        return result.multipliers
    counted = (program.coefficients > 0) & (arrangement.numerators != ONE)
    counted[arrangement.pattern.starts[arrangement.gamma_rows + 1] - 1] = False  # the odds
    return np.bincount(program.term_rows, result.term_weights * counted, program.n_rows).astype(float)


def shape_weights(compiled: Compiled, result: Result) -> Floats:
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
            for place in varies[terms].nonzero()[0] if rate else ():  # every weight may be zero
                step = _SHAPE_STEP * shapes * (np.arange(len(terms)) == place)
                up, down = (quantile(weights, shapes + h, level).value for h in (step, -step))
                found[terms[place]] = result.term_weights[last] / rate * (up - down) / (2 * step[place])
    return found


def in_exponents(compiled: Compiled) -> set[int]:
    """The symbols whose values were written into the exponents."""
    return upstream(compiled.context.steps, compiled.context.exponents)
