"""The range of the data behind a fitted rule. It travels among the symbols of the rule's expression."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ucgp.algebra.labels import Origin, element_name
from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import Input
from ucgp.errors import ModelError
from ucgp.expressions.expression import Expression

_AT_THE_EDGE = 1e-6  # relative; a design that is held to the data's range meets it only to the tolerance


class DataRange(Input):
    """The values that one input of a fit had. No term reads it, and a model takes it out of its symbols."""

    def __init__(self, name: str, subject: Expression, low: float, high: float):
        super().__init__(name, np.ones(()))
        self.subject, self.low, self.high = subject, low, high
        self.numbered()

    def excess(self, values: Floats) -> Floats:
        """How far each value lies outside the range; 0 inside it, and for NaN."""
        beyond = np.maximum(self.low - values, values - self.high)
        return np.where(beyond > _AT_THE_EDGE * abs(values), beyond, 0.0)

    @property
    def warning(self) -> str:
        return f"outside the range {self.low:.4g} to {self.high:.4g} of the data that a rule was fitted to"


def with_ranges(value: Expression, ranges: Iterable[DataRange]) -> Expression:
    noted = {own.first: own for own in ranges}
    return Expression(value._terms, value.shape, value._symbols | noted)


def range_notes(ranges: Iterable[DataRange], value_of: Callable[[Expression], Floats]) -> Iterator[str]:
    """For each input that a design puts outside its data, by its farthest element."""
    for own in ranges:
        try:
            values = value_of(own.subject)  # elements x scenarios
        except ModelError:  # it holds a distribution, or there is no design
            continue
        if count := int(np.count_nonzero((excess := own.excess(values)).any(axis=1))):
            at, scenario = divmod(int(excess.argmax()), excess.shape[1])
            name = element_name(own.name, own.subject.shape, at, Origin.SLICE)
            others = f", as {count - 1:,} more of its elements are" * (count > 1)
            yield f"{name} is {values[at, scenario]:.4g}, {own.warning}{others}"
