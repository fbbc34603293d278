"""Random variables that are given by their values in a list of scenarios."""

from collections.abc import Iterable

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.algebra.symbols import RANDOM, SIGNED, UNCERTAIN, Shape, Symbol
from ucgp.errors import ModelError

SAME_PROBABILITY = 1e-12  # the rounding of a sum of probabilities


class Tabulated(Symbol):
    """All those of a model move together: a position in their lists is one scenario."""

    def __init__(self, name: str, shape: Shape, values: Floats, probability: Floats | None):
        super().__init__(name, shape)
        self.values = values  # elements x scenarios
        self.probability = probability
        self.scenario_names: tuple[str, ...] | None = None
        self.traits = UNCERTAIN | RANDOM | (SIGNED if (values <= 0).any() else 0)


def probabilities_of(tables: Iterable[Tabulated]) -> Floats:
    """Of the scenarios that these share. One that states no probabilities takes those of the others."""
    first, *others = tables = list(tables)
    count = first.values.shape[1]
    for table in others:
        if table.values.shape[1] != count:
            raise ModelError(
                f"{table.name} has {table.values.shape[1]:,} scenarios, but {first.name} has {count:,}; "
                "each position in the lists is one scenario, so all must be of one length"
            )
    named = [table for table in tables if table.scenario_names is not None]
    for table in named[1:]:
        if table.scenario_names != named[0].scenario_names:
            raise ModelError(
                f"the scenarios of {table.name} are not labelled as those of {named[0].name} are"
            )
    stated = [(table.name, table.probability) for table in tables if table.probability is not None]
    for name, own in stated[1:]:
        if own is not stated[0][1] and abs(own - stated[0][1]).max() > SAME_PROBABILITY:
            raise ModelError(f"{name} and {stated[0][0]} share their scenarios, but not their probability")
    return stated[0][1] if stated else np.full(count, 1 / count)
