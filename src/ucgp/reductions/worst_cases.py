"""Writes each row that holds robust intervals once for each of some cases. The design needs no inverse.

A case's deviations are inputs, so that other cases, and other points of a sweep, need no new compilation.
"""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.intervals import IntervalUses, Ranged, places_among
from ucgp.algebra.operations import Bracket, Maximum, Minimum, Operation, Power, Whole
from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.recorder import AnySymbol
from ucgp.algebra.segments import Ints, distinct, spans, starts_of
from ucgp.algebra.symbols import Input, Symbol, SymbolTable
from ucgp.algebra.terms import Terms
from ucgp.expressions.powers import Algebra
from ucgp.reductions.added_rows import origins_with, with_inequalities


class RobustUses(NamedTuple):
    """Each pair of a row and an interval's element in it has a deviation of its own."""

    rows: Ints  # that hold intervals, numbered as in `Problem`
    starts: Ints  # of each one's deviations
    atoms: Ints  # by deviation


class Cases(NamedTuple):
    problem: Problem  # without intervals
    origins: Ints
    deviations: Input
    places: tuple[Ints, Ints]  # of each of its elements: the case, and the deviation


def ends_of(table: SymbolTable, atoms: Ints) -> tuple[Terms, Terms]:
    """The lo and the hi of these elements of intervals."""
    ends = np.empty((2, len(atoms)), np.int64)
    for symbol, where, elements in table.split(atoms):
        assert isinstance(symbol, Ranged)
        ends[:, where] = [own.symbol.first + own.elements[elements] for own in (symbol.lo, symbol.hi)]
    return Terms.of_atoms(ends[0]), Terms.of_atoms(ends[1])


def with_cases(problem: Problem, uses: RobustUses, counts: Ints) -> Cases:
    """`counts` is by row. A constraint's first case takes its place; an objective is its worst case."""
    assert problem.stochastic is not None
    owners = np.arange(len(counts)).repeat(counts)
    cases = np.arange(len(owners)) - starts_of(counts)[owners]
    lengths = np.diff(uses.starts)[owners]
    places = spans(uses.starts[owners], lengths)[0]
    copier = _Copier(problem, np.arange(len(owners)).repeat(lengths), uses.atoms[places])

    rows, first = uses.rows[owners], problem.objectives.size
    written = Terms.joined([problem.objectives, problem.constraints]).take(rows)
    copies = copier.copied(written, np.arange(len(owners)))
    objectives = problem.objectives
    for row in uses.rows[uses.rows < first].tolist():
        objectives = objectives.patched(
            np.array([row]), copier.worst_of(copies.take((rows == row).nonzero()[0]))
        )
    own, added = (((cases == 0) == is_first) & (rows >= first) for is_first in (True, False))
    crisp = replace(
        problem,
        symbols=tuple(copier.symbols.values()),
        inputs=(*problem.inputs, copier.deviations),
        objectives=objectives,
        constraints=problem.constraints.patched(rows[own] - first, copies.take(own.nonzero()[0])),
        stochastic=problem.stochastic._replace(intervals=()),
    )
    names = problem.row_names()
    longer = with_inequalities(
        crisp,
        [names[row] for row in rows[added].tolist()],
        copies.take(added.nonzero()[0]),
        np.full(added.sum(), NO_LEVEL),
    )
    origins = origins_with(problem, rows[added] - first)
    return Cases(longer, origins, copier.deviations, (cases.repeat(lengths), places))


class _Copier:
    """Each pair of a copy and an interval's element gets a value of its own."""

    def __init__(self, problem: Problem, copies: Ints, atoms: Ints):
        self.symbols: dict[int, Symbol] = {symbol.first: symbol for symbol in problem.symbols}
        self.uses, self.pairs = IntervalUses(SymbolTable(problem.symbols)), (copies, atoms)
        size, (lo, hi) = len(atoms), ends_of(self.uses.table, atoms)
        self.deviations = self._added(Input("the deviations", np.zeros(size)))
        shares = (self.deviations.terms() + Terms.constant(np.ones(size))).scaled(np.full(size, 0.5))
        ratios = self._added(Power("an interval", size, [hi * lo.raised(np.full(size, -1.0)), shares]))
        self.values = self._added(_Case(self.uses.table, atoms, lo * ratios.terms()))

    def _added(self, symbol: AnySymbol) -> AnySymbol:
        self.symbols[symbol.numbered().first] = symbol
        return symbol

    def copied(self, sums: Terms, copies: Ints) -> Terms:
        """Each sum at the values of its copy."""
        factors = self.uses.holding(sums.atoms).nonzero()[0]
        owners, atoms = copies[sums.factor_elements()[factors]], sums.atoms.copy()
        for symbol, where, elements in self.uses.table.split(sums.atoms[factors]):
            if isinstance(symbol, Operation):
                firsts, which = distinct(owners[where], elements)
                twin = self._twin(symbol, elements[firsts], owners[where[firsts]])
                atoms[factors[where]] = twin.first + which
            else:
                places = places_among(*self.pairs, owners[where], symbol.first + elements)
                atoms[factors[where]] = self.values.first + places
        return sums.with_atoms(atoms)

    def _twin(self, function: Operation, elements: Ints, copies: Ints) -> Symbol:
        twin = copy.copy(function)
        twin.arguments = tuple(self.copied(operand, copies) for operand in function.operands(elements))
        twin.size, twin.shape, twin.sources = len(elements), (len(elements),), tuple(self.symbols.values())
        if isinstance(twin, Bracket):
            twin.may_be_negative = twin.may_be_negative[elements]
        return self._added(twin)

    def worst_of(self, cases: Terms) -> Terms:
        """Terms without intervals stay outside, and gains take their least, so that a GP stays one."""
        if cases.size == 1:
            return cases
        known = SymbolTable(self.symbols.values()).places(cases.atoms) < len(self.uses.table.symbols)
        varies = cases.terms_with(~known)
        parts, algebra = cases.keep_terms(varies), Algebra(self.symbols)
        operands = [parts.take(np.array([case])) for case in range(cases.size)]
        if (parts.coefficients < 0).all():
            worst = -algebra.extreme(Minimum, [-own for own in operands])
        else:
            worst = algebra.extreme(Maximum, operands)
        self.symbols = algebra.symbols
        return cases.keep_terms(~varies).take(np.zeros(1, np.int64)) + worst


class _Case(Whole):
    """Values of intervals, which keep their names in messages."""

    def __init__(self, table: SymbolTable, atoms: Ints, values: Terms):
        super().__init__("an interval", len(atoms), [values])
        self.names = [table.label(atom) for atom in atoms.tolist()]

    def label(self, index: int) -> str:
        return self.names[index]
