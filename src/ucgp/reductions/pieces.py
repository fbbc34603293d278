"""A smooth piece of a model: its rows, and margins that keep a design off each kink and each domain's edge.

It has no inverse: a design of a piece is one of the model.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ucgp.algebra.operations import Extreme, Operation, Whole
from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Floats, Ints
from ucgp.algebra.symbols import DECISION, FUNCTION, SIGNED, Values
from ucgp.algebra.terms import Terms
from ucgp.reductions.context import CompileContext
from ucgp.reductions.descent_rows import HARD, CompiledRows

NO_KINK = -1


class Piece(NamedTuple):
    design: Floats  # says which argument leads in each maximum and minimum, and sizes the margins
    share: float  # of the size of its terms, by which a border is kept clear
    crossed: tuple[int, int] = (NO_KINK, 0)  # a function's atom, and the argument that is to lead there


class Borders(NamedTuple):
    """Sums that are positive inside the piece."""

    terms: Terms
    kinks: Ints  # borders x 2: what `crossed` must be to get to the other side


class CompiledPiece(CompiledRows):
    """Its rows are the constraints, the borders, and then the objective."""

    def __init__(self, problem: Problem, context: CompileContext, piece: Piece):
        super().__init__(problem, context, np.full(problem.constraints.size, HARD))
        objective = problem.weighted(self.crisp.objectives)
        values = self.at_design(context.given, piece.design[None])
        found = list(_borders(context, Terms.joined([objective, self.crisp.constraints]), values, piece))
        self.borders = Borders(
            Terms.joined([Terms.constant(np.empty(0)), *(own.terms for own in found)]),
            np.concatenate([np.empty((0, 2), np.int64), *(own.kinks for own in found)]),
        )
        margins = piece.share * np.nan_to_num(context.measure(self.borders.terms, values)[1][:, 0], posinf=0)
        ranks = np.append(np.full(problem.constraints.size + len(margins), HARD), 1)
        further = Terms.joined([Terms.constant(margins) - self.borders.terms, objective])
        self._link(further, ranks, 1, Terms.constant(1.0 * ranks), np.ones(len(ranks)))


def _borders(context: CompileContext, rows: Terms, values: Values, piece: Piece) -> Iterator[Borders]:
    table = context.table
    for function, elements, operands in _functions_under(context, rows):
        if isinstance(function, Extreme):
            yield _kinks(context, function.side, function.first + elements, operands, values, piece)
        elif isinstance(function, Whole) and function.opcode == Whole.opcode and not function.traits & SIGNED:
            base = operands[0]
            value, size = (own[:, 0] for own in context.measure(base, values))
            signed = table.having(base.atoms, SIGNED) & table.having(base.atoms, DECISION)
            may_vanish = np.flatnonzero((value < size) | base.elements_with(signed))
            yield Borders(base.take(may_vanish), np.full((len(may_vanish), 2), NO_KINK))


def _functions_under(context: CompileContext, rows: Terms) -> Iterator[tuple[Operation, Ints, list[Terms]]]:
    """The functions of variables that the rows read at any depth, each element once."""
    table, atoms, seen = context.table, rows.atoms, rows.atoms[:0]
    while len(atoms := np.setdiff1d(atoms[table.having(atoms, FUNCTION)], seen)):
        seen, inner = np.append(seen, atoms), [seen[:0]]
        for function, _, elements in table.split(atoms):
            if isinstance(function, Operation) and function.traits & DECISION:
                operands = context.operands(function, elements)
                inner += [operand.atoms for operand in operands]
                yield function, elements, operands
        atoms = np.concatenate(inner)


def _kinks(
    context: CompileContext, side: int, atoms: Ints, operands: list[Terms], values: Values, piece: Piece
) -> Borders:
    """The lead of each function's leading argument over each of its others."""
    count, arguments = len(atoms), Terms.joined(operands)
    leaders = (side * context.evaluate(arguments, values)).reshape(-1, count).argmax(axis=0)
    leaders[atoms == piece.crossed[0]] = piece.crossed[1]
    rivals, elements = (np.arange(len(operands))[:, None] != leaders).nonzero()
    leads = arguments.take(leaders[elements] * count + elements) - arguments.take(rivals * count + elements)
    leads = (leads if side > 0 else -leads).simplified()
    varying = np.flatnonzero(leads.elements_with(context.table.having(leads.atoms, DECISION)))
    return Borders(leads.take(varying), np.c_[atoms[elements], rivals][varying])
