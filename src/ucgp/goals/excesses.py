"""A goal program in numbers. Each row has an excess: how far it is from holding, at most 0 where it holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints, count_in, extremes
from ucgp.goals.entries import Entries, totals
from ucgp.goals.spreads import Spread
from ucgp.goals.sums import Graph, Sums

HARD = 0  # the rank of a constraint; the goals' priorities have the ranks from 1
MET = 1e-10  # an excess this small beside the size of its terms counts as none
_SUBSETS_KEPT = 16


class Chance(NamedTuple):
    """The random variables that multiply decision variables in a row. Their weights are a run of `parts`."""

    spread: Spread
    parts: Ints
    signs: Floats  # of each weight, or 0 where it may have either


@dataclass(frozen=True, eq=False)
class Excesses:
    graph: Graph
    parts: Sums  # each row's own sum, and then the weights of its random variables
    chances: Mapping[int, Chance]  # by row
    levels: Floats
    equalities: Flags
    ranks: Ints
    weights: Floats
    lower: Floats
    upper: Floats
    zero_allowed: Flags
    _subsets: dict[bytes, Sums] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.ranks)

    @property
    def n_variables(self) -> int:
        return len(self.lower)

    @cached_property
    def owners(self) -> Ints:
        """The row of each part."""
        owners = np.arange(self.parts.size)
        for row, chance in self.chances.items():
            owners[chance.parts] = row
        return owners

    @cached_property
    def signomial(self) -> Flags:
        """The rows with a part that is not linear."""
        bent = self.parts.bent | (self.parts.terms.atoms >= self.n_variables)
        return count_in(self.owners[self.parts.factor_rows], bent, self.size) > 0

    @cached_property
    def multiplied(self) -> Flags:
        """The rows in which a random variable multiplies a decision variable."""
        return np.isin(np.arange(self.size), list(self.chances))

    @cached_property
    def curved(self) -> Flags:
        return np.asarray(self.signomial | self.multiplied)

    @cached_property
    def in_probability(self) -> Flags:
        """The goals whose deviation is a shortfall in probability."""
        return np.asarray(self.multiplied & (self.ranks != HARD))

    @cached_property
    def constants(self) -> Floats:
        parts = self.parts
        return totals(parts.term_rows, parts.terms.coefficients * (parts.degrees == 0), parts.size)[
            : self.size
        ]

    @cached_property
    def linear(self) -> Entries:
        """The coefficients of the rows that are not curved."""
        parts = self.parts
        entries = Entries(parts.factor_rows, parts.terms.atoms, parts.terms.coefficients[parts.factor_terms])
        return entries.where(~self.curved[self.owners[entries.rows]])

    @cached_property
    def divisors(self) -> Flags:
        """The variables that no step may take to zero, because some row may have no value there."""
        found = np.zeros(self.graph.size, bool)
        found[self.parts.terms.atoms[self.parts.terms.powers < 0]] = True
        for _, layer in self.graph.layers:
            if isinstance(layer, Sums):
                found[layer.terms.atoms[layer.terms.powers < 0]] = True
        return found[: self.n_variables]

    @cached_property
    def units(self) -> Floats:
        """For each variable, about the least value at which it matches the constant of one of its rows."""
        parts, count = self.parts, self.n_variables
        direct = parts.terms.atoms < count
        terms, columns = parts.factor_terms[direct], parts.terms.atoms[direct]
        rows = self.owners[parts.factor_rows[direct]]
        degrees = totals(parts.factor_terms, parts.terms.powers, parts.terms.n_terms)[terms]
        coefficients, sizes = abs(parts.terms.coefficients[terms]), abs(self.constants)
        units = np.full(count, np.inf)
        for _ in range(4):
            telling = (sizes[rows] > 0) & (abs(degrees) >= 0.5) & np.isinf(units[columns])
            matches = ((sizes[rows] / coefficients)[telling] ** (1 / degrees[telling])).clip(1e-150, 1e150)
            units = np.minimum(units, extremes(columns[telling], matches, count)[0])
            if (known := np.isfinite(units)).all() or not telling.any():
                break
            # A row with no constant hands the size of its terms on to its other variables.
            sizes = totals(
                rows, coefficients * np.where(known, units, 0.0)[columns] * (degrees == 1), self.size
            )
        units = np.where(np.isfinite(units), units, np.where(np.isfinite(self.upper), self.upper, 1.0))
        return np.asarray(units.clip(self.lower, self.upper))

    def parts_of(self, rows: Flags) -> Sums:
        """`parts`, with those of the other rows left empty."""
        if (found := self._subsets.get(key := rows.tobytes())) is None:
            found = Sums(self.parts.terms.keep_terms(rows[self.owners].take(self.parts.term_rows)))
            if len(self._subsets) < _SUBSETS_KEPT:
                self._subsets[key] = found
        return found

    def linear_values(self, x: Floats) -> Floats:
        """The excesses of the linear rows, and 0 for the others."""
        return np.asarray(self._linear_matrix @ x + self.constants * ~self.curved)

    @cached_property
    def _linear_matrix(self) -> Any:
        return self.linear.matrix((self.size, self.n_variables))

    def bulks(self, x: Floats) -> Floats:
        """The size of each row's terms."""
        sizes = abs(self.parts.term_values(self.graph.nodes(x)))
        return totals(self.owners, totals(self.parts.term_rows, sizes, self.parts.size), self.size)

    def deviations(self, excesses: Floats) -> Floats:
        return np.where(self.equalities, abs(excesses), np.maximum(excesses, 0.0))
