"""Splits a row into its own sum and the weights of random variables that have an exact law."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.random_laws import GAMMA, NORMAL, Part, RandomLaw
from ucgp.algebra.segments import Floats, Ints, distinct
from ucgp.algebra.symbols import FUNCTION, RANDOM, UNCERTAIN, Pick
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Random, correlations
from ucgp.reductions.context import CompileContext
from ucgp.reductions.dependence import correlated_pairs

_NEVER = 1e-12  # a variable that is negative with less probability may stand under a power

Occurrence = tuple[Random, Ints, Ints]  # a variable, its places among a row's weights, and its elements


class RandomPart(NamedTuple):
    """own + the sum of weights[k] * variable k. The variables are standard ones of `family`, or one alone."""

    own: Terms
    weights: Terms
    family: str | None
    shapes: Terms | None = None
    power: float | None = None  # of one variable that is not standardised
    arguments: Terms | None = None  # its location and scale, and then those for `foreign`
    foreign: Callable[[Floats, bool, Floats], Floats] | None = None


def random_part(context: CompileContext, row: Terms) -> RandomPart | None:
    """None if the row has no such form, even without the terms that a parameter makes zero."""
    return _split(context, row.simplified()) or _split(context, context.sort(row).terms)


def _split(context: CompileContext, terms: Terms) -> RandomPart | None:
    table = context.table
    traits = table.traits(terms.atoms)
    random = traits & RANDOM != 0
    holders, atoms, powers = terms.factor_terms()[random], terms.atoms[random], terms.powers[random]
    if not len(atoms):
        return RandomPart(terms, Terms.constant(np.zeros(1)), NORMAL)
    if (traits[random] & FUNCTION).any() or (np.diff(holders) == 0).any():
        return None
    if (random != (traits & UNCERTAIN != 0)).any():
        return None
    firsts, uses = distinct(atoms)
    if len(correlated_pairs(context, np.zeros_like(firsts), atoms[firsts], copula_only=True).left):
        return None
    weights = terms.keep_factors(~random).apart().take(holders).regrouped(uses, len(firsts))
    own = terms.keep_terms(~terms.terms_with(random))
    found: list[Any] = table.split(atoms[firsts])
    if (powers == 1).all() and {variable.law.family for variable, _, _ in found} in ({NORMAL}, {GAMMA}):
        return _standardised(context, own, weights, found)
    if len(firsts) == 1 and (powers == powers[0]).all():
        return _single(context, own, weights, found[0], float(powers[0]))
    return None


def _terms_of(part: Part, picks: list[Pick]) -> Terms:
    factors = np.full(len(picks[0].elements), part.factor)
    return Terms.constant(factors) if part.argument is None else picks[part.argument].terms().scaled(factors)


def _standardised(context: CompileContext, own: Terms, factors: Terms, found: list[Occurrence]) -> RandomPart:
    """With each variable as its location plus multiples of independent standard ones."""
    located, weights, shapes = [own], [], []
    for variable, where, elements in found:
        law, picks, multipliers = variable.law, variable.picks(elements), factors.take(where)
        located.append(multipliers * _terms_of(law.location, picks))
        shapes.append(_terms_of(law.shape, picks))
        if variable.covariance is None:
            weights.append(multipliers * _terms_of(law.scale, picks))
            continue
        matrix = context.hold_value(variable.covariance).reshape(variable.size, -1)[
            np.ix_(elements, elements)
        ]
        deviations = np.sqrt(matrix.diagonal())
        spectrum, axes = np.linalg.eigh(correlations((matrix + matrix.T) / 2, deviations))
        root = (deviations[:, None] * axes * np.sqrt(spectrum.clip(0))).T
        blended = factors.take(np.tile(where, len(where))).scaled(root.ravel())
        weights.append(blended.with_starts(blended.starts[:: len(where)]))
    total, family = Terms.joined(located), found[0][0].law.family
    return RandomPart(
        total.with_starts(total.starts[[0, -1]]),
        Terms.joined(weights),
        family,
        Terms.joined(shapes) if family == GAMMA else None,
    )


def _single(
    context: CompileContext, own: Terms, weight: Terms, found: Occurrence, power: float
) -> RandomPart | None:
    """A power of one variable, if that is monotone."""
    variable, _, elements = found
    law, picks = variable.law, variable.picks(elements)
    if power != 1 and not _is_positive(context, law, picks):
        return None
    if law.family is None:
        arguments = Terms.joined([Terms.constant(np.array([0.0, 1.0])), *(pick.terms() for pick in picks)])
        return RandomPart(own, weight, None, None, power, arguments, partial(_ask_law, law))
    arguments = Terms.joined([_terms_of(law.location, picks), _terms_of(law.scale, picks)])
    shape = _terms_of(law.shape, picks) if law.family == GAMMA else None
    return RandomPart(own, weight, law.family, shape, power, arguments)


def _is_positive(context: CompileContext, law: RandomLaw, picks: list[Pick]) -> bool:
    atoms = [pick.terms().atoms for pick in picks]
    place = law.location.argument
    if law.family == GAMMA and (place is None or context.tape.hold(atoms[place])[0] >= 0):
        return True
    return bool(law.distribution([context.tape.hold(own, True) for own in atoms], np.zeros(1))[0] <= _NEVER)


def _ask_law(law: RandomLaw, arguments: Floats, inverse: bool, numbers: Floats) -> Floats:
    own = list(arguments[:, None])
    with np.errstate(all="ignore"):
        return np.ravel(law.inverse(own, numbers, 1 - numbers) if inverse else law.distribution(own, numbers))
