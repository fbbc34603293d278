"""How the optimum and the design move with a model's inputs."""

from dataclasses import replace

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.symbols import Input
from ucgp.errors import ModelError
from ucgp.expressions.settings import Levels
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.formula import Values
from ucgp.reductions.slopes import (
    behind_vanished_terms,
    in_exponents,
    objective_scale,
    objective_slopes,
    shape_weights,
    uneven,
)
from ucgp.solving.run import Outcome, Patterns, Request, solve_point

_SMALL_STEP = 1e-6  # relative, for a difference of coefficients
_LARGE_STEP = 1e-4  # for a difference of two solves
_BESIDE_ZERO = 1e-6  # for a solve in which a vanished term is back


def optimum_slopes(outcome: Outcome, request: Request) -> Values:
    """The derivative of the optimum by each symbol that it depends on."""
    compiled = outcome.compiled
    slopes = _from_duals(outcome)
    slopes |= _through_vanished_terms(outcome, request, slopes)
    exponents = in_exponents(compiled)
    for symbol in compiled.problem.inputs:
        if symbol.first in exponents:
            each = [_exponent_slope(outcome, request, symbol, element) for element in range(symbol.size)]
            slopes[symbol.first] = np.array(each).reshape(-1, 1)
    return slopes


def _from_duals(outcome: Outcome) -> Values:
    compiled, result = outcome.compiled, outcome.result
    by_shape = shape_weights(compiled, result) if len(compiled.arrangement.gamma_rows) else None
    return objective_slopes(compiled, outcome.values, result.objective, result.term_weights, by_shape)


def _through_vanished_terms(outcome: Outcome, request: Request, slopes: Values) -> Values:
    """A term that is zero here, as a Gaussian row's deviation is at level 1/2, has a weight just beside."""
    problem, moved = outcome.compiled.problem, behind_vanished_terms(outcome.compiled, outcome.values)
    for step in (_BESIDE_ZERO, -_BESIDE_ZERO) if moved else ():
        try:
            near = solve_point(Patterns(problem), _moved(outcome, moved, step), _from_here(outcome, request))
        except ModelError:
            continue
        if near.status.solved:
            found = _from_duals(near)
            return {key: np.where(at, found.get(key, 0.0), slopes.get(key, 0.0)) for key, at in moved.items()}
    return {}


def _moved(outcome: Outcome, moved: dict[int, Flags], step: float) -> Values:
    """The inputs, with the chosen elements of them and of the levels changed by about this share."""
    levels, values = outcome.compiled.problem.levels, outcome.values
    given = outcome.given | {key: values[key] * (1 + step * share) for key, share in uneven(moved).items()}
    if isinstance(levels, Levels) and levels.first in moved:
        wanted, overrides = given.pop(levels.first), levels.overrides.first
        fixed = moved[levels.first] & (outcome.compiled.values(given)[levels.first] == values[levels.first])
        given[overrides] = np.where(fixed, wanted, given.get(overrides, values[overrides]))
    return given


def design_slopes(outcome: Outcome, request: Request, symbol: Input) -> Floats:
    """Elements of the input x the model's variables: the derivative of each variable by each element."""
    compiled = outcome.compiled
    count = compiled.starts[len(compiled.problem.decisions)]
    value = outcome.values[symbol.first]
    steps = np.diag(_steps(value[:, 0], _SMALL_STEP))
    points = compiled.points(outcome.given | {symbol.first: np.hstack((value + steps, value - steps))})
    coefficients = outcome.program.coefficients
    fits = points.fits & ((points.coefficients == 0) == (coefficients == 0)).all(axis=1)
    if points.shapes is not None:
        fits &= (points.shapes == compiled.shapes).all(axis=1)
    up, down = np.split(np.where(fits[:, None], points.coefficients, coefficients), 2)
    widths = steps.diagonal() * fits.reshape(2, -1).sum(axis=0)
    slopes = np.empty((symbol.size, count))
    if (smooth := widths > 0).any():
        changes = (up - down)[smooth] / np.where(coefficients == 0, 1, coefficients) / widths[smooth, None]
        slopes[smooth] = (outcome.result.derivatives(changes) * outcome.result.x)[:, :count]
    for element in (~smooth).nonzero()[0]:
        above, below, width = _solved_beside(outcome, request, symbol, element)
        slopes[element] = (above.result.x[:count] - below.result.x[:count]) / width
    return slopes


def _steps(values: Floats, relative: float) -> Floats:
    return relative * np.where(values == 0, 1.0, abs(values))


def _nudged(outcome: Outcome, symbol: Input, element: int, relative: float) -> tuple[list[Values], float]:
    """The inputs a step above and a step below, and the distance between them."""
    value = outcome.values[symbol.first]
    step = np.zeros_like(value)
    step[element] = _steps(value[element], relative)
    return [outcome.given | {symbol.first: value + way * step} for way in (1, -1)], 2 * float(step.sum())


def _exponent_slope(outcome: Outcome, request: Request, symbol: Input, element: int) -> float:
    """From the change in each term at the same design, or by solving again where terms part or merge."""
    compiled, result = outcome.compiled, outcome.result
    beside, width = _nudged(outcome, symbol, element, _SMALL_STEP)
    try:
        epigraph = compiled.columns[-1].name == "_profit"
        near = [Compiled(compiled.problem, given, epigraph, compiled.zeros) for given in beside]
    except ModelError:
        return np.nan
    if not all(_same_terms(compiled, other) for other in near):
        above, below, width = _solved_beside(outcome, request, symbol, element)
        return (above.objective - below.objective) / width
    up, down = (other.program.term_values(result.x) for other in near)
    with np.errstate(all="ignore"):
        change = result.term_weights @ np.where((up == 0) | (down == 0), 0.0, np.log(up / down))
    offsets = [float(other.points(other.given).offsets[0]) for other in near]
    shift = compiled.problem.sense * (offsets[0] - offsets[1])
    return float(objective_scale(compiled, result.objective) * change + shift) / width


def _same_terms(one: Compiled, other: Compiled) -> bool:
    pairs = [(c.arrangement.numerators, c.arrangement.pivots, c.starts) for c in (one, other)]
    return all(map(np.array_equal, *pairs))


def _from_here(outcome: Outcome, request: Request) -> Request:
    """The request again, quiet, and kept to the same local optimum."""
    options = request.options | {"log": False}
    if outcome.program.is_geometric:
        return replace(request, options=options)
    count = outcome.compiled.starts[len(outcome.compiled.problem.decisions)]
    return Request(request.method, options | {"starts": 1}, outcome.result.x[:count].clip(1e-30))


def _solved_beside(
    outcome: Outcome, request: Request, symbol: Input, element: int
) -> tuple[Outcome, Outcome, float]:
    beside, width = _nudged(outcome, symbol, element, _LARGE_STEP)
    patterns, request = Patterns(outcome.compiled.problem), _from_here(outcome, request)
    return solve_point(patterns, beside[0], request), solve_point(patterns, beside[1], request), width
