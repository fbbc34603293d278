"""What the transforms start from, and the rows that they hand on to each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ucgp._core.algebra.division import ROLES
from ucgp.algebra.operations import Operation, Whole
from ucgp.algebra.segments import Flags, Ints
from ucgp.algebra.stochastic import Stochastic
from ucgp.algebra.symbols import DECISION, SIGNED, Decision, Input, Shape, Symbol, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.algebra.text import Names

NO_LEVEL = -1
_DOMAIN, _SIZE = attrgetter("domain"), attrgetter("size")


@dataclass(frozen=True, eq=False)
class Problem:
    """A model as flat arrays. Its rows are numbered with the objectives first, then the constraints."""

    symbols: tuple[Symbol, ...]  # each after those that it depends on
    inputs: tuple[Input, ...]
    decisions: tuple[Decision, ...]  # in the order of the program's columns
    blocks: tuple[tuple[str, Shape], ...]  # the names of the rows
    objectives: Terms  # each to be minimised
    sense: float  # -1 where the user maximises the negative of the objective
    weights: Symbol | None  # one an objective, where there are several
    constraints: Terms  # each <= 0 or == 0
    equalities: Flags
    levels: Symbol | None
    row_levels: Ints  # each row's place in `levels`, or NO_LEVEL
    limited: tuple[int, ...] = ()  # objectives, each added to one of the last constraints once it is crisp
    stochastic: Stochastic | None = None

    # No fields: these follow from `decisions`.
    n_variables = 0
    has_domains = False  # some variable is discrete, or may be negative

    def __post_init__(self) -> None:
        own = self.decisions
        vars(self).update(n_variables=sum(map(_SIZE, own)), has_domains=any(map(_DOMAIN, own)))

    @cached_property
    def is_discrete(self) -> bool:
        return any(block.size and block.domain and block.domain.is_discrete for block in self.decisions)

    @property
    def is_all_discrete(self) -> bool:
        return all(block.domain and block.domain.is_discrete for block in self.decisions)

    def weighted(self, objectives: Terms) -> Terms:
        """The one sum that a solve minimises, from the objectives in any form."""
        if not self.weights:
            return objectives
        objectives = objectives * self.weights.terms()
        return objectives.with_starts(objectives.starts[[0, -1]])

    def row_names(self) -> Names:
        return Names(self.blocks)

    def variable_names(self) -> Names:
        return Names((block.name, block.shape) for block in self.decisions)

    def row_titles(self) -> Names:
        return RowTitles(self)

    def differences_dividing(self) -> list[str]:
        """The divisors that a design could make negative, were they not held positive."""
        table = SymbolTable(self.symbols)

        def has_either_sign(sums: Terms) -> bool:
            odd = sums.atoms[sums.powers % 2 != 0]
            return self.has_domains and bool(table.any_has(odd, SIGNED | DECISION))

        return [
            symbol.name
            for symbol, sums in self._divisors(whole_powers=True)
            if isinstance(symbol, Whole) and ((sums.coefficients < 0).any() or has_either_sign(sums))
        ]

    def has_poles(self) -> bool:
        """Whether a design could make a divisor zero."""
        table = SymbolTable(self.symbols)
        return any(
            symbol.traits & SIGNED
            or (sums.coefficients < 0).any()
            or table.any_has(sums.atoms, SIGNED | DECISION)
            for symbol, sums in self._divisors(whole_powers=False)
        )

    def _divisors(self, whole_powers: bool) -> Iterator[tuple[Operation, Terms]]:
        """The functions of variables that stand under a negative power, each with its first argument."""
        inside = [own for symbol in self.symbols if isinstance(symbol, Operation) for own in symbol.arguments]
        sums = [own for own in (self.objectives, self.constraints, *inside) if isinstance(own, Terms)]
        atoms = [own.atoms[(own.powers < 0) & ((own.powers % 1 == 0) | (not whole_powers))] for own in sums]
        for symbol, _, elements in SymbolTable(self.symbols).split(np.concatenate(atoms)):
            if isinstance(symbol, Operation) and symbol.traits & DECISION:
                yield symbol, symbol.operands(elements)[0]


class RowTitles(Names):
    """The names of a problem's rows as a message uses them."""

    def __init__(self, problem: Problem):
        super().__init__(problem.blocks)
        self.problem = problem

    def name(self, index: int) -> str:
        if index >= self.problem.objectives.size:
            return f"constraint {super().name(index)}"
        return f"objective {super().name(index)}" if self.problem.weights else "the objective"


class RowType(IntEnum):
    OBJECTIVE = 0  # to be minimised
    LESS = 1  # <= 0
    EQUAL = 2  # == 0
    # exp of this row against the next one, which is a LIMIT
    EXP_BELOW = 3
    EXP_ABOVE = 4
    EXP_EQUAL = 5
    LIMIT = 6  # one term, negated after EXP_ABOVE
    # Pr{this row + the sum of weight * gamma(shape, 1) <= 0} >= odds / (1 + odds). Pairs of a WEIGHT and a
    # SHAPE follow, and then the ODDS, each of one term.
    GAMMA = 7
    WEIGHT = 8
    SHAPE = 9
    ODDS = 10


# By kind: how the row is divided, and 1 where it gains from a low value, -1 from a high one.
_KINDS = {
    RowType.OBJECTIVE: ("objective", 1),
    RowType.LESS: ("inequality", 1),
    RowType.EQUAL: ("equality", 0),
    RowType.EXP_BELOW: ("function", 1),
    RowType.EXP_ABOVE: ("function", -1),
    RowType.EXP_EQUAL: ("function", 0),
    RowType.LIMIT: ("positive_part", -1),
    RowType.GAMMA: ("divided_function", 1),
    RowType.WEIGHT: ("divided_part", 1),
    RowType.SHAPE: ("shape", 0),
    RowType.ODDS: ("positive_part", 1),
}
KIND_ROLES = np.array([ROLES[_KINDS[kind][0]] for kind in RowType])
KIND_SIDES = np.array([_KINDS[kind][1] for kind in RowType], float)


class ModelRows(NamedTuple):
    terms: Terms
    kinds: Ints
    owners: Ints  # the problem's row that each one serves

    def take(self, chosen: Ints) -> "ModelRows":
        return ModelRows(self.terms.take(chosen), self.kinds[chosen], self.owners[chosen])

    @staticmethod
    def joined(parts: Sequence["ModelRows"]) -> "ModelRows":
        return ModelRows(
            Terms.joined([part.terms for part in parts]),
            np.concatenate([part.kinds for part in parts]),
            np.concatenate([part.owners for part in parts]),
        )
