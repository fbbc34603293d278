"""Draws of a problem's random variables, and the interval of a probability that was counted on them."""

from __future__ import annotations  # so that np.random loads only when it is used

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ucgp.algebra.problem import Problem
from ucgp.algebra.recorder import Recorder
from ucgp.algebra.segments import Floats, Ints, starts_of
from ucgp.algebra.symbols import Symbol, Values
from ucgp.algebra.uncertainty import Random, correlations
from ucgp.errors import ModelError

MOST_NUMBERS = 100_000_000  # draws times variables in one set of Sobol points: 800 MB
_SOBOL_BITS = 30
_SINGULAR = 1e-14  # an eigenvalue of a correlation matrix that is rounding error
_SAME_EIGENVALUE = 9  # decimals


class Probability(NamedTuple):
    """A simulated probability, with its interval."""

    reached: float
    low: float
    high: float


def clopper_pearson(count: int, draws: int, confidence: float) -> Probability:
    """For an event seen in `count` independent draws. The interval covers at least as often as it says."""
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    low = float(betaincinv(count, draws - count + 1, tail)) if count else 0.0
    high = 1 - float(betaincinv(draws - count, count + 1, tail)) if count < draws else 1.0
    return Probability(count / draws, low, high)


def sobol_points(dimension: int, count: int, seed: int) -> Floats:
    """Dimension x count: scrambled, and strictly inside the unit cube."""
    from scipy.stats import qmc

    if dimension > qmc.Sobol.MAXDIM or dimension * count > MOST_NUMBERS:
        raise ModelError(
            f"{count:,} samples of {dimension:,} random variables are past the limits: "
            f"{qmc.Sobol.MAXDIM:,} variables, and {MOST_NUMBERS:,} numbers in all"
        )
    if not dimension:
        return np.empty((0, count))
    engine = qmc.Sobol(dimension, bits=_SOBOL_BITS, seed=seed)
    whole = engine.random_base2(count.bit_length() - 1)  # only a first call warns of a count like 1,000
    points = np.concatenate([whole, engine.random(count - len(whole))]) if count > len(whole) else whole
    return np.ascontiguousarray(points.T) + 0.5 ** (_SOBOL_BITS + 1)


def correlation_matrix(recorder: Recorder, matrix: Symbol) -> Floats:
    """Of a covariance or a correlation matrix: symmetric, with 1 on its diagonal."""
    values = recorder.values_of(matrix).reshape(matrix.shape)
    scaled = correlations(values, np.sqrt(values.diagonal()))
    np.fill_diagonal(scaled, 1.0)
    return np.asarray((scaled + scaled.T) / 2)


class Draws:
    """The random variables at the point that `recorder` was loaded with: all of them, or those chosen.

    Draws come as `Values`: by each variable's first atom, elements x draws.
    """

    def __init__(self, problem: Problem, recorder: Recorder, variables: Iterable[Random] | None = None):
        every = (symbol for symbol in problem.symbols if isinstance(symbol, Random))
        self.variables = list(every if variables is None else variables)
        self._arguments = [[recorder.value_of(pick)[:, None] for pick in v.arguments] for v in self.variables]
        starts = starts_of(np.array([variable.size for variable in self.variables], np.int64)).tolist()
        self._rows = list(map(slice, starts, starts[1:]))
        self.dimension: int = starts[-1]

        groups = [(v.atoms(), v.covariance) for v in self.variables if v.covariance is not None]
        groups += problem.stochastic.copula if problem.stochastic else ()
        atoms = [atom for variable in self.variables for atom in variable.atoms().tolist()] if groups else []
        row_of = {atom: row for row, atom in enumerate(atoms)}
        self._roots: list[tuple[Ints, Floats]] = []
        self._dependent = np.zeros(self.dimension, bool)
        for members, matrix in groups:
            rows = np.array([row_of.get(atom, -1) for atom in members.tolist()])
            if len(drawn := (rows >= 0).nonzero()[0]) > 1:
                root = _root(correlation_matrix(recorder, matrix)[np.ix_(drawn, drawn)])
                self._roots.append((rows[drawn], root))
                self._dependent[rows[drawn]] = True

    def sobol(self, count: int, seed: int) -> Values:
        """Well spread, to design on. They are not independent, so they give no interval."""
        return self.at(sobol_points(self.dimension, count, seed))

    def at(self, points: Floats) -> Values:
        """From independent uniform numbers, `dimension` x draws."""
        from scipy.special import ndtr, ndtri

        belief, doubt = points.copy(), 1 - points
        for rows, root in self._roots:
            scores = root @ ndtri(points[rows])
            belief[rows], doubt[rows] = ndtr(scores), ndtr(-scores)
        return {
            variable.first: variable.law.inverse(arguments, belief[rows], doubt[rows])
            for variable, arguments, rows in zip(self.variables, self._arguments, self._rows, strict=True)
        }

    def fresh(self, count: int, generator: np.random.Generator) -> Values:
        """Independent of each other, to validate on."""
        scores = np.empty((self.dimension, count) if self._roots else 0)
        for rows, root in self._roots:
            scores[rows] = root @ generator.standard_normal((len(rows), count))
        values = {}
        for variable, arguments, own in zip(self.variables, self._arguments, self._rows, strict=True):
            law, dependent = variable.law, self._dependent[own]
            if dependent.all():
                values[variable.first] = law.at_scores(arguments, scores[own])
                continue
            values[variable.first] = drawn = law.draws(arguments, generator, (variable.size, count))
            if dependent.any():
                drawn[dependent] = law.at_scores([p[dependent] for p in arguments], scores[own][dependent])
        return values


def _root(matrix: Floats) -> Floats:
    """The largest component comes first, since the first coordinates of Sobol points are the best spread."""
    spectrum, axes = np.linalg.eigh(matrix)
    order = (-spectrum.round(_SAME_EIGENVALUE)).argsort(kind="stable")
    return np.asarray((axes * np.sqrt(np.where(spectrum > _SINGULAR, spectrum, 0)))[:, order])
