"""The weights that a caller gives to `gradient`, and its answer by parameter."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Input
from ucgp.errors import ModelError
from ucgp.expressions.checks import ByParameter, fitted, numbers, unknown_name
from ucgp.expressions.indexes import ordered
from ucgp.expressions.leaves import Variable


def seed_of(problem: Problem, weights: Mapping[Any, Any], points: int | None) -> Floats:
    """Variables x points. With a number of points, the weights may have them as their first axis."""
    if not isinstance(weights, Mapping):
        raise ModelError(
            f"gradient takes a dictionary of weights by variable, not this {type(weights).__name__}"
        )
    starts, start = {}, 0
    for block in problem.decisions:
        starts[block.name], start = (block, start), start + block.size
    seed = np.zeros((problem.n_variables, points or 1))
    for key, value in weights.items():
        if (name := key.name if isinstance(key, Variable) else key) not in starts:
            raise ModelError(f"gradient names an {unknown_name(name, 'variable', starts)}")
        (block, start), what = starts[name], f"the weights of {name}"
        shape = block.shape if points is None else (points, *block.shape)
        seed[start : start + block.size] += (
            fitted(numbers(ordered(value, block.shape, what), what), shape, what).reshape(points or 1, -1).T
        )
    return seed


def by_input(inputs: Mapping[str, Input], slopes: Floats) -> dict[str, Any]:
    """`slopes` has the inputs' elements end to end, and may have the points as a second axis."""
    found, start = ByParameter(), 0
    for name, symbol in inputs.items():
        own = slopes[start : start + symbol.size].T.reshape((*slopes.shape[1:], *symbol.shape))
        found[name], start = own if own.ndim else float(own), start + symbol.size
    return found
