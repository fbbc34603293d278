"""Uncertain variables as expressions."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucgp.errors import ModelError
from ucgp.model.algebra import Symbols, constants_of
from ucgp.model.checks import checked_name, common_shape, level_values, numbers
from ucgp.model.expression import Expression, Operand, as_expression
from ucgp.transforms import laws
from ucgp.transforms.draft import Draft
from ucgp.transforms.functions import Whole
from ucgp.transforms.segments import Array, Floats
from ucgp.transforms.symbols import CONTENT, SIGNED, Input, Pick, Symbol
from ucgp.transforms.uncertainty import Uncertain, wrong_arguments


class UncertainVariable(Expression):
    """An uncertain variable, or an array of independent ones where the arguments are arrays.

    An argument may be an expression of parameters. One given as a number becomes a parameter itself,
    named like `price.b`.
    """

    def __init__(self, law: laws.Law, arguments: Sequence[Operand], name: str | None):
        anonymous = name is None
        if name is None:
            shown = (f"{a:g}" if isinstance(a, int | float) else "..." for a in arguments[:4])
            name = f"{law.name}({', '.join(shown)})"
        self.name = checked_name(name, "an uncertain variable")
        symbols: Symbols = {}
        sources = [
            _source(f"{name}.{label}", argument, symbols)
            for label, argument in zip(law.argument_names, arguments, strict=True)
        ]
        try:
            shape = common_shape(*(source.shape for source in sources))
        except ModelError as error:
            raise ModelError(f"uncertain variable {name}: {error}") from None
        picks = [
            Pick(source, np.broadcast_to(np.arange(source.size).reshape(source.shape), shape).ravel())
            for source in sources
        ]
        self._symbol = Uncertain(name, shape, law, picks).numbered()
        for symbol in (self._symbol, *sources):
            symbol.anonymous = anonymous
        super().__init__(self._symbol.terms(), shape, symbols | {self._symbol.first: self._symbol})
        values = [value.ravel() for value in self._arguments()]
        if not (valid := law.valid(values)).all():
            at = int(valid.argmin())
            raise ModelError(wrong_arguments(self._symbol.label(at), law, [value[at] for value in values]))

    def distribution(self, x: ArrayLike) -> Any:
        """The belief that the variable is at most x."""
        points = numbers(x, "x", infinite=True)
        common_shape(self.shape, points.shape)
        with np.errstate(all="ignore"):
            return _result(self._symbol.law.distribution(self._arguments(), points))

    def inverse(self, level: ArrayLike) -> Any:
        """The value that the variable stays below with this belief."""
        belief = level_values(level, "the level")
        common_shape(self.shape, belief.shape)
        with np.errstate(all="ignore"):
            return _result(self._symbol.law.inverse(self._arguments(), belief, 1 - belief))

    def expected_value(self) -> Any:
        """Infinite where the distribution has none."""
        with np.errstate(all="ignore"):
            return _result(self._symbol.law.mean(self._arguments()))

    def _arguments(self) -> list[Floats]:
        """With each parameter at its own value."""
        with np.errstate(all="ignore"):
            draft = Draft([symbol for symbol in self._symbols.values() if symbol is not self._symbol], {})
        return [draft.value_of(pick).reshape(self.shape) for pick in self._symbol.arguments]


def _result(values: Array) -> Any:
    return values if np.ndim(values) else float(values)


def _source(name: str, argument: Operand, symbols: Symbols) -> Symbol:
    """A symbol for one argument, added to `symbols` after those that it depends on."""
    try:
        value = as_expression(argument)
    except ModelError as error:
        raise ModelError(f"{name}: {error}") from None
    if any(symbol.traits & CONTENT for symbol in value._symbols.values()):
        raise ModelError(f"{name} may hold only numbers and parameters, not {value}")
    source: Symbol
    if len(value._terms.atoms):
        symbols.update(value._symbols)
        source = Whole(name, value.size, [value._terms], SIGNED)
        source.shape = value.shape
    else:
        source = Input(name, constants_of(value._terms).reshape(value.shape))
    symbols[source.numbered().first] = source
    return source


class Linear(UncertainVariable):
    """Belief rises evenly from a to b."""

    def __init__(self, a: Operand, b: Operand, name: str | None = None):
        super().__init__(laws.Linear(), (a, b), name)


class Zigzag(UncertainVariable):
    """Belief rises evenly from a to one half at b, and evenly again to c."""

    def __init__(self, a: Operand, b: Operand, c: Operand, name: str | None = None):
        super().__init__(laws.Zigzag(), (a, b, c), name)


class Normal(UncertainVariable):
    """Liu's normal, with expected value e and deviation sigma. Its curve is logistic, not Gaussian."""

    def __init__(self, e: Operand, sigma: Operand, name: str | None = None):
        super().__init__(laws.Normal(), (e, sigma), name)


class Lognormal(UncertainVariable):
    """The exponential of `Normal(e, sigma)`."""

    def __init__(self, e: Operand, sigma: Operand, name: str | None = None):
        super().__init__(laws.Lognormal(), (e, sigma), name)


class Triangular(UncertainVariable):
    """Belief rises from a to c, fastest at b."""

    def __init__(self, a: Operand, b: Operand, c: Operand, name: str | None = None):
        super().__init__(laws.Triangular(), (a, b, c), name)


class Trapezoidal(UncertainVariable):
    """Belief rises from a to d, fastest and evenly between b and c."""

    def __init__(self, a: Operand, b: Operand, c: Operand, d: Operand, name: str | None = None):
        super().__init__(laws.Trapezoidal(), (a, b, c, d), name)


class Empirical(UncertainVariable):
    """Belief runs straight between points (value, belief); it is 0 before them and 1 after."""

    def __init__(self, points: Iterable[Iterable[Operand]], name: str | None = None):
        try:
            pairs = [tuple(point) for point in points]
        except TypeError:
            pairs = []
        if len(pairs) < 2 or any(len(pair) != 2 for pair in pairs):
            raise ModelError(
                f"uncertain variable {name or 'empirical'} needs two or more (value, belief) pairs"
            )
        super().__init__(laws.Empirical(len(pairs)), [number for pair in pairs for number in pair], name)
