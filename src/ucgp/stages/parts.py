"""Compiles some rows of a problem for one scenario, and runs that tape over all the scenarios.

The random variables become inputs with the same atoms, so a scenario is what a point is to a sweep.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucgp._core.tape.frame import Points
from ucgp._core.tape.queries import FITTING, classify
from ucgp.algebra.problem import NO_LEVEL, Problem
from ucgp.algebra.segments import Flags, Floats, Ints, count_in
from ucgp.algebra.symbols import (
    DECISION,
    EXPONENT,
    RANDOM,
    SIGNED,
    UNCERTAIN,
    Decision,
    Function,
    Input,
    Symbol,
    SymbolTable,
    Values,
    at,
    with_sources,
)
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.reductions.compiled import Compiled, Variant
from ucgp.reductions.objectives import Aim, Form
from ucgp.solving.patterns import Patterns
from ucgp.solving.programs import bounds_at
from ucgp.stages.blocks import Block, Columns, Pattern, with_bounds_as_rows

MOST_SCENARIO_TERMS = 20_000_000  # scenarios times the terms of one; each takes about 100 bytes
_VARIANT = Variant(Aim.BEST_OF_ANY_SIGN, in_full=True)  # a scenario may lose where the mean gains
_WRITTEN_TOLERANCE = 1e-6  # of a row as it was written, as a share of the size of its terms


Views = dict[int, tuple[int, slice]]  # by an input's first atom: the model's symbol, and its elements there


class Compilation(NamedTuple):
    """The blocks of some scenarios."""

    blocks: list[Block]
    compiled: list[Compiled]  # of each block
    given: Values
    size: int
    error: ModelError | None  # why some scenario is in no block

    @property
    def may_mislead(self) -> bool:
        """Whether a program tells less than the rows as written, by stand-ins in a signomial or by zeros."""
        return self.may_hide_zeros or any(
            own.is_reformulated and (block.pattern.has_gains or not block.pattern.is_geometric)
            for block, own in zip(self.blocks, self.compiled, strict=True)
        )

    @property
    def may_hide_zeros(self) -> bool:
        """Whether a row could hold as 0 <= 0, which a program that divides by one side never sees."""
        return any(map(_may_vanish_whole, self.compiled))

    @property
    def valueless(self) -> Flags:
        found = np.ones(self.size, bool)
        for block in self.blocks:
            found[block.scenarios] = False
        return found


class Written(NamedTuple):
    """A part's rows as they were written. Arrays have the scenarios last."""

    objectives: Floats
    costs: Floats  # their weighted sum
    excess: Floats  # by constraint
    bulk: Floats  # the size of its terms

    @property
    def holds(self) -> Flags:
        return np.asarray((self.excess <= _WRITTEN_TOLERANCE * self.bulk).all(axis=0) & ~np.isnan(self.costs))

    @property
    def margins(self) -> Floats:
        """By constraint, its excess over half its size. Near 0 that is the logarithm of its sides' ratio."""
        with np.errstate(all="ignore"):
            shares = np.where(self.excess == 0, -2.0 * (self.bulk == 0), 2 * self.excess / self.bulk)
        return np.where(np.isnan(shares), np.inf, shares)


class Part:
    """An objective and some constraints. `problem` has the first stage's variables first."""

    def __init__(self, problem: Problem, rows: Ints, first: int, varies: Flags, views: Views | None = None):
        self.problem = problem
        self.rows = rows  # the model's number of each of the problem's rows
        self.first = first  # how many variables the first stage has
        self.varies = varies  # by row: whether it holds a random variable
        self.patterns = Patterns(problem, Compiled)
        self.views = {symbol.first: (symbol.first, slice(None)) for symbol in problem.inputs} | (views or {})

    def inputs(self, given: Values) -> Values:
        """Those of the model's values that it reads."""
        return {own: given[first][rows] for own, (first, rows) in self.views.items() if first in given}

    @property
    def size(self) -> int:
        """About how many numbers one scenario takes."""
        functions = [own for own in self.problem.symbols if isinstance(own, Function)]
        inside = sum(own.n_terms for each in functions for own in each.arguments if isinstance(own, Terms))
        return int(self.problem.objectives.n_terms + self.problem.constraints.n_terms + inside)

    def compile(self, given: Values, count: int) -> Compilation:
        """`given` has a column for each scenario, or one for all."""
        given = self.inputs(given)
        found, errors = Compilation([], [], given, count, None), list[ModelError]()

        def attempt(compiled: Compiled, rows: Ints | slice) -> Flags | None:
            scenarios, unfit = np.arange(count)[rows], None
            if count > 1:
                unfit = classify(Points(compiled.context.tape, at(given, rows), len(scenarios)))[0] != FITTING
                rows, scenarios = (scenarios[~unfit],) * 2 if unfit.any() else (rows, scenarios)
            if len(scenarios):
                check_size(count, compiled.n_terms)
                found.blocks.append(self._block(compiled, at(given, rows), scenarios))
                found.compiled.append(compiled)
            return unfit if unfit is not None and unfit.any() else None

        self.patterns.cover(given, count, attempt, errors.append, _VARIANT)
        if errors and not found.blocks:
            raise errors[0]
        return found._replace(error=errors[0]) if errors else found

    def designs(self, found: Compilation) -> list[Columns]:
        """The first stage, as each pattern has it."""
        return [_columns(compiled, found.given).take(np.arange(self.first)) for compiled in found.compiled]

    def written(self, found: Compilation, x: Floats, recourse: Floats) -> Written:
        """In every scenario, at this design and this recourse."""
        compiled, count = found.compiled[0], self.problem.objectives.size
        sums = Terms.joined([compiled.crisp.objectives, compiled.crisp.constraints])
        excess, bulk = compiled.context.measure(sums, found.given | self.variables(x, recourse))
        if excess.shape[1] < found.size:
            excess, bulk = excess.repeat(found.size, axis=1), bulk.repeat(found.size, axis=1)
        if found.error is not None:
            excess[:, found.valueless] = np.nan
        objectives, excess = excess[:count], excess[count:]
        if self.problem.equalities.any():
            excess[self.problem.equalities] = abs(excess[self.problem.equalities])
        costs = objectives[0]
        if (weights := self.problem.weights) is not None:
            costs = compiled.evaluate(weights.terms(), at(found.given, 0))[:, 0] @ objectives
        return Written(objectives, costs, excess, bulk[count:])

    def variables(self, x: Floats, recourse: Floats) -> Values:
        first = by_block(self.problem.decisions, x[:, None])
        return first | by_block(self.problem.decisions[len(first) :], recourse)

    def _block(self, compiled: Compiled, given: Values, scenarios: Ints) -> Block:
        objective, numbers = compiled.objective, compiled.division.coefficients
        if objective.offset is not None:
            numbers = Terms.joined([numbers, objective.offset.terms()])
        values = np.broadcast_to(compiled.evaluate(numbers, given), (numbers.size, len(scenarios)))
        offsets = np.zeros(len(scenarios)) if objective.offset is None else values[-1].copy()
        logs = np.log(abs(values[objective.form is Form.CONSTANT : compiled.n_terms]))
        if objective.form is Form.RECIPROCAL:
            logs[0] *= -1
        pattern = self._pattern(compiled, _columns(compiled, given))
        return with_bounds_as_rows(Block(pattern, logs, scenarios, offsets))

    def _pattern(self, compiled: Compiled, columns: Columns) -> Pattern:
        program, form = compiled.program, compiled.objective.form
        powers, atoms, offsets, _, _ = program.compressed_exponents
        starts, signs = compiled.division.exponents.starts, np.sign(program.coefficients)
        if form is Form.RECIPROCAL:
            powers, signs[0] = np.append(-powers[: offsets[1]], powers[offsets[1] :]), -1.0
        rows = Terms(starts, signs, offsets, atoms, powers)
        if form is Form.CONSTANT:
            rows = rows.keep_terms(np.arange(rows.n_terms) > 0)
        return Pattern(
            rows,
            self.first,
            columns.take(np.arange(self.first, columns.size)),
            program.equalities,
            self.rows[compiled.owners],
            self.varies[compiled.owners],
            dict(program.functions),
            compiled.objective.scale if form is Form.LOGARITHM else 0.0,
            columns.are_positive,
            1 + self.problem.constraints.size,
        )


def by_block(blocks: Sequence[Decision], values: Floats) -> Values:
    """For as many of the blocks as `values`, which has their elements end to end, reaches."""
    found, start = {}, 0
    for block in blocks:
        if start + block.size > len(values):
            break
        found[block.first], start = values[start : start + block.size], start + block.size
    return found


def check_size(scenarios: int, terms: int) -> None:
    if scenarios * terms > MOST_SCENARIO_TERMS:
        raise ModelError(
            f"{scenarios:,} scenarios of {terms:,} terms each are past the limit of "
            f"{MOST_SCENARIO_TERMS:,} for scenarios times terms; use fewer scenarios or samples"
        )


def drawn_part(
    model: Problem,
    table: SymbolTable,
    variables: tuple[Sequence[Decision], Sequence[Decision]],
    objectives: Terms | None,
    rows: Ints,
    constraints: Terms,
    varies: Flags,
) -> Part:
    """`rows` numbers the constraints as `model` does, with 0 for one that the objective has brought."""
    first, recourse = variables
    weights = None if objectives is None else model.weights
    objectives = Terms.constant(np.zeros(1)) if objectives is None else objectives
    uses = table.split(np.append(objectives.atoms, constraints.atoms))
    read = [symbol for symbol, _, _ in uses]
    needed = {symbol.first for symbol in with_sources([*read, *first, *recourse])}
    if weights is not None:
        needed |= {weights.first, *(own.symbol.first for own in weights.arguments[:1])}  # type: ignore[attr-defined]
    extra = [block for block in first if block not in model.decisions]
    symbols = [as_given(symbol) for symbol in (*model.symbols, *extra) if symbol.first in needed]
    views = {}
    if not any(isinstance(symbol, Function) and symbol.traits & UNCERTAIN for symbol in read):
        # Each of an array's rows may be a part of its own, which should not carry the whole array's draws.
        for symbol, _, elements in uses:
            if (
                symbol.traits & UNCERTAIN
                and symbol.size > 1
                and (low := int(elements.min())) == elements.max()
            ):
                given = Input(symbol.label(low), np.ones(()))
                given.first, views[symbol.first + low] = (
                    symbol.first + low,
                    (symbol.first, slice(low, low + 1)),
                )
                symbols = [given if own.first == symbol.first else own for own in symbols]
    numbers = np.append(np.arange(objectives.size), rows)
    names = model.row_names()
    problem = Problem(
        symbols=tuple(symbols),
        inputs=tuple([symbol for symbol in symbols if isinstance(symbol, Input)]),
        decisions=(*first, *recourse),
        blocks=tuple([(names[row], ()) for row in numbers.tolist()]),
        objectives=objectives,
        sense=model.sense,
        weights=weights,
        constraints=constraints,
        equalities=np.append(np.zeros(model.objectives.size, bool), model.equalities)[rows],
        levels=None,
        row_levels=np.full(len(numbers), NO_LEVEL),
    )
    return Part(problem, numbers, sum(block.size for block in first), varies[numbers], views)


def as_given(symbol: Symbol) -> Symbol:
    """What a symbol is once the draw is known."""
    if not symbol.traits & UNCERTAIN:
        return symbol
    if not isinstance(symbol, Function):
        given = Input(symbol.name, np.ones(symbol.size), symbol.shape)
        given.shape, given.first = symbol.shape, symbol.first
        return given
    twin = copy.copy(symbol)
    twin.traits &= ~(UNCERTAIN | RANDOM)
    if not twin.traits & DECISION:
        twin.traits = twin.traits & ~EXPONENT | SIGNED
    return twin


def _columns(compiled: Compiled, given: Values) -> Columns:
    program = compiled.program
    lower, upper = bounds_at(compiled, at(given, 0))
    return Columns(lower, upper, program.zero_allowed, dict(program.domains))


def _may_vanish_whole(compiled: Compiled) -> bool:
    if not compiled.zeros_allowed:
        return False
    rows = compiled.undivided.signed().terms
    vanishing = rows.terms_with(np.isin(rows.atoms, compiled.may_be_zero) & (rows.powers > 0))
    firm = count_in(rows.term_elements(), ~vanishing & (rows.coefficients != 0), rows.size)
    small, large = (count_in(rows.term_elements(), rows.coefficients == side, rows.size) for side in (1, -1))
    return bool(((firm == 0) & (small > 0) & (large > 0))[1:].any())
