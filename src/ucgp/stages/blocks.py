"""The program of one scenario, and the scenarios that share it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.terms import Terms
from ucgp.program.domains import Domain
from ucgp.program.functions import RowFunction

NO_OWNER = -1  # of a row that stands for no constraint, such as a bound


class Columns(NamedTuple):
    """Some variables of a program."""

    lower: Floats
    upper: Floats
    zero_allowed: Flags
    domains: Mapping[int, Domain]

    @staticmethod
    def free(count: int) -> "Columns":
        return Columns(np.zeros(count), np.full(count, np.inf), np.zeros(count, bool), {})

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def are_positive(self) -> bool:
        """Whether each is continuous, and has a logarithm."""
        return not (self.domains or self.zero_allowed.any())

    @property
    def are_bounded(self) -> bool:
        return bool(self.lower.any() or self.upper.min(initial=np.inf) < np.inf)

    def take(self, chosen: Ints) -> "Columns":
        places = enumerate(chosen.tolist()) if self.domains else ()
        domains = {place: self.domains[old] for place, old in places if old in self.domains}
        return Columns(self.lower[chosen], self.upper[chosen], self.zero_allowed[chosen], domains)

    def tiled(self, times: int) -> "Columns":
        if times == 1:
            return self
        domains = {copy * self.size + j: own for j, own in self.domains.items() for copy in range(times)}
        return Columns(
            np.tile(self.lower, times), np.tile(self.upper, times), np.tile(self.zero_allowed, times), domains
        )

    @staticmethod
    def common(views: list["Columns"]) -> "Columns":
        """The same variables in several programs. One may be zero only if no program divides by it."""
        found = views[0]
        for view in views[1:]:
            positive = {column: own for column, own in view.domains.items() if not view.zero_allowed[column]}
            found = found._replace(
                zero_allowed=found.zero_allowed & view.zero_allowed, domains={**found.domains, **positive}
            )
        return found

    @staticmethod
    def joined(parts: list["Columns"]) -> "Columns":
        domains, start = dict[int, Domain](), 0
        for part in parts:
            domains |= {start + column: domain for column, domain in part.domains.items()}
            start += part.size
        lower, upper, zero_allowed = (np.concatenate([part[k] for part in parts]) for k in range(3))
        return Columns(lower, upper, zero_allowed, domains)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Row 0 is a scenario's cost, and may be empty. Each other row is <= 1, or == 1.

    The atoms of `rows` number the first stage and then the `own` variables, which each scenario has anew.
    Its coefficients are only signs.
    """

    rows: Terms
    first: int  # variables in the first stage
    own: Columns
    equalities: Flags
    owners: Ints  # the problem's row behind each
    varies: Flags  # by row: whether it may differ between scenarios
    functions: Mapping[int, RowFunction] = field(default_factory=dict)
    log_scale: float = 0.0  # if not 0, the cost is this times the logarithm of row 0
    is_plain: bool = True  # whether all variables, the first stage too, are positive and continuous
    stated: int = 0  # how many of the first rows are the constraints themselves, and no definition or bound
    derived: dict[str, Any] = field(default_factory=dict, init=False)  # what other modules make of it, once

    @cached_property
    def cost_terms(self) -> int:
        return int(self.rows.starts[1])

    @cached_property
    def has_gains(self) -> bool:
        return bool((self.rows.coefficients[: self.cost_terms] < 0).any())

    @cached_property
    def is_geometric(self) -> bool:
        """Apart from the cost."""
        signs = self.rows.coefficients[self.cost_terms :]
        sums = (self.equalities & (self.rows.counts() > 1)).any()
        return self.is_plain and not self.functions and not sums and not (signs < 0).any()

    @cached_property
    def shared(self) -> Terms:
        """The rows' factors in the first stage."""
        return self.rows.keep_factors(self.rows.atoms < self.first)

    def with_rows(self, rows: Terms, equalities: Flags | bool = False, varies: bool = False) -> "Pattern":
        """With more rows, which stand for no constraint."""
        return replace(
            self,
            rows=Terms.joined([self.rows, rows]),
            equalities=np.append(self.equalities, np.zeros(rows.size, bool) | equalities),
            owners=np.append(self.owners, np.full(rows.size, NO_OWNER)),
            varies=np.append(self.varies, np.full(rows.size, varies)),
        )

    def keeping(self, terms: Flags) -> "Pattern":
        """With only these terms, and without the rows and the own variables that are then empty."""
        rows = self.rows.keep_terms(terms)
        kept = rows.counts() > 0
        kept[0] = True
        places, rows = np.cumsum(kept) - 1, rows.take(kept.nonzero()[0])
        used = np.unique(rows.atoms[rows.atoms >= self.first])
        atoms = np.where(rows.atoms < self.first, rows.atoms, self.first + used.searchsorted(rows.atoms))
        return replace(
            self,
            rows=rows.with_atoms(atoms),
            own=self.own.take(used - self.first),
            equalities=self.equalities[kept],
            owners=self.owners[kept],
            varies=self.varies[kept],
            functions={int(places[row]): own for row, own in self.functions.items() if kept[row]},
        )


class Block(NamedTuple):
    """Scenarios of one pattern. Every array has them last."""

    pattern: Pattern
    logs: Floats  # by term: of the size of its coefficient
    scenarios: Ints  # their numbers
    offsets: Floats  # a constant in each one's cost
    weights: Floats | None = None  # of each one's cost in the objective, if they count in it

    @property
    def size(self) -> int:
        return len(self.scenarios)

    def take(self, chosen: Ints) -> "Block":
        """`chosen` rises."""
        if len(chosen) == self.size:
            return self
        weights = None if self.weights is None else self.weights[chosen]
        logs = self.logs.take(chosen, axis=1)
        return Block(self.pattern, logs, self.scenarios[chosen], self.offsets[chosen], weights)

    def central(self) -> "Block":
        """One scenario in the place of all. In a geometric program, it is served wherever they all are."""
        if self.size == 1:
            return self
        weights = None if self.weights is None else self.weights.sum(keepdims=True)
        logs = self.logs.sum(axis=1, keepdims=True) / self.size
        return Block(self.pattern, logs, self.scenarios[:1], self.offsets[:1], weights)

    def averaged(self) -> "Block":
        """One scenario with the weighted sum of the costs, which must hold no own variable."""
        weights = np.asarray(self.weights)
        total = weights.sum(keepdims=True)
        logs = np.log(np.exp(self.logs) @ weights / total)[:, None]
        if self.pattern.log_scale:
            logs = (self.logs @ weights / total)[:, None]
        return Block(self.pattern, logs, self.scenarios[:1], self.offsets @ weights / total, total)

    def with_constant_logs(self, pattern: Pattern, logs: Floats) -> "Block":
        """For a pattern with more terms, which are the same in every scenario."""
        return self._replace(pattern=pattern, logs=np.vstack([self.logs, logs[:, None].repeat(self.size, 1)]))


def single_block(first: int, cost: Terms | None, rows: Terms, logs: Floats, own: int = 0) -> Block:
    """One scenario of inequalities. `logs` is for the terms of the cost, and then for those of the rows."""
    count = 1 + rows.size
    pattern = Pattern(
        Terms.joined([Terms.constant(np.zeros(1)).simplified() if cost is None else cost, rows]),
        first,
        Columns.free(own),
        np.zeros(count, bool),
        np.full(count, NO_OWNER),
        np.zeros(count, bool),
    )
    return Block(pattern, logs[:, None], np.zeros(1, int), np.zeros(1), None if cost is None else np.ones(1))


def with_bounds_as_rows(block: Block) -> Block:
    """Those of the own variables. Only one with a domain keeps its bounds."""
    pattern, own = block.pattern, block.pattern.own
    if not own.are_bounded:
        return block
    rows, logs, equalities = bound_rows(own, pattern.first)
    free, kept = Columns.free(own.size), list(own.domains)
    free.lower[kept], free.upper[kept] = own.lower[kept], own.upper[kept]
    own = own._replace(lower=free.lower, upper=free.upper)
    return block.with_constant_logs(replace(pattern.with_rows(rows, equalities), own=own), logs)


def bound_rows(columns: Columns, first_atom: int) -> tuple[Terms, Floats, Flags]:
    """For the columns without a domain: the rows, their logs, and which are equalities."""
    plain = np.ones(columns.size, bool)
    plain[list(columns.domains)] = False
    fixed = columns.lower == columns.upper
    low = (plain & (columns.lower > 0) & ~fixed).nonzero()[0]
    high = (plain & (columns.upper < np.inf)).nonzero()[0]
    powers = np.append(np.full(len(low), -1.0), np.ones(len(high)))
    rows = Terms.of_atoms(first_atom + np.append(low, high)).raised(powers)
    logs = -powers * np.log(np.append(columns.lower[low], columns.upper[high]))
    return rows, logs, np.append(np.zeros(len(low), bool), fixed[high])


def monomials(exponents: Floats, atoms: Ints | None = None) -> Terms:
    """A term for each row of a dense matrix, whose columns are these atoms."""
    terms, columns = exponents.nonzero()
    count = len(exponents)
    offsets = terms.searchsorted(np.arange(count + 1))
    found = columns if atoms is None else atoms[columns]
    return Terms(np.arange(count + 1), np.ones(count), offsets, found, exponents[terms, columns])
