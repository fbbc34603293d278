"""Rearranges `sum <= 0` and `sum == 0` into a program's rows, as a geometric program wherever that can be.

Each row is divided by one term, its pivot, which then is the 1 on the right. Every coefficient of the
program is therefore minus the quotient of two of the rows' own.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from ucgp.algebra.problem import Kind, Rows
from ucgp.algebra.segments import Flags, Floats, Ints, count_in, starts_of
from ucgp.algebra.symbols import DECISION, Pick, Symbol
from ucgp.algebra.terms import Terms
from ucgp.reductions.context import Coefficients, CompileContext

# Numbers that follow the rows' coefficients, to serve as numerators and pivots.
FIXED = np.array([1.0, -1.0, 2.0, -1e-30, 1e-30])
ONE, UNDIVIDED, TWO, ALMOST_ZERO, ALMOST_ZERO_NEGATED = range(-len(FIXED), 0)
_SMALLEST = 5e-324


class Form(Enum):
    """How the program's objective stands for the model's, apart from a constant."""

    DIRECT = 0
    RECIPROCAL = 1  # of the one term that is maximised
    EPIGRAPH = 2  # 1/T, with a last row for T + costs <= revenue; valid where the best T is positive


@dataclass(frozen=True, eq=False)
class Arrangement:
    numbers: Symbol  # the rows' own coefficients
    varies: Flags  # which of them depend on inputs
    pattern: Terms  # the program's terms, by row
    numerators: Ints
    pivots: Ints
    equalities: Flags
    exp_rows: Ints
    gamma_rows: Ints
    shaped: Ints  # the terms that multiply a gamma variable
    shapes: Ints  # and where among the numbers its shape is
    negated: Ints  # the terms whose pivot is on their own side of the row
    owners: Ints
    impossible: Flags  # the rows that no point satisfies, whatever their size
    form: Form
    offset: int | None  # where among the numbers the objective's constant is, if it was left out
    trivial: bool  # whether the objective is nothing but that constant
    divisors: Ints  # the atoms that cannot be zero
    undivided: Rows  # each distinct term with its sign


class _Layout:
    """The rows' distinct terms, with the signs that they have at the point compiled for."""

    def __init__(self, context: CompileContext, rows: Rows, zero_allowed: Ints):
        terms = rows.terms.with_atoms_combined()
        outer = context.table.having(terms.atoms, DECISION)
        self.pattern, numbers = terms.collected(outer)
        self.numbers = context.add(Coefficients(numbers, context.table))
        self.varies = numbers.elements_with(np.ones(len(numbers.atoms), bool))
        self.signs = np.sign(context.values[self.numbers.first][:, 0])
        self.rows, self.size = self.pattern.term_elements(), len(rows.kinds)
        self.constant = self.pattern.offsets[1:] == self.pattern.offsets[:-1]
        self.may_vanish = np.zeros(len(self.rows), bool)
        if len(zero_allowed):
            factors = np.isin(self.pattern.atoms, zero_allowed) & (self.pattern.powers > 0)
            self.may_vanish = self.pattern.terms_with(factors)
        self.plus, self.minus = self.count(self.signs > 0), self.count(self.signs < 0)

    def count(self, terms: Flags) -> Ints:
        return count_in(self.rows, terms, self.size)

    def choose_pivots(self, candidates: Flags) -> Ints:
        """One candidate of each row: a constant if there is one, else one that cannot vanish."""
        pivots = np.full(self.size, UNDIVIDED)
        for preferred in (candidates, candidates & ~self.may_vanish, candidates & self.constant):
            terms = preferred.nonzero()[0][::-1]
            pivots[self.rows[terms]] = terms
        return pivots


def arrange(context: CompileContext, rows: Rows, zero_allowed: Ints, profit: Symbol | None) -> Arrangement:
    """Row 0 is the objective. `profit` is the variable T that the epigraph form may use."""
    layout = _Layout(context, rows, zero_allowed)
    kinds, signs, at = rows.kinds, layout.signs, layout.rows
    less, equal = kinds == Kind.LESS, kinds == Kind.EQUAL
    plus, minus = layout.plus, layout.minus
    always = less & (plus == 0)
    one_signed = (less & (plus > 0) & (minus == 0)) | (equal & ((plus == 0) != (minus == 0)))
    impossible = one_signed & (layout.count((signs != 0) & ~layout.may_vanish) > 0)
    divided = (less | equal) & (plus > 0) & (minus > 0)

    row_pivots, turned = _pivots(layout, kinds, divided)
    # A sum that is zero only where its variables are is held below a number that is as good as zero.
    squeezed = one_signed & ~impossible
    row_pivots[squeezed] = np.where(plus[squeezed] > 0, ALMOST_ZERO, ALMOST_ZERO_NEGATED)
    is_pivot = np.arange(len(at)) == row_pivots[at]
    kept = (signs != 0) & (~is_pivot | turned[at]) & ~(always | impossible | (kinds == Kind.SHAPE))[at]

    geometric = not ((divided & (minus > 1)) | (divided & equal & (plus > 1)) | (kinds > Kind.EQUAL)).any()
    form, offset, gain = _objective_form(layout, geometric and profit is not None)
    kept[[term for term in (offset, gain) if term is not None]] = False
    trivial = gain is None and not kept[at == 0].any()
    _hold_signs(context, layout, kept & ~is_pivot, kinds, divided)

    # The program's terms: a row, a numerator and a pivot each.
    numerators = kept.nonzero()[0]
    targets, pivots = at[numerators], row_pivots[at[numerators]]
    extra = [(int(row), TWO, UNDIVIDED) for row in impossible.nonzero()[0]]
    extra += [(int(row), ONE, UNDIVIDED) for row in turned.nonzero()[0]]
    owners, equalities = rows.owners, (equal & divided) | (kinds == Kind.EXP_EQUAL)
    if trivial or form is Form.EPIGRAPH:
        extra.append((0, ONE, UNDIVIDED))
    if gain is not None and form is Form.EPIGRAPH:
        targets, pivots = np.where(targets == 0, layout.size, targets), np.where(targets == 0, gain, pivots)
        extra.append((layout.size, ONE, gain))
        kinds, owners = np.append(kinds, Kind.LESS), np.append(owners, 0)
        equalities, impossible = np.append(equalities, False), np.append(impossible, False)
    elif gain is not None:
        extra.append((0, ONE, gain))
    if extra:
        targets, numerators, pivots = np.hstack(([targets, numerators, pivots], np.transpose(extra)))
    terms = _quotients(layout.pattern, numerators, pivots)
    if profit is not None and form is Form.EPIGRAPH:
        last = np.arange(terms.size - 2, terms.size)
        factors = Terms.of_atoms(np.full(2, profit.first)).raised(np.array([-1.0, 1.0]))
        terms = terms.patched(last, terms.take(last) * factors)

    own = _stands_alone(kinds)
    order = targets.argsort(kind="stable")
    starts = starts_of(np.bincount((own.cumsum() - 1)[targets], minlength=own.sum()))
    pattern = terms.pick_terms(order, starts) if extra else terms.with_starts(starts)
    targets, numerators, pivots = targets[order], numerators[order], pivots[order]
    shaped = (kinds[targets] == Kind.WEIGHT).nonzero()[0]
    in_limit = ((rows.kinds == Kind.LIMIT) | (rows.kinds == Kind.ODDS))[at]
    factor_terms = layout.pattern.factor_terms()
    dividing = (signs != 0)[factor_terms] & ((layout.pattern.powers < 0) | in_limit[factor_terms])
    return Arrangement(
        layout.numbers,
        layout.varies,
        pattern.with_atoms_combined(),
        numerators,
        pivots,
        equalities[own],
        ((kinds[own] > Kind.EQUAL) & (kinds[own] < Kind.LIMIT)).nonzero()[0],
        (kinds[own] == Kind.GAMMA).nonzero()[0],
        shaped,
        layout.pattern.starts[targets[shaped] + 1],
        ((kinds[targets] != Kind.EQUAL) & (np.append(signs, FIXED)[pivots] > 0)).nonzero()[0],
        owners[own],
        impossible[own],
        form,
        offset,
        trivial,
        layout.pattern.atoms[dividing],
        rows._replace(terms=layout.pattern.with_coefficients(signs)),
    )


def _stands_alone(kinds: Ints) -> Flags:
    """Which rows become rows of the program. Each of the others joins the one before it."""
    return np.asarray((kinds < Kind.LIMIT) | (kinds == Kind.GAMMA))


def _pivots(layout: _Layout, kinds: Ints, divided: Flags) -> tuple[Ints, Flags]:
    """Each row's pivot, and the inequalities with no term fit to be the 1, which gain a 1 on both sides.

    A pivot that may be zero would keep its variables from zero, so only a geometric row insists on one.
    Where none may be zero any may tend to it, so a signomial row prefers its constant, or a lone term.
    """
    signs, at, plus, minus = layout.signs, layout.rows, layout.plus, layout.minus
    equal, gamma = kinds == Kind.EQUAL, kinds == Kind.GAMMA
    several = (minus > 1) | (equal & (plus > 1))
    firm = (signs != 0) & ~layout.may_vanish
    choosy = divided & several & (layout.count(layout.may_vanish) == 0)
    for preferred in (layout.constant, (signs > 0) & (plus == 1)[at]):
        firm &= preferred | ~(choosy & (layout.count(firm & preferred) > 0))[at]
    firm_plus, firm_minus = (layout.count((signs == sign) & firm) > 0 for sign in (1, -1))
    turned = (gamma | (divided & several & firm_plus)) & ~firm_minus
    sides = np.where(turned | (equal & (plus == 1) & (minus > 1) & firm_plus), 1, -1)
    pivots = layout.choose_pivots((signs == sides[at]) & (divided[at] | (gamma[at] & ~layout.may_vanish)))
    if gamma.any():
        own = _stands_alone(kinds)
        pivots = np.where(kinds == Kind.WEIGHT, pivots[own][own.cumsum() - 1], pivots)
    return pivots, turned & ~equal


def _objective_form(layout: _Layout, epigraph: bool) -> tuple[Form, int | None, int | None]:
    """The form, the constant that is left out, and the term that is maximised."""
    terms = np.arange(layout.pattern.starts[1])
    signs, constant = layout.signs[terms], layout.constant[terms]
    gains, costs = terms[(signs < 0) & ~constant], terms[(signs > 0) & ~constant]
    offset = next(iter(terms[constant & (signs != 0)].tolist()), None)
    if len(gains) == 1 and not len(costs):
        return Form.RECIPROCAL, offset, int(gains[0])
    if len(gains) == 1 and epigraph:
        return Form.EPIGRAPH, offset, int(gains[0])
    stays = offset is not None and ((signs[offset] > 0 and len(costs) > 0) or len(gains) > 0)
    return Form.DIRECT, None if stays else offset, None


def _hold_signs(context: CompileContext, layout: _Layout, kept: Flags, kinds: Ints, divided: Flags) -> None:
    """Signs stay as they are, except that an inequality's term may vanish, or flip in a signomial row."""
    signs, at = layout.signs, layout.rows
    low = np.where(signs < 0, -np.inf, signs * _SMALLEST)
    high = np.where(signs > 0, np.inf, signs * _SMALLEST)
    loose = kept & (divided & (kinds == Kind.LESS))[at]
    free = loose & (layout.minus > 1)[at]
    low[loose & (signs > 0)] = 0
    watched = (layout.varies & ~free).nonzero()[0]
    context.hold(Pick(layout.numbers, watched), low[watched], high[watched])


def _quotients(pattern: Terms, numerators: Ints, pivots: Ints) -> Terms:
    """Each numerator's factors over its pivot's, as an element; the fixed numbers have none."""
    terms = Terms.joined([pattern.apart(), Terms.constant(FIXED)])
    above = terms.pick_terms(numerators % terms.size, np.arange(len(numerators) + 1))
    below = terms.pick_terms(pivots % terms.size, above.starts)
    return above * Terms(below.starts, below.coefficients, below.offsets, below.atoms, -below.powers)


def program_coefficients(arrangement: Arrangement, numbers: Floats) -> Floats:
    """Points x terms, from the rows' own coefficients, which are numbers x points."""
    extended = np.concatenate((numbers, np.broadcast_to(FIXED[:, None], (len(FIXED), numbers.shape[1]))))
    numerators, pivots = arrangement.numerators, arrangement.pivots
    if numbers.shape[1] <= len(numerators):
        quotients = extended[numerators] / extended[pivots]
    else:
        quotients = np.empty((len(numerators), numbers.shape[1]))
        for row, numerator, pivot in zip(quotients, numerators, pivots, strict=True):
            np.divide(extended[numerator], extended[pivot], out=row)
    quotients[arrangement.negated] *= -1
    return np.negative(quotients.T, order="C")


def program_shapes(arrangement: Arrangement, numbers: Floats) -> Floats:
    """Points x terms: the shape of the gamma variable that each term multiplies, or 0."""
    shapes = np.zeros((numbers.shape[1], len(arrangement.numerators)))
    shapes[:, arrangement.shaped] = numbers[arrangement.shapes].T
    return shapes
