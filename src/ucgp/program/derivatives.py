"""How the optimal point moves with the coefficients, shapes and bounds."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ucgp._core.sensitivity.binding import Differentiator
from ucgp.errors import ModelError
from ucgp.program.program import Floats, Program

Point = tuple[Floats | None, ...]  # as a Differentiator takes it


class Gradient(NamedTuple):
    """Derivatives by the logs of the coefficients' sizes, by the shapes, and by the logs of the bounds."""

    coefficients: Floats
    shapes: Floats
    lower: Floats
    upper: Floats


@contextmanager
def _differentiator(program: Program) -> Iterator[Differentiator]:
    """One that no other thread is using. The program keeps it, so that its pattern is analysed once."""
    idle = program.__dict__.setdefault("_idle_differentiators", [])
    try:
        taken = idle.pop()
    except IndexError:
        taken = Differentiator(program._table)
    yield taken
    idle.append(taken)


def _checked(given: ArrayLike, name: str, columns: int, each: str) -> Floats:
    try:
        array = np.asarray(given, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} must be an array of numbers") from None
    if array.ndim not in (1, 2) or array.shape[-1] != columns:
        raise ModelError(f"{name} must have {columns} columns, one a {each}, not shape {array.shape}")
    return array


def push_forward(program: Program, point: Point, changes: dict[str, ArrayLike | None]) -> Floats:
    """`changes` names those of the coefficients, shapes, lower and upper bounds, in that order."""
    widths = [(program.n_terms, "term")] * 2 + [(program.n_variables, "variable")] * 2
    arrays = [
        None if given is None else _checked(given, name, *width)
        for (name, given), width in zip(changes.items(), widths, strict=True)
    ]
    leading = {array.shape[:-1] for array in arrays if array is not None}
    if len(leading) != 1:
        raise ModelError("derivatives needs some changes, and the same number of rows in each kind of them")
    rows = leading.pop()
    matrices = [None if array is None else np.atleast_2d(array) for array in arrays]
    with _differentiator(program) as differentiator:
        moves = differentiator.push_forward(point, rows[0] if rows else 1, *matrices)
    return moves if rows else moves[0]


def pull_back(program: Program, point: Point, seed: ArrayLike) -> Gradient:
    seeds = _checked(seed, "seed", program.n_variables, "variable")
    with _differentiator(program) as differentiator:
        slopes = differentiator.pull_back(point, np.atleast_2d(seeds))
    return Gradient(*(slopes if seeds.ndim == 2 else [matrix[0] for matrix in slopes]))


def weigh_shapes(program: Program, point: Point) -> Floats:
    with _differentiator(program) as differentiator:
        return differentiator.shape_weights(point)
