"""Random variables as expressions."""

import difflib
from typing import Any

import numpy as np

from ucgp.algebra import random_laws, scipy_laws
from ucgp.algebra.recorder import recorded
from ucgp.algebra.uncertainty import Definite, Random
from ucgp.errors import ModelError
from ucgp.expressions.checks import checked_name
from ucgp.expressions.distributed import Distributed, argument_source
from ucgp.expressions.expression import Expression, Operand, as_expression
from ucgp.expressions.powers import Symbols


class RandomVariable(Distributed):
    """A variable whose distribution is one of probability."""

    _kind = Random
    _symbol: Random


class Normal(RandomVariable):
    """Gaussian, with this mean and standard deviation."""

    def __init__(self, mean: Operand, sd: Operand, name: str | None = None):
        super().__init__(random_laws.Gaussian(), (mean, sd), name)


class MultivariateNormal(RandomVariable):
    """A vector of correlated Gaussian variables. Its own methods speak of each element alone."""

    def __init__(self, mean: Operand, covariance: Operand, name: str | None = None):
        title = "multivariate normal" if name is None else checked_name(name, "the random variable")
        symbols: Symbols = {}
        matrix = argument_source(f"{title}.covariance", covariance, symbols)
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise ModelError(f"{matrix.name} must be a square matrix, not of shape {matrix.shape}")
        size = matrix.shape[0]
        if (shape := as_expression(mean).shape) not in ((), (size,)):
            raise ModelError(f"{title}.mean has shape {shape}, but the covariance has {size} rows")
        check = Definite(matrix.name, matrix).numbered()
        symbols[check.first] = check
        recorded(symbols.values())  # checks it
        variances = Expression(matrix.terms(), (matrix.size,), symbols)[:: size + 1]
        super().__init__(random_laws.Gaussian(), (mean, variances**0.5), title)
        self._symbol.covariance = matrix
        for symbol in (self._symbol, self._symbol.arguments[0].symbol, matrix):
            symbol.anonymous = name is None


class Exponential(RandomVariable):
    """Starts at `shift`, and has the mean shift + scale."""

    def __init__(self, shift: Operand, scale: Operand, name: str | None = None):
        super().__init__(random_laws.Exponential(), (shift, scale), name)


class ChiSquare(RandomVariable):
    """With k degrees of freedom, which need not be whole."""

    def __init__(self, k: Operand, name: str | None = None):
        super().__init__(random_laws.ChiSquare(), (k,), name)


class Gamma(RandomVariable):
    """With the mean shape * scale."""

    def __init__(self, shape: Operand, scale: Operand, name: str | None = None):
        super().__init__(random_laws.Gamma(), (shape, scale), name)


class Continuous(RandomVariable):
    """Any continuous distribution of scipy.stats: a frozen one, or a family or its name with arguments.

    `Continuous(stats.weibull_min(2, scale=3))` and `Continuous("weibull_min", 2, scale=3)` are the same.
    """

    def __init__(self, distribution: Any, /, *arguments: Operand, name: str | None = None, **named: Operand):
        from scipy import stats

        if isinstance(distribution, str):
            distribution = _family_named(distribution)
        elif isinstance(getattr(distribution, "dist", None), stats.rv_continuous):
            if arguments or named:
                raise ModelError(f"the frozen {distribution.dist.name} has its arguments already")
            distribution, arguments, named = distribution.dist, distribution.args, distribution.kwds
        elif _is_continuous_object(distribution):
            distribution = scipy_laws.AsFamily(distribution)
        if not isinstance(distribution, stats.rv_continuous | scipy_laws.AsFamily):
            raise ModelError(
                f"random variable {name or 'Continuous'} needs a continuous distribution of scipy.stats, "
                f"not this {type(distribution).__name__}"
            )
        law = scipy_laws.FromScipy(distribution)
        names = law.argument_names
        given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, arguments, strict=False)) | named
        twice = named.keys() & set(names[: len(arguments)])
        if twice or len(arguments) > len(names) or given.keys() != set(names):
            raise ModelError(
                f"random variable {name or law.name}: {law.name} takes {', '.join(names)}, once each; "
                "loc and scale may be left out"
            )
        if isinstance(distribution, scipy_laws.AsFamily) and _is_normal_object(distribution.source):
            self._init_normal(distribution.source, given["loc"], given["scale"], name)
        else:
            super().__init__(law, [given[key] for key in names], name)

    def _init_normal(self, source: Any, loc: Operand, scale: Operand, name: str | None) -> None:
        """As a Gaussian, whose sums are exact. `loc` and `scale` move it, as they do any other."""
        mean, sd = float(source.mean()), float(source.standard_deviation())
        title = f"normal({mean:g}, {sd:g})" if name is None else checked_name(name, "the random variable")
        symbols: Symbols = {}
        moves = [
            argument_source(f"{title}.{key}", own, symbols) for key, own in (("loc", loc), ("scale", scale))
        ]
        shift, factor = (Expression(each.terms(), each.shape, symbols) for each in moves)
        super().__init__(random_laws.Gaussian(), (shift + factor * mean, factor * sd), title)
        for symbol in (self._symbol, *moves):
            symbol.anonymous = name is None


def _family_named(name: str) -> Any:
    from scipy import stats

    families = {key: item for key, item in vars(stats).items() if isinstance(item, stats.rv_continuous)}
    if name not in families:
        hint = "".join(f"; did you mean {near!r}?" for near in difflib.get_close_matches(name, families, 1))
        raise ModelError(f"scipy.stats has no continuous distribution {name!r}{hint}")
    return families[name]


def _is_continuous_object(item: Any) -> bool:
    """Whether it is one scalar distribution in SciPy's newer style."""
    kinds = {kind.__name__ for kind in type(item).__mro__}
    return bool(kinds & {"ContinuousDistribution", "Mixture"}) and np.ndim(item.support()[0]) == 0


def _is_normal_object(item: Any) -> bool:
    """Whether it is `scipy.stats.Normal`, perhaps shifted and scaled. A subclass may be anything."""
    while type(item).__name__ == "ShiftedScaledDistribution":
        item = getattr(item, "_dist", None)
    return type(item).__module__.startswith("scipy.") and type(item).__name__ in ("Normal", "StandardNormal")
