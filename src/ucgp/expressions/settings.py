"""The numbers that a solve may set anew: parameters, levels and weights."""

import difflib
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ucgp._core.tape.functions import AS_DECLARED
from ucgp._core.tape.tape import OPCODES
from ucgp.algebra.labels import named_element
from ucgp.algebra.recorder import recorded
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Decision, Function, Input, Pick, Shape, Values
from ucgp.algebra.terms import Terms
from ucgp.algebra.units import Unit
from ucgp.errors import ModelError
from ucgp.expressions.checks import FIX_PREFIX, fitted, level_values, numbers, unknown_name
from ucgp.expressions.data_ranges import DataRange
from ucgp.expressions.indexes import ordered
from ucgp.expressions.legend import NO_LEGEND
from ucgp.expressions.units import converted

# What GPkit and CVXPY call the options of a solve.
_OTHER_TOOLS = {"solver": "method", "verbose": "log", "verbosity": "log", "substitutions": "parameters"}


class Levels(Function):
    """The level of each chance row: the one declared, unless a solve sets another."""

    opcode = OPCODES["level"]

    def __init__(self, declared: Terms, overrides: Input):
        super().__init__("level", declared.size, [declared, Pick(overrides, np.arange(declared.size))])
        self.overrides = overrides

    def complaint(self, index: int, arguments: list[float]) -> str:
        level = arguments[0] if arguments[1] == AS_DECLARED else arguments[1]
        return f"a constraint's level must lie strictly between 0 and 1, not {level:g}"


class Weights(Function):
    """The objectives' weights, which have a value only if none is negative and one is positive."""

    opcode = OPCODES["weight"]

    def __init__(self, given: Input, names: list[str]):
        own = given.terms()
        squares = (own * own).with_starts(np.array([0, given.size])).take(np.zeros(given.size, np.int64))
        super().__init__("weights", given.size, [Pick(given, np.arange(given.size)), squares])
        self.names = names

    def complaint(self, index: int, arguments: list[float]) -> str:
        return (
            f"the weight of {self.names[index]} is {arguments[0]:g}; "
            "weights must not be negative, and one must be positive"
        )


def is_certain(level: Any) -> bool:
    return isinstance(level, Real) and not isinstance(level, bool) and level == 1


class ModelInputs:
    """A model's inputs by name. It turns what a caller passes into the `Values` of a compiled model."""

    may_be_certain = False  # whether the level may be 1, as it may over scenarios

    legend = NO_LEGEND
    data_ranges: tuple[DataRange, ...] = ()  # of the fits in its rows
    variables: tuple[Decision, ...] = ()
    objective_units: Mapping[str, Unit] = {}

    def __init__(self, level: float | None):
        self.level = Input("level", np.array(0.5 if level is None else level)).numbered()
        self.has_level = level is not None
        self.parameters: dict[str, Input] = {}
        self.overrides: Input | None = None  # of each chance row's level
        self.chance_rows: dict[str, tuple[int, Shape]] = {}  # where each one's levels start
        self.followers: list[str] = []  # those that take the model's level
        self.weights: Input | None = None
        self.objectives: list[str] = []
        self.has_weights = True

    def at_point(
        self,
        level: Any = None,
        weights: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        levels: Mapping[str, Any] | None = None,
    ) -> Values:
        """For one point. A wrong value is an error."""
        given, elements = {}, []
        for name, value in _items(parameters, "parameters"):
            if (symbol := self.parameters.get(name)) is None:
                elements.append((name, value))
            elif isinstance(value, float) and symbol.size == 1 and math.isfinite(value):
                given[symbol.first] = np.array(((value,),))
            else:
                value = converted(value, symbol.units, f"the value for {name}")
                value = ordered(value, symbol.shape, f"the value for {name}")
                value = numbers(value, f"parameter {name}", infinite=True)
                given[symbol.first] = fitted(value, symbol.shape, f"the value for {name}")[:, None]
        for name, value in elements:
            self._set_element(given, name, value)
        if level is not None:
            if not (isinstance(level, float) and 0 < level < 1) and not (
                self.may_be_certain and is_certain(level)
            ):
                if (level := level_values(level, "the level")).size > 1:
                    raise ModelError(
                        f"a solve takes one level, not {level.size}; sweep(level=...) takes many"
                    )
                level = fitted(level, (), "the level")[0]
            given[self.level.first] = np.array(((level,),), float)
        if (
            levels is None
            and weights is None
            and self.has_weights
            and (self.has_level or level is not None or not self.followers)
        ):
            return given
        levels = {name: self._levels_of(name, value) for name, value in _items(levels, "levels")}
        return given | self._levels(level is not None, levels) | self._weights(_one_weight_each(weights))

    def at_points(
        self,
        level: Floats | None = None,
        weights: Mapping[str, Floats] | None = None,
        parameters: Mapping[str, Floats] | None = None,
        levels: Mapping[str, Floats] | None = None,
    ) -> Values:
        """For many points. Each array has one row a point, or a single row; a wrong value marks its point."""
        given = {}
        for name, rows in (parameters or {}).items():
            symbol = self.parameter(name)
            given[symbol.first] = _columns(rows, symbol.size)
        if level is not None:
            given[self.level.first] = _columns(level, 1)
        return given | self._levels(level is not None, levels or {}) | self._weights(weights)

    def _set_element(self, given: Values, name: str, value: Any) -> None:
        found = named_element(
            str(name), {key: own.shape for key, own in self.parameters.items()}, "parameter "
        )
        symbol, what = self.parameter(found[0] if found else name), f"the value for {name}"
        assert found is not None
        block = given[symbol.first] = given.get(symbol.first, symbol.value).copy()
        block[found[1]] = fitted(numbers(converted(value, symbol.units, what), what, infinite=True), (), what)

    def _levels(self, has_level: bool, levels: Mapping[str, Floats]) -> Values:
        if not (has_level or self.has_level) and (
            lacking := [row for row in self.followers if row not in levels]
        ):
            raise ModelError(
                f"{lacking[0]} holds uncertain or random variables but has no level; give the model or the "
                "solve a level, such as level=0.9, or the constraint its own"
            )
        blocks = []
        for name, rows in levels.items():
            start, shape = self._chance_row(name)
            blocks.append((start, _columns(np.where(rows > 0, rows, 0.0), math.prod(shape))))
        return {self.overrides.first: _patched(self.overrides, blocks)} if self.overrides and blocks else {}

    def adopt_weights(self, weights: Mapping[str, Any] | None) -> None:
        """Makes these the model's own weights. Several objectives need one each, here or in the solve."""
        self.has_weights = len(self.objectives) < 2
        if weights is not None:
            given = self._weights(_one_weight_each(weights))
            if self.weights and given:
                self.weights.value = given[self.weights.first]
                recorded([self.weights, Weights(self.weights, self.objectives).numbered()])  # checks them
            self.has_weights = True

    def parameter(self, name: str) -> Input:
        if name not in self.parameters:
            if any(block.name in (name, str(name).rpartition("[")[0]) for block in self.variables):
                raise ModelError(f"{name} is a variable, not a parameter; hold it with fix={{{name!r}: ...}}")
            raise ModelError(unknown_name(name, "parameter", self.parameters))
        return self.parameters[name]

    def inputs(self) -> dict[str, Input]:
        """What has derivatives: the model's level, if any row takes it, and the parameters."""
        return ({"level": self.level} if self.followers else {}) | self.parameters

    def input(self, name: str) -> Input:
        if name not in (inputs := self.inputs()):
            if f"{FIX_PREFIX}{name}" in inputs:
                return inputs[FIX_PREFIX + name]
            raise ModelError(unknown_name(name, "parameter", inputs))
        return inputs[name]

    def check_keywords(self, names: Iterable[str], method: Callable[..., Any], *others: str) -> None:
        """A keyword that is no parameter may be a mistyped option of the method, or another tool's."""
        for name in names:
            if (
                name not in self.parameters
                and name.partition("[")[0] not in self.parameters
                and name not in others
            ):
                own = inspect.signature(method).parameters.values()
                options = [each.name for each in own if each.kind != each.VAR_KEYWORD] + list(others)
                meant = difflib.get_close_matches(
                    _OTHER_TOOLS.get(name, name), [*self.parameters, *options], 1
                )
                if meant and meant[0] in options and all(block.name != name for block in self.variables):
                    raise ModelError(f"unknown option {name!r}; did you mean {meant[0]!r}?")
                self.parameter(name)

    def _weights(self, weights: Mapping[str, Floats] | None) -> Values:
        for name in weights or ():
            if name not in self.objectives:
                raise ModelError(f"weights names an {unknown_name(name, 'objective', self.objectives)}")
        if not self.has_weights and (
            lacking := [name for name in self.objectives if name not in (weights or {})]
        ):
            raise ModelError(f"objective {lacking[0]} has no weight; pass weights, one for each objective")
        if not weights or self.weights is None:
            return {}
        blocks = [(self.objectives.index(name), _columns(rows, 1)) for name, rows in weights.items()]
        return {self.weights.first: _patched(self.weights, blocks)}

    def _chance_row(self, name: str) -> tuple[int, Shape]:
        if name not in self.chance_rows:
            raise ModelError(unknown_name(name, "chance constraint", self.chance_rows))
        return self.chance_rows[name]

    def _levels_of(self, name: str, value: Any) -> Floats:
        shape, what = self._chance_row(name)[1], f"the level of {name}"
        return fitted(level_values(ordered(value, shape, what), what), shape, f"the value for {name}")[None]


def _items(mapping: Mapping[str, Any] | None, what: str) -> Iterable[tuple[str, Any]]:
    if type(mapping) is not dict and mapping is not None and not isinstance(mapping, Mapping):
        raise ModelError(f"{what} must be a dictionary by name, not this {type(mapping).__name__}")
    return (mapping or {}).items()


def _one_weight_each(weights: Mapping[str, Any] | None) -> dict[str, Floats]:
    return {
        name: fitted(numbers(value, f"the weight of {name}"), (), f"the weight of {name}")
        for name, value in _items(weights, "weights")
    }


def _columns(rows: Floats, size: int) -> Floats:
    """Elements x points; one number a point stands for every element."""
    return np.ascontiguousarray(np.broadcast_to(rows.reshape(len(rows), -1).T, (size, len(rows))), float)


def _patched(symbol: Input, blocks: list[tuple[int, Floats]]) -> Floats:
    value = symbol.value.repeat(max(block.shape[1] for _, block in blocks), axis=1)
    for start, block in blocks:
        value[start : start + len(block)] = block
    return value
