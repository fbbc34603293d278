"""The numbers that a solve may set anew: parameters, levels and weights."""

import difflib
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ucgp.algebra.segments import Array, Floats
from ucgp.algebra.symbols import Function, Input, Pick, Shape
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.expressions.checks import fitted, level_values, numbers, unknown_name
from ucgp.reductions.formula import Values

AS_DECLARED = -1.0  # in the place of a level that a solve leaves alone
# What GPkit and CVXPY call the options of a solve.
_OTHER_TOOLS = {"solver": "method", "verbose": "log", "verbosity": "log", "substitutions": "parameters"}


class Levels(Function):
    """The level of each chance row: the one declared, unless a solve sets another."""

    def __init__(self, declared: Terms, overrides: Input):
        super().__init__("level", declared.size, [declared, Pick(overrides, np.arange(declared.size))])
        self.overrides = overrides

    def compute(self, *arguments: Array) -> Array:
        levels = np.where(arguments[1].real == AS_DECLARED, *arguments)
        return np.where((levels.real > 0) & (levels.real < 1), levels, np.nan)

    def complaint(self, index: int, arguments: list[float]) -> str:
        level = arguments[0] if arguments[1] == AS_DECLARED else arguments[1]
        return f"a constraint's level must lie strictly between 0 and 1, not {level:g}"


class Weights(Function):
    def __init__(self, given: Input, names: list[str]):
        super().__init__("weights", given.size, [Pick(given, np.arange(given.size))])
        self.names = names

    def compute(self, *arguments: Array) -> Array:
        weights = arguments[0]
        return np.where((weights.real >= 0) & (weights.real != 0).any(axis=0), weights, np.nan)

    def complaint(self, index: int, arguments: list[float]) -> str:
        return (
            f"the weight of {self.names[index]} is {arguments[0]:g}; "
            "weights must not be negative, and one must be positive"
        )


class Settings:
    """A model's inputs by name. It turns what a caller passes into the `Values` of a compiled model."""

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
        if level is not None:
            if (level := level_values(level, "the level")).size > 1:
                raise ModelError(f"a solve takes one level, not {level.size}; sweep(level=...) takes many")
            level = fitted(level, (), "the level")
        levels = {
            name: self._one(level_values(value, f"the level of {name}"), self._chance_row(name)[1], name)
            for name, value in _items(levels, "levels")
        }
        parameters = {
            name: self._one(numbers(value, f"parameter {name}"), self.parameter(name).shape, name)
            for name, value in _items(parameters, "parameters")
        }
        return self.at_points(level, _one_weight_each(weights), parameters, levels)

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
        elif not self.has_level and (lacking := [row for row in self.followers if row not in (levels or {})]):
            raise ModelError(
                f"{lacking[0]} holds uncertain or random variables but has no level; give the model or the "
                "solve a level, such as level=0.9, or the constraint its own"
            )
        blocks = []
        for name, rows in (levels or {}).items():
            start, shape = self._chance_row(name)
            blocks.append((start, _columns(np.where(rows > 0, rows, 0.0), int(np.prod(shape)))))
        if self.overrides and blocks:
            given[self.overrides.first] = _patched(self.overrides, blocks)
        return given | self._weights(weights)

    def adopt_weights(self, weights: Mapping[str, Any] | None) -> None:
        """Makes these the model's own weights. Several objectives need one each, here or in the solve."""
        self.has_weights = len(self.objectives) < 2
        if weights is not None:
            given = self._weights(_one_weight_each(weights))
            if self.weights and given:
                self.weights.value = given[self.weights.first]
                check = Weights(self.weights, self.objectives)
                if np.isnan(found := check.compute(self.weights.value)).any():
                    at = int(np.isnan(found).argmax())
                    raise ModelError(check.complaint(at, [self.weights.value[at, 0]]))
            self.has_weights = True

    def parameter(self, name: str) -> Input:
        if name not in self.parameters:
            raise ModelError(unknown_name(name, "parameter", self.parameters))
        return self.parameters[name]

    def check_keywords(self, names: Iterable[str], method: Callable[..., Any], *others: str) -> None:
        """A keyword that is no parameter may be a mistyped option of the method, or another tool's."""
        for name in names:
            if name.partition("[")[0] not in self.parameters and name not in others:
                own = inspect.signature(method).parameters.values()
                options = [each.name for each in own if each.kind != each.VAR_KEYWORD] + list(others)
                meant = difflib.get_close_matches(
                    _OTHER_TOOLS.get(name, name), [*self.parameters, *options], 1
                )
                if meant and meant[0] in options:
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

    @staticmethod
    def _one(value: Floats, shape: Shape, name: str) -> Floats:
        return fitted(value, shape, f"the value for {name}")[None]


def _items(mapping: Mapping[str, Any] | None, what: str) -> Iterable[tuple[str, Any]]:
    if mapping is not None and not isinstance(mapping, Mapping):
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
