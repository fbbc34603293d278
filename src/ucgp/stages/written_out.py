"""Scenarios written out as an ordinary problem, for `run` to solve, check and repair.

A signomial program can mislead where its rows as written do not: its terms may cancel, its stand-ins for
functions may run away, and it hides convexity and zeros.
This costs more than blocks do, so it serves few scenarios.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.operations import Bracket, Operation
from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.symbols import Decision, Input, Pick, Symbol, SymbolTable, Values
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.expressions.leaves import Variable
from ucgp.reductions.compiled import Compiled
from ucgp.solving.answers import Sections
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.patterns import Patterns
from ucgp.solving.request import Call, Request
from ucgp.solving.run import run
from ucgp.stages.extensive import Optimum
from ucgp.stages.parts import Compilation, Part, by_block

MOST_WRITTEN_TERMS = 3000  # scenarios times terms; the repair's descent works on dense matrices


class Copied(NamedTuple):
    """A part in some scenarios. With `weights`, its objective counts."""

    part: Part
    scenarios: Ints
    weights: Floats | None


class Tail(NamedTuple):
    level: float
    may_be_negative: bool


def solve_written_out(
    exact: Part | None,
    copies: Sequence[Copied],
    given: Values,
    drawn: Values,
    tail: Tail | None,
    request: Request,
) -> Optimum:
    model = (exact or copies[0].part).problem
    first = list(by_block(model.decisions, np.empty((exact or copies[0].part).first)))
    decisions = [block for block in model.decisions if block.first in first]
    symbols = {symbol.first: symbol for symbol in (model.symbols if exact else ())}
    count, width = model.objectives.size, sum(block.size for block in decisions)
    objectives = model.objectives if exact else Terms.constant(np.zeros(count))
    rows, equalities = ([model.constraints], [model.equalities]) if exact else ([], [])
    for part, scenarios, weights in copies:
        tiling = _Tiling(part, scenarios, part.inputs(drawn))
        symbols |= {symbol.first: symbol for symbol in tiling.symbols}
        decisions += tiling.decisions
        rows.append(tiling.sums(part.problem.constraints))
        equalities.append(np.tile(part.problem.equalities, len(scenarios)))
        if weights is not None:
            costs = tiling.sums(part.problem.objectives)
            if tail is not None:
                costs, ceilings, added = _beyond_threshold(costs, tail)
                symbols |= {block.first: block for block in added}
                decisions, rows = decisions + added, [*rows, ceilings]
                equalities.append(np.zeros(ceilings.size, bool))
            objectives = costs.scaled(weights.repeat(count)).regrouped(costs.term_elements() % count, count)
    constraints = Terms.joined(rows)
    blocks = model.blocks if exact else model.blocks[:count]
    added_rows = constraints.size - (model.constraints.size if exact else 0)
    problem = replace(
        model,
        symbols=tuple(symbols.values()),
        inputs=tuple(symbol for symbol in symbols.values() if isinstance(symbol, Input)),
        decisions=tuple(decisions),
        blocks=(*blocks, ("scenario rows", (added_rows,))),
        objectives=objectives.simplified(),
        sense=1.0,
        constraints=constraints,
        equalities=np.concatenate(equalities),
        row_levels=np.append(
            model.row_levels[: len(model.row_levels) if exact else count], np.full(added_rows, NO_LEVEL)
        ),
    )
    if request.design is not None:
        request = replace(
            request, design=np.append(request.design, np.full(problem.n_variables - width, np.nan))
        )
    call = Call(Patterns(problem, Compiled), _for(problem, given), 1, request)
    found = SolvedPoint(call, run(call))
    return Optimum(found.status, found.objective, found.bound, found.x[:width], (), list)


def best_recourse(part: Part, found: Compilation, x: Floats, request: Request) -> Floats:
    """By scenario, at this design. NaN where none was found."""
    held = {
        first: _held(part.problem, first, values[:, 0])
        for first, values in by_block(part.problem.decisions, x[:, None]).items()
    }
    problem = replace(
        part.problem,
        symbols=tuple(held.get(symbol.first, symbol) for symbol in part.problem.symbols),
        decisions=tuple(held.get(block.first, block) for block in part.problem.decisions),
    )
    call = Call(Patterns(problem, Compiled), found.given, found.size, request, note=_ignore)
    answers = run(call)
    return np.where(answers.solved, answers.table[Sections(call).x][part.first :], np.nan)


def _ignore(error: ModelError) -> None:
    """A scenario that makes no program has no recourse."""


def _held(problem: Problem, first: int, values: Floats) -> Decision:
    block = copy.copy(next(block for block in problem.decisions if block.first == first))
    if block.domain is None:
        values = np.maximum(values, np.finfo(float).tiny ** 0.25)  # a bound cannot hold it at 0
    block.lower, block.upper, block.is_bounded = values, values, True
    block.lower_source = block.upper_source = None
    block.allow_zero(values == 0)
    return block


def _for(problem: Problem, given: Values) -> Values:
    inputs = {symbol.first for symbol in problem.inputs}
    return {first: values for first, values in given.items() if first in inputs}


def _beyond_threshold(costs: Terms, tail: Tail) -> tuple[Terms, Terms, list[Decision]]:
    """What to average for the tail mean, the rows that it needs, and their variables."""
    domain = "real" if tail.may_be_negative else None
    threshold, ceiling = (
        Variable(name, shape, domain=domain)._symbol
        for name, shape in (("threshold", ()), ("ceiling", (costs.size,)))
    )
    each, ceilings = threshold.terms().take(np.zeros(costs.size, int)), ceiling.terms()
    averaged = (ceilings - each.scaled(np.full(costs.size, tail.level))).scaled(
        np.full(costs.size, 1 / (1 - tail.level))
    )
    return averaged, Terms.joined([costs - ceilings, each - ceilings]), [threshold, ceiling]


class _Tiling:
    """A part's symbols, with a copy for each scenario of those that differ between them."""

    def __init__(self, part: Part, scenarios: Ints, drawn: Values):
        self.count, self.table = len(scenarios), SymbolTable(part.problem.symbols)
        self._copies: dict[int, Symbol] = {}
        self.symbols: list[Symbol] = []
        first = by_block(part.problem.decisions, np.empty(part.first))
        for symbol in part.problem.symbols:
            twin: Symbol | None = None
            if symbol.first in drawn:
                twin = Input(symbol.name, drawn[symbol.first][:, scenarios].T.ravel())
            elif isinstance(symbol, Decision) and symbol.first not in first:
                twin = self._variable(symbol)
            elif isinstance(symbol, Operation) and self._varies(symbol):
                twin = self._function(symbol)
            if twin is not None:
                twin.size, twin.shape = symbol.size * self.count, (symbol.size * self.count,)
                self._copies[symbol.first] = twin.numbered()
            self.symbols.append(twin or symbol)
        self.decisions = [own for own in self._copies.values() if isinstance(own, Decision)]

    def sums(self, sums: Terms) -> Terms:
        """For each scenario in turn."""
        shifts, strides = np.zeros((2, sums.n_factors), np.int64)
        for symbol, where, _ in self.table.split(sums.atoms):
            if twin := self._copies.get(symbol.first):
                shifts[where], strides[where] = twin.first - symbol.first, symbol.size
        atoms = (sums.atoms + shifts + np.arange(self.count)[:, None] * strides).ravel()
        return sums.take(np.tile(np.arange(sums.size), self.count)).with_atoms(atoms).with_atoms_combined()

    def _varies(self, function: Operation) -> bool:
        atoms = np.concatenate([own.atoms for own in function.operands(np.arange(function.size))])
        return any(symbol.first in self._copies for symbol, _, _ in self.table.split(atoms))

    def _variable(self, block: Decision) -> Decision:
        twin = copy.copy(block)
        flags: Flags = np.tile(block.zero_allowed, self.count)
        twin.lower, twin.upper, twin.zero_allowed = (
            np.tile(block.lower, self.count),
            np.tile(block.upper, self.count),
            flags,
        )
        twin.lower_source, twin.upper_source = (
            own and Pick(own.symbol, np.tile(own.elements, self.count))
            for own in (block.lower_source, block.upper_source)
        )
        return twin

    def _function(self, function: Operation) -> Operation:
        twin = copy.copy(function)
        twin.arguments = tuple(map(self.sums, function.operands(np.arange(function.size))))
        twin.sources = tuple(self._copies.get(symbol.first, symbol) for symbol in function.sources)
        if isinstance(twin, Bracket):
            twin.may_be_negative = np.tile(twin.may_be_negative, self.count)
        return twin
