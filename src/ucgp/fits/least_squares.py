"""Least squares in logarithms, where each term is a plane and a fit is their greatest or their soft maximum.

With planes z = b + a·u, the fit is log Σ exp(p z) / p. The power p is 1 for a posynomial, and infinite for
the maximum of monomials.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ucgp.algebra.segments import Floats
from ucgp.errors import ModelError

POWERS = (0.1, 30.0)  # past 30 the sum is its greatest term, and only harder to solve
_STEEPEST = 50.0  # the log of the factor by which a term may change over one deviation of an input's log
_LARGEST_LOG = 300.0  # of a coefficient, which leaves room in floating point for the model's other factors
_OUT_OF_RANGE = 2.0  # a fit with such a coefficient gives way to any with less than this times its error
_ROWS_SEARCHED = 2000  # the starts see a sample of this size, and the best is finished on all the rows
_REGROUPINGS = 20  # of the rows among the planes of a start; they settle in a few
_EVALUATIONS = 200  # of one descent
_TOLERANCE = 1e-12
_EXACT = 1e-10  # an error at which no further start is needed
_IDLE = 1e-10  # a term that has at most this share in every row is dropped
_SAME_EXPONENT = 1e-6  # terms whose exponents are this close are one


class Planes(NamedTuple):
    weights: Floats  # terms x (1 + inputs): each term's log coefficient, then its exponents
    power: float

    def values_and_shares(self, design: Floats) -> tuple[Floats, Floats]:
        """At each row of [1, u]: the fit, and each term's share in it."""
        heights = design @ self.weights.T
        top = heights.max(axis=1)
        if math.isinf(self.power):
            return top, np.eye(len(self.weights))[heights.argmax(axis=1)]
        parts = np.exp(self.power * (heights - top[:, None]))
        sums = parts.sum(axis=1)
        return top + np.log(sums) / self.power, parts / sums[:, None]


def fit_planes(
    logs: Floats, targets: Floats, terms: int, power: float | None, starts: int, seed: int
) -> Planes:
    """`logs` is rows x inputs. A power of None is fitted too."""
    middle, spread, level = logs.mean(axis=0), logs.std(axis=0), targets.mean()
    design, targets = np.column_stack([np.ones(len(logs)), (logs - middle) / spread]), targets - level

    def unscaled(planes: Planes) -> Planes:
        exponents = planes.weights[:, 1:] / spread
        return planes._replace(
            weights=np.column_stack([planes.weights[:, 0] + level - exponents @ middle, exponents])
        )

    def is_in_range(planes: Planes) -> bool:
        return bool(abs(unscaled(planes).weights[:, 0]).max() <= _LARGEST_LOG)

    def error(planes: Planes) -> float:
        rms = float(np.sqrt(np.mean((planes.values_and_shares(design)[0] - targets) ** 2)))
        return rms if is_in_range(planes) else _OUT_OF_RANGE * rms + _EXACT

    best = Planes(np.linalg.lstsq(design, targets, rcond=None)[0][None], 1.0)
    generator = np.random.default_rng(seed)
    rows = generator.permutation(len(design))[:_ROWS_SEARCHED]
    for _ in range(starts if terms > 1 else 0):
        if error(best) < _EXACT:
            break
        found = _descents(design[rows], targets[rows], terms, power, generator)
        best = min([best, *(_without_idle_terms(each, design) for each in found)], key=error)
    if len(rows) < len(design) and len(best.weights) > 1:
        best = min([best, _descend(design, targets, best, power is None)], key=error)
    if not is_in_range(best):
        raise ModelError(
            "the best fit has a coefficient too large or too small for floating point; "
            "divide each column by a typical value of it"
        )
    return unscaled(best)


def _descents(
    design: Floats, targets: Floats, terms: int, power: float | None, generator: np.random.Generator
) -> Iterator[Planes]:
    """From one start. A fitted power sets out from the posynomial, so that it never does worse."""
    start = _grouped_planes(design, targets, terms, generator)
    if power is not None and math.isinf(power):
        yield _descend(design, targets, Planes(start, power), False)
    soft = _descend(design, targets, _levelled(Planes(start, 1.0), design, targets), False)
    if power == 1:
        yield soft
    elif power is None:
        yield _descend(design, targets, soft, True)
        yield _descend(design, targets, _levelled(Planes(start, POWERS[1] / 3), design, targets), True)
    else:  # the smooth fit has spread its terms well, which a descent on the maximum cannot do
        yield _descend(design, targets, _levelled(soft._replace(power=power), design, targets), False)


def _grouped_planes(design: Floats, targets: Floats, terms: int, generator: np.random.Generator) -> Floats:
    """Planes through the neighbours of random rows; then, in turn, through the rows where each is on top."""
    centres = design[generator.choice(len(design), terms, replace=False)]
    distances = ((design[:, None] - centres) ** 2).sum(axis=2)
    fewest, groups = 2 * design.shape[1], distances.argmin(axis=1)
    weights = np.empty((terms, design.shape[1]))
    for _ in range(generator.integers(1, _REGROUPINGS)):
        for term in range(terms):
            own = np.flatnonzero(groups == term)
            own = own if len(own) >= fewest else distances[:, term].argsort()[:fewest]
            weights[term] = np.linalg.lstsq(design[own], targets[own], rcond=None)[0]
        groups = (design @ weights.T).argmax(axis=1)
    # Planes that are the same would stay so in every step.
    return weights + generator.normal(0, 0.05 * targets.std(), weights.shape)


def _levelled(planes: Planes, design: Floats, targets: Floats) -> Planes:
    """Moved up or down to the data."""
    weights = planes.weights.copy()
    weights[:, 0] += np.mean(targets - planes.values_and_shares(design)[0])
    return planes._replace(weights=weights)


def _descend(design: Floats, targets: Floats, start: Planes, power_is_free: bool) -> Planes:
    shape, count = start.weights.shape, start.weights.size

    def planes_of(unknowns: Floats) -> Planes:
        return Planes(
            unknowns[:count].reshape(shape), math.exp(unknowns[-1]) if power_is_free else start.power
        )

    def residuals(unknowns: Floats) -> Floats:
        return planes_of(unknowns).values_and_shares(design)[0] - targets

    def jacobian(unknowns: Floats) -> Floats:
        planes = planes_of(unknowns)
        values, shares = planes.values_and_shares(design)
        by_weight = (shares[:, :, None] * design[:, None, :]).reshape(len(design), count)
        if not power_is_free:
            return by_weight
        return np.column_stack([by_weight, (shares * (design @ planes.weights.T)).sum(axis=1) - values])

    high = np.tile(np.r_[np.inf, np.full(shape[1] - 1, _STEEPEST)], shape[0])
    low, unknowns = -high, start.weights.ravel()
    if power_is_free:
        low, high = np.r_[low, math.log(POWERS[0])], np.r_[high, math.log(POWERS[1])]
        unknowns = np.r_[unknowns, math.log(start.power)]
    with np.errstate(all="ignore"):  # a term that is idle leaves the Jacobian singular
        found = least_squares(
            residuals,
            np.clip(unknowns, low, high),
            jacobian,
            (low, high),
            ftol=_TOLERANCE,
            xtol=_TOLERANCE,
            gtol=_TOLERANCE,
            max_nfev=_EVALUATIONS,
        )
    return planes_of(found.x)


def _without_idle_terms(planes: Planes, design: Floats) -> Planes:
    """Such a term says nothing about the data, and anything outside it. Like terms are added up."""
    kept: list[Floats] = []
    for own in planes.weights[planes.values_and_shares(design)[1].max(axis=0) > _IDLE]:
        twin = next((other for other in kept if abs(other[1:] - own[1:]).max() < _SAME_EXPONENT), None)
        if twin is None:
            kept.append(own.copy())
        else:
            twin[0] = Planes(np.array([[twin[0]], [own[0]]]), planes.power).values_and_shares(
                np.ones((1, 1))
            )[0][0]
    return Planes(
        np.array(sorted(kept, key=lambda own: tuple(own[1:]))), planes.power if len(kept) > 1 else 1.0
    )
