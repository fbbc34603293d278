"""What uncertain and random variables share: a law, with arguments that are parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucgp.algebra import laws
from ucgp.algebra.labels import reordering
from ucgp.algebra.operations import Whole
from ucgp.algebra.recorder import recorded
from ucgp.algebra.segments import Array, Floats, Ints, all_set
from ucgp.algebra.symbols import CONTENT, SIGNED, Input, Pick, Shape, Symbol
from ucgp.algebra.uncertainty import Uncertain, wrong_arguments
from ucgp.algebra.units import Unit
from ucgp.errors import ModelError
from ucgp.expressions.checks import checked_name, common_shape, level_values, numbers
from ucgp.expressions.expression import Operand, as_expression
from ucgp.expressions.indexes import ordered
from ucgp.expressions.leaves import Leaf
from ucgp.expressions.powers import Symbols, constants_of
from ucgp.expressions.quantities import units_from
from ucgp.expressions.units import converted, describe, terms_of, units_in

_ONLY_ELEMENT = np.zeros(1, np.int64)
_PLAIN_NUMBERS = 1e300  # any smaller int or float needs no check


class Distributed(Leaf):
    """A variable with a distribution, or an array of independent ones where the arguments are arrays.

    An argument may be an expression of parameters. One given as a number becomes a parameter itself,
    named like `price.b`. `units` are those of its values, and of the arguments that are such values.
    """

    _kind = Uncertain
    _symbol: Uncertain

    def __init__(
        self,
        law: laws.Law,
        arguments: Sequence[Operand],
        name: str | None,
        *,
        units: Any = None,
        label: str | None = None,
    ):
        anonymous = name is None
        if name is None:
            shown = (f"{a:g}" if isinstance(a, int | float) else "..." for a in arguments[:4])
            name = f"{law.name}({', '.join(shown)})"
        self.name = checked_name(name, f"the {law.kind} variable")
        if units is None and _are_plain_numbers(arguments):
            sources: list[Symbol] = [
                Input(f"{name}.{key}", np.array(argument, float)).numbered()
                for key, argument in zip(law.argument_names, arguments, strict=True)
            ]
            variable = self._kind(name, (), law, [Pick(source, _ONLY_ELEMENT) for source in sources])
            variable.sources = tuple(sources)
        else:
            units = _units_of(law, arguments) if units is None else units_from(units, name)
            variable = self._of_any_arguments(law, arguments, units)
            sources = [pick.symbol for pick in variable.arguments]
        self._symbol = variable.numbered()
        for symbol in (variable, *sources):
            symbol.anonymous = anonymous
        if units is not None or label is not None:
            describe(variable, units, label)
        super().__init__(terms_of(variable), variable.shape, {variable.first: variable})
        values = self._flat_arguments()
        if not all_set(valid := law.valid(values)):
            at = int(valid.argmin())
            raise ModelError(wrong_arguments(variable.label(at), law, [value[at] for value in values]))

    def _of_any_arguments(self, law: laws.Law, arguments: Sequence[Operand], units: Unit | None) -> Uncertain:
        name = self.name
        symbols: Symbols = {}
        sources = [
            argument_source(
                f"{name}.{key}", argument, symbols, units if units and law.has_units(key) else None
            )
            for key, argument in zip(law.argument_names, arguments, strict=True)
        ]
        try:
            shape = common_shape(*[source.shape for source in sources])
        except ModelError as error:
            raise ModelError(f"{law.kind} variable {name}: {error}") from None
        variable = self._kind(name, shape, law, [Pick(own, elements_of(own, shape)) for own in sources])
        variable.sources = tuple(symbols.values())
        return variable

    def distribution(self, x: ArrayLike) -> Any:
        """The belief, or probability, that the variable is at most x."""
        points = numbers(ordered(converted(x, self._symbol.units, "x"), self.shape, "x"), "x", infinite=True)
        common_shape(self.shape, points.shape)
        with np.errstate(all="ignore"):
            return _result(self._symbol.law.distribution(self._arguments(), points))

    def inverse(self, level: ArrayLike) -> Any:
        """The value that the variable stays below with this belief, or probability."""
        belief = level_values(ordered(level, self.shape, "the level"), "the level")
        common_shape(self.shape, belief.shape)
        with np.errstate(all="ignore"):
            return _result(self._symbol.law.inverse(self._arguments(), belief, 1 - belief))

    def expected_value(self) -> Any:
        """Not finite where the distribution has none."""
        with np.errstate(all="ignore"):
            return _result(self._symbol.law.mean(self._arguments()))

    def _arguments(self) -> list[Floats]:
        """With each parameter at its own value."""
        return [values.reshape(self.shape) for values in self._flat_arguments()]

    def _flat_arguments(self) -> list[Floats]:
        picks = self._symbol.arguments
        plain = [symbol.value.take(elements) for symbol, elements in picks if isinstance(symbol, Input)]
        return (
            plain if len(plain) == len(picks) else list(map(recorded(self._symbol.sources).value_of, picks))
        )


def _are_plain_numbers(arguments: Sequence[Any]) -> bool:
    return not [own for own in arguments if not (type(own) in (float, int) and abs(own) < _PLAIN_NUMBERS)]


def _units_of(law: laws.Law, arguments: Sequence[Operand]) -> Unit | None:
    """A distribution without units of its own has those of its arguments."""
    found = (
        units_in(own) for key, own in zip(law.argument_names, arguments, strict=True) if law.has_units(key)
    )
    return next(filter(None, found), None)


def elements_of(source: Symbol, shape: Shape) -> Ints:
    elements = np.arange(source.size)
    if (places := reordering(source.shape, shape)) is not None:
        elements = places.ravel()
    return (
        elements if source.shape == shape else np.broadcast_to(elements.reshape(source.shape), shape).ravel()
    )


def _result(values: Array) -> Any:
    return values if np.ndim(values) else float(values)


def argument_source(name: str, argument: Operand, symbols: Symbols, units: Unit | None = None) -> Symbol:
    """A symbol for one argument in these units, added to `symbols` after those that it depends on."""
    source: Symbol
    if units is not None:
        source = _source(name, converted(argument, units, name), symbols)
        if isinstance(source, Input):
            describe(source, units, None)
        return source
    if type(argument) not in (float, int):
        argument = converted(as_expression(argument) if units_in(argument) else argument, None, name)
    return _source(name, argument, symbols)


def _source(name: str, argument: Operand, symbols: Symbols) -> Symbol:
    source: Symbol
    if _are_plain_numbers([argument]):
        source = Input(name, np.array(argument, float)).numbered()
        symbols[source.first] = source
        return source
    try:
        value = as_expression(argument)
    except ModelError as error:
        raise ModelError(f"{name}: {error}") from None
    if any(symbol.traits & CONTENT for symbol in value._symbols.values()):
        raise ModelError(f"{name} may hold only numbers and parameters, not {value}")
    if len(value._terms.atoms):
        symbols.update(value._symbols)
        source = Whole(name, value.size, [value._terms], SIGNED)
        source.shape, source.sources = value.shape, tuple(value._symbols.values())
    else:
        source = Input(name, constants_of(value._terms).reshape(value.shape), value.shape)
    symbols[source.numbered().first] = source
    return source
