"""Random variables as expressions."""

import difflib
from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from ucgp.algebra import random_laws, scipy_laws
from ucgp.algebra.labels import Labels, Origin, Shape, labelled, reordering
from ucgp.algebra.recorder import recorded
from ucgp.algebra.stochastic import Correlated, ValidCorrelation
from ucgp.algebra.symbols import SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Definite, Random
from ucgp.algebra.units import product_of
from ucgp.errors import ModelError
from ucgp.expressions.checks import checked_name
from ucgp.expressions.distributed import Distributed, argument_source
from ucgp.expressions.expression import Expression, Operand, as_expression, symbols_of
from ucgp.expressions.indexes import square_in_order
from ucgp.expressions.powers import Symbols
from ucgp.expressions.quantities import units_from
from ucgp.expressions.units import Described, terms_of, units_in


class RandomVariable(Distributed):
    """A variable whose distribution is one of probability."""

    _kind = Random
    _symbol: Random


class Normal(RandomVariable):
    """Gaussian, with this mean and standard deviation."""

    def __init__(self, mean: Operand, sd: Operand, name: str | None = None, **described: Unpack[Described]):
        super().__init__(random_laws.Gaussian(), (mean, sd), name, **described)


class MultivariateNormal(RandomVariable):
    """A vector of correlated Gaussian variables. Its own methods speak of each element alone.

    Its covariance is in the square of its units.
    """

    def __init__(
        self, mean: Operand, covariance: Operand, name: str | None = None, **described: Unpack[Described]
    ):
        title = "multivariate normal" if name is None else checked_name(name, "the random variable")
        symbols: Symbols = {}
        units = described["units"] = units_from(described.get("units"), title) or units_in(mean)
        covariance = square_in_order(covariance, as_expression(mean).shape, f"{title}.covariance")
        matrix = argument_source(
            f"{title}.covariance", covariance, symbols, units and product_of(units.raised(2))
        )
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise ModelError(f"{matrix.name} must be a square matrix, not of shape {matrix.shape}")
        size = matrix.shape[0]
        if (shape := as_expression(mean).shape) not in ((), (size,)):
            raise ModelError(f"{title}.mean has shape {shape}, but the covariance has {size} rows")
        check = Definite(matrix.name, matrix).numbered()
        symbols[check.first] = check
        recorded(symbols.values())  # checks it
        variances = Expression(terms_of(matrix), matrix.shape, symbols)[np.arange(size), np.arange(size)]
        if (
            reordering(variances.shape, shape, matrix.name) is not None
            or reordering(matrix.shape, variances.shape) is not None
        ):
            raise ModelError(
                f"{matrix.name} needs its rows, its columns and the mean in one order of their labels"
            )
        super().__init__(random_laws.Gaussian(), (mean, variances**0.5), title, **described)
        self._symbol.covariance = matrix
        for symbol in (self._symbol, self._symbol.arguments[0].symbol, matrix):
            symbol.anonymous = name is None


class Exponential(RandomVariable):
    """Starts at `shift`, and has the mean shift + scale."""

    def __init__(
        self, shift: Operand, scale: Operand, name: str | None = None, **described: Unpack[Described]
    ):
        super().__init__(random_laws.Exponential(), (shift, scale), name, **described)


class ChiSquare(RandomVariable):
    """With k degrees of freedom, which need not be whole."""

    def __init__(self, k: Operand, name: str | None = None, **described: Unpack[Described]):
        super().__init__(random_laws.ChiSquare(), (k,), name, **described)


class Gamma(RandomVariable):
    """With the mean shape * scale."""

    def __init__(
        self, shape: Operand, scale: Operand, name: str | None = None, **described: Unpack[Described]
    ):
        super().__init__(random_laws.Gamma(), (shape, scale), name, **described)


class Lognormal(RandomVariable):
    """Its logarithm is Gaussian, with the mean mu and the standard deviation sigma."""

    def __init__(self, mu: Operand, sigma: Operand, name: str | None = None, **described: Unpack[Described]):
        super().__init__(random_laws.Lognormal(), (mu, sigma), name, **described)


class Uniform(RandomVariable):
    """Spread evenly from a to b."""

    def __init__(self, a: Operand, b: Operand, name: str | None = None, **described: Unpack[Described]):
        super().__init__(random_laws.Uniform(), (a, b), name, **described)


class Triangular(RandomVariable):
    """Its density rises straight from a to a peak at b, and falls straight to c."""

    def __init__(
        self, a: Operand, b: Operand, c: Operand, name: str | None = None, **described: Unpack[Described]
    ):
        super().__init__(random_laws.Triangular(), (a, b, c), name, **described)


class Weibull(RandomVariable):
    """Above t with the probability exp(-(t/scale)^shape)."""

    def __init__(
        self, shape: Operand, scale: Operand, name: str | None = None, **described: Unpack[Described]
    ):
        super().__init__(random_laws.Weibull(), (shape, scale), name, **described)


class Continuous(RandomVariable):
    """Any continuous distribution of scipy.stats: a frozen one, or a family or its name with arguments.

    `Continuous(stats.weibull_min(2, scale=3))` and `Continuous("weibull_min", 2, scale=3)` are the same.
    """

    def __init__(
        self,
        distribution: Any,
        /,
        *arguments: Operand,
        name: str | None = None,
        units: Any = None,
        label: str | None = None,
        **named: Operand,
    ):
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
        described = Described(units=units, label=label)
        if isinstance(distribution, scipy_laws.AsFamily) and _is_normal_object(distribution.source):
            self._init_normal(distribution.source, given["loc"], given["scale"], name, described)
        else:
            super().__init__(law, [given[key] for key in names], name, **described)

    def _init_normal(
        self, source: Any, loc: Operand, scale: Operand, name: str | None, described: Described
    ) -> None:
        """As a Gaussian, whose sums are exact. `loc` and `scale` move it, as they do any other."""
        mean, sd = float(source.mean()), float(source.standard_deviation())
        title = f"normal({mean:g}, {sd:g})" if name is None else checked_name(name, "the random variable")
        symbols: Symbols = {}
        moves = [
            argument_source(f"{title}.{key}", own, symbols) for key, own in (("loc", loc), ("scale", scale))
        ]
        shift, factor = (Expression(each.terms(), each.shape, symbols) for each in moves)
        super().__init__(random_laws.Gaussian(), (shift + factor * mean, factor * sd), title, **described)
        for symbol in (self._symbol, *moves):
            symbol.anonymous = name is None


class Correlation:
    """For `Model(correlation=...)`: joins random variables of any distributions by a Gaussian copula.

    `matrix` holds the correlations of their normal scores, with a row for each element; one number stands
    for every pair. Each variable keeps its own distribution.
    """

    def __init__(self, variables: Operand | Iterable[Operand], matrix: Operand, name: str | None = None):
        title = "correlation" if name is None else checked_name(name, "the correlation")
        several = isinstance(variables, Iterable) and not isinstance(variables, Expression | str)
        listed: list[Any] = list(variables) if several else [variables]  # type: ignore[arg-type]
        atoms = np.concatenate([np.empty(0, np.int64), *(_correlated_atoms(title, own) for own in listed)])
        if (size := len(atoms)) < 2:
            raise ModelError(f"{title} needs two or more random variables")
        symbols = self._symbols = dict(symbols_of(listed))
        if hasattr(matrix, "columns"):
            matrix = square_in_order(matrix, _rows_for(listed, matrix), title)
        source = argument_source(title, matrix, symbols)
        source.anonymous = name is None
        if not source.shape:
            filled = Expression(source.terms(), (), {source.first: source}) * (1 - np.eye(size)) + np.eye(
                size
            )
            source = argument_source(title, filled, symbols)
        if source.shape != (size, size):
            raise ModelError(f"{title} has shape {source.shape}, but lists {size} random variables")
        self._group = Correlated(atoms, source)
        check = ValidCorrelation(title, self._group).numbered()
        symbols[check.first] = check
        recorded(symbols.values())  # checks it


def _is_multiples_of_atoms(terms: Terms) -> bool:
    """A variable with units is one, and a positive factor changes no normal score."""
    single = (terms.counts() == 1).all() and np.array_equal(terms.offsets, terms.starts)
    return bool(single and (terms.powers == 1).all() and (terms.coefficients > 0).all())


def _correlated_atoms(title: str, item: Any) -> Any:
    terms = item._terms if isinstance(item, Expression) else None
    if terms and _is_multiples_of_atoms(terms):
        found = [symbol for symbol, _, _ in SymbolTable(item._symbols.values()).split(terms.atoms)]
        if all(isinstance(symbol, Random) for symbol in found):
            if own := [symbol.name for symbol in found if symbol.covariance is not None]:
                raise ModelError(f"{title} lists {own[0]}, which has a covariance of its own")
            return terms.atoms
    raise ModelError(f"{title} must list random variables or their elements, not {item!s:.60}")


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


def _rows_for(variables: list[Any], frame: Any) -> Shape:
    """The labels that a data frame of correlations must have: one vector's own, or the variables' names."""
    if len(variables) == 1:
        return as_expression(variables[0]).shape if variables[0].ndim == 1 else ()
    names = tuple(getattr(each, "name", None) or str(each) for each in variables)
    is_named = len(names) == frame.shape[1] and not set(names).isdisjoint(frame.columns)
    return labelled([len(names)], [Labels(names, Origin.INPUT)]) if is_named else ()
