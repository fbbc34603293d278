"""`random.Scenarios`: inputs that take their values from a list of scenarios."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ucgp.algebra.labels import Origin
from ucgp.algebra.scenarios import Tabulated, probabilities_of
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Shape
from ucgp.errors import ModelError
from ucgp.expressions.checks import UnknownName, checked_name, numbers, unknown_name
from ucgp.expressions.indexes import lists_pandas, ordered, shape_of
from ucgp.expressions.leaves import Leaf
from ucgp.expressions.quantities import units_from
from ucgp.expressions.units import converted, describe, terms_of, units_in

PROBABILITY = "probability"  # the column of a table that is no input
_ROUNDED_SUM = 1e-6  # allows for thirds written to six decimals


class Scenarios(Leaf):
    """A random input, or an array of them, with one value for each scenario along the first axis.

    All the `Scenarios` of a model move together: a position in their lists is one scenario. The scenarios are
    equally likely, unless some input states their `probability`.

    Given a data frame or a dictionary of lists, it returns a `ScenarioTable` with an input for each column.
    A column "probability" gives the probabilities, and `units` and `label` are then by column.
    """

    _symbol: Tabulated

    def __new__(cls, values: Any = None, *rest: Any, **keywords: Any) -> Any:
        if isinstance(values, Mapping) or hasattr(type(values), "columns"):
            return ScenarioTable(values, *rest, **keywords)
        return super().__new__(cls)

    def __init__(
        self,
        values: Any,
        probability: Any = None,
        name: str | None = None,
        *,
        units: Any = None,
        label: str | None = None,
    ):
        given = name if name is not None else getattr(values, "name", None)
        anonymous = name is None and not (isinstance(given, str) and given.strip())
        self.name = "scenarios" if anonymous else checked_name(given, "the scenarios")
        units = units_in(values) if units is None else units_from(units, self.name)
        names, what = _index_of(values), f"the scenarios of {self.name}"
        if by_label := lists_pandas(values):  # a Series for each scenario
            each = shape_of(values[0], values[0].shape, Origin.INPUT)
            values = ordered(values, each, what)
        table = numbers(converted(np.asarray(values) if names else values, units, what), what)
        if not table.ndim or not len(table):
            raise ModelError(f"{self.name} needs a list with a value for each scenario")
        if None not in (names, others := _index_of(probability)) and names != others:
            raise ModelError(f"the probability of {self.name} is not labelled as its scenarios are")
        weights = None if probability is None else checked_probability(probability, len(table))
        shape: Shape = each if by_label else table.shape[1:]
        symbol = self._symbol = Tabulated(self.name, shape, table.reshape(len(table), -1).T.copy(), weights)
        symbol.numbered()
        symbol.anonymous, symbol.scenario_names = anonymous, names
        if units is not None or label is not None:
            describe(symbol, units, label)
        super().__init__(terms_of(symbol), shape, {symbol.first: symbol})

    @property
    def values(self) -> Floats:
        """With the scenarios first."""
        table = self._symbol.values
        return table.T.reshape(table.shape[1], *self.shape).copy()


class ScenarioTable(Mapping[str, Scenarios]):
    """The inputs of a table with a row for each scenario, by column: `table["load"]`."""

    def __init__(
        self,
        values: Any,
        probability: Any = None,
        *,
        units: Mapping[str, Any] | None = None,
        label: Mapping[str, str] | None = None,
    ):
        columns = {checked_name(name, "a column of scenarios"): own for name, own in values.items()}
        if len(columns) < len(list(values.keys())):
            raise ModelError("two columns of the scenarios have the same name")
        if PROBABILITY in columns and probability is not None:
            raise ModelError("the probability of the scenarios is given twice")
        probability = columns.pop(PROBABILITY, probability)
        if not columns:
            raise ModelError("the table of scenarios has no column of values")
        for key, by_column in (("units", units), ("label", label)):
            if not isinstance(by_column, Mapping | None):
                raise ModelError(f"for a table of scenarios, {key} must be a dictionary by column")
            for name in (by_column or {}).keys() - columns.keys():
                raise ModelError(f"{key} names an {unknown_name(name, 'column', columns)}")
        self._inputs = {
            name: Scenarios(own, None, name, units=(units or {}).get(name), label=(label or {}).get(name))
            for name, own in columns.items()
        }
        symbols = [own._symbol for own in self._inputs.values()]
        count = len(probabilities_of(symbols))
        if (
            None not in (names := symbols[0].scenario_names, others := _index_of(probability))
            and names != others
        ):
            raise ModelError("the probability of the scenarios is not labelled as they are")
        weights = None if probability is None else checked_probability(probability, count)
        for symbol in symbols:
            symbol.probability = weights

    def __getitem__(self, name: str) -> Scenarios:
        if name not in self._inputs:
            raise UnknownName(unknown_name(name, "column", self._inputs))
        return self._inputs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._inputs)

    def __len__(self) -> int:
        return len(self._inputs)

    def __repr__(self) -> str:
        return f"<ScenarioTable of {', '.join(self)}>"


def checked_probability(given: Any, count: int) -> Floats:
    weights = numbers(np.asarray(given) if _index_of(given) else given, "probability")
    if weights.shape != (count,):
        raise ModelError(f"probability has {weights.size:,} entries, but there are {count:,} scenarios")
    if (weights < 0).any():
        raise ModelError(f"probability must not be negative, but one is {weights.min():g}")
    if abs(weights.sum() - 1) > _ROUNDED_SUM * (1 + _ROUNDED_SUM):
        raise ModelError(f"probability must sum to 1, not {weights.sum():.9g}")
    return np.asarray(weights / weights.sum())


def _index_of(values: Any) -> tuple[str, ...] | None:
    """The labels of a Series, unless they only count its rows."""
    index = getattr(values, "index", None)
    if not hasattr(index, "tolist") or (labels := index.tolist()) == list(range(len(labels))):  # type: ignore[union-attr]
        return None
    return tuple(map(str, labels))
