"""Gives each function of decision variables a variable of its own, and rows that tie it to the function.

Where a row only gains from a low value, the variable is merely held above the function, and the other
way about. That keeps a geometric program geometric. Otherwise the two are made equal. The inverse drops
the new variables, which are the last columns; `Auxiliary.start` places them for a given design.
"""

import numpy as np

from ucgp._core.algebra.directions import Uses
from ucgp.algebra.operations import Exp, Extreme, Log, Operation, Variance, Whole
from ucgp.algebra.problem import KIND_SIDES, ModelRows, Problem, RowType
from ucgp.algebra.segments import Flags, Floats, Ints, count_in, distinct, members
from ucgp.algebra.symbols import DECISION, FUNCTION, SIGNED, Decision, Pick, Values
from ucgp.algebra.terms import Terms
from ucgp.errors import ModelError
from ucgp.program.domains import NAMED
from ucgp.reductions.brackets import without_brackets
from ucgp.reductions.context import CompileContext
from ucgp.reductions.gamma_rows import GammaQuantile, with_gamma_rows
from ucgp.reductions.scales import STEEP, Magnitude, degrees_of, may_be_steep, scales_of, with_magnitudes

_IDLE_SHARE = 1e-6  # the start of an operand that is not the extreme one: small, but in reach of a step
_EXP_KINDS = {1: RowType.EXP_BELOW, -1: RowType.EXP_ABOVE, 0: RowType.EXP_EQUAL}


class Auxiliary(Decision):
    """Stands for `origin`: as p itself or a power of it, or as scale * (p - 1/p) for either sign."""

    degrees: Floats | None = None  # the powers, where any is not 1
    scales: Terms | None = None  # None for a number without units

    def __init__(self, name: str, size: int, origin: Pick | None, signed: bool = False):
        super().__init__(name, (size,) * (size != 1))
        self.origin = origin
        self.signed = signed

    def value(self) -> Terms:
        own = self.terms()
        if not self.signed:
            return own if self.degrees is None else own.raised(self.degrees)
        own -= own.raised(np.full(self.size, -1.0))
        return own if self.scales is None else own * self.scales

    def start(self, context: CompileContext, design: Values) -> Floats:
        """Elements x points: where it has its function's value; NaN leaves the choice to the solver."""
        if self.origin is None:
            return np.full((self.size, 1), np.nan)
        target = context.evaluate(self.origin.terms(), design)
        if self.scales is not None:
            target = target / context.evaluate(self.scales, design)
        if self.degrees is not None:
            target = np.maximum(target, 0) ** (1 / self.degrees[:, None])
        start = np.exp(np.arcsinh(target / 2)) if self.signed else target
        return np.where(start > 0, start, np.nan)


class RealAuxiliary(Auxiliary):
    """Has either sign itself, where the program may have such columns."""

    traits, domain, is_bounded = DECISION | SIGNED, NAMED["real"], True

    def __init__(self, name: str, size: int, origin: Pick | None):
        super().__init__(name, size, origin, signed=True)
        self.lower = np.full(size, -np.inf)
        self.allow_zero(True)

    def value(self) -> Terms:
        return self.terms()

    def start(self, context: CompileContext, design: Values) -> Floats:
        assert self.origin is not None
        return context.evaluate(self.origin.terms(), design)


class Share(Auxiliary):
    """The part that `operand` has in a blend that stands for the greatest or least of some operands."""

    def __init__(self, name: str, extreme: Pick, operand: Terms):
        super().__init__(name, operand.size, None)
        self.allow_zero(True)
        self.lead = operand - extreme.terms()  # zero where it is that one

    def start(self, context: CompileContext, design: Values) -> Floats:
        """An even blend could lead to another operand's local optimum."""
        lead = abs(context.evaluate(self.lead, design))
        return np.where(lead > 0, _IDLE_SHARE, 1 + lead)


class Lifting:
    def __init__(self, context: CompileContext, problem: Problem, zeros_allowed: bool, reals: bool = False):
        self.context = context
        self.problem = problem
        self.zeros_allowed = zeros_allowed
        self.reals = reals  # whether a column may have either sign
        self.variables: list[Auxiliary] = []
        self._known: dict[tuple[int, bool], dict[int, int]] = {}  # by side and sign: function to variable
        self._has_roots = False
        self._waiting: list[ModelRows] = []
        self._divisors = np.empty(0, np.int64)  # the atoms with a negative power, in the latest rows

    def lifted(self, rows: ModelRows) -> ModelRows:
        """The rows free of functions, followed by those that define the new variables."""
        if not self.context.table.any_has(rows.terms.atoms, FUNCTION | DECISION):
            return rows
        done = [self._lift(rows)]
        while self._waiting:
            batch, self._waiting = ModelRows.joined(self._waiting), []
            done.append(self._lift(batch))
        return ModelRows.joined(done)

    def _functions(self, terms: Terms) -> Flags:
        return np.asarray(
            self.context.table.traits(terms.atoms) & (FUNCTION | DECISION) == FUNCTION | DECISION
        )

    def _lift(self, rows: ModelRows) -> ModelRows:
        rows = with_gamma_rows(self.context.table, rows)
        rows = rows._replace(terms=without_brackets(self.context, rows.terms))
        held = rows.terms.elements_with(self._functions(rows.terms)).nonzero()[0]
        if not len(held):
            return rows
        ordered = self.context.sort(rows.terms.take(held))
        uses = Uses(self.context.table, *ordered, self._functions(ordered.terms))
        self._divisors = ordered.terms.atoms[ordered.terms.powers < 0]
        kinds, signs = rows.kinds[held[uses.rows]], uses.known_signs()
        directions = uses.directions(signs)
        if not directions.all():
            directions += uses.directions_by_division(signs, (directions == 0) & (kinds == RowType.LESS))
        # In log(v) >= cost, only a positive value of the logarithm can matter.
        positive = (signs == 0) & (kinds == RowType.LESS) & uses.opposed(directions)
        signed = (signs == 0) & ~positive
        sides = directions * KIND_SIDES[kinds]
        sides[(kinds == RowType.LIMIT) & (rows.kinds[held[uses.rows] - 1] == RowType.EXP_EQUAL)] = 0

        stand_ins = np.empty(uses.size, np.int64)
        for mode, where in members(2 * sides.astype(np.int64) + signed):
            owners = rows.owners[held[uses.rows[where]]]
            stand_ins[where] = self._stand_ins(uses.atoms[where], owners, mode // 2, bool(mode % 2))
        atoms = ordered.terms.atoms.copy()
        atoms[uses.factors] = np.where(signed, uses.atoms, stand_ins)[uses.of_factor]
        terms = ordered.terms.with_atoms(atoms)
        if self._has_roots:
            terms = self._with_degrees(terms, uses.factors)
        if signed.any():
            terms = self._with_signed(terms, uses.rows[signed], uses.atoms[signed], stand_ins[signed])
        return rows._replace(terms=rows.terms.patched(held, terms))

    def _with_degrees(self, terms: Terms, factors: Ints) -> Terms:
        powers = terms.powers.copy()
        for symbol, where, elements in self.context.table.split(terms.atoms[factors]):
            if isinstance(symbol, Auxiliary) and symbol.degrees is not None:
                powers[factors[where]] *= symbol.degrees[elements]
        return Terms(terms.starts, terms.coefficients, terms.offsets, terms.atoms, powers)

    def _values(self, stand_ins: Ints) -> Terms:
        parts, places = [], []
        for variable, where, elements in self.context.table.split(stand_ins):
            assert isinstance(variable, Auxiliary)
            parts.append(variable.value().take(elements))
            places.append(where)
        return Terms.joined(parts).take(np.concatenate(places).argsort())

    def _with_signed(self, terms: Terms, rows: Ints, atoms: Ints, stand_ins: Ints) -> Terms:
        """Multiplies out p - 1/p, one factor of each term at a time. Such powers are whole and positive."""
        chosen = dict(zip(zip(rows.tolist(), atoms.tolist(), strict=True), stand_ins.tolist(), strict=True))
        while len(factors := self._functions(terms).nonzero()[0]):
            factors = factors[distinct(terms.factor_terms()[factors])[0]]
            keys = zip(terms.factor_elements()[factors].tolist(), terms.atoms[factors].tolist(), strict=True)
            values = self._values(np.array([chosen[key] for key in keys]))
            left = Terms.of_atoms(terms.atoms[factors]).raised(terms.powers[factors] - 1)
            terms = terms.substituted(factors, values * left).simplified()
        return terms

    def _stand_ins(self, atoms: Ints, owners: Ints, side: int, signed: bool) -> Ints:
        known = self._known.setdefault((side, signed), {})
        firsts = distinct(atoms)[0]
        new = firsts[[atom not in known for atom in atoms[firsts].tolist()]]
        for function, where, elements in self.context.table.split(atoms[new]):
            assert isinstance(function, Operation)
            variable = self._variable(len(where), Pick(function, elements), signed)
            known.update(zip(atoms[new[where]].tolist(), variable.atoms().tolist(), strict=True))
            operands, own = self.context.operands(function, elements), owners[new[where]]
            if signed and isinstance(function, Extreme) and not self.reals:
                variable.scales = scales_of(self.context, operands)
            elif may_be_steep(operands):
                operands = [with_magnitudes(self.context, each) for each in operands]
            operands = [without_brackets(self.context, each) for each in operands]
            if not signed and isinstance(function, Whole | Extreme) and may_be_steep(operands):
                operands = [self._with_steep_numbers_held(each, own) for each in operands]
                variable.degrees, self._has_roots = degrees_of(self.context, operands), True
            self._define(variable, function, operands, side, own)
        return np.array([known[atom] for atom in atoms.tolist()])

    def _with_steep_numbers_held(self, sums: Terms, owners: Ints) -> Terms:
        """A parameter under a steep power gives way to an equal variable, whose power cannot overflow."""
        context = self.context
        steep = ((abs(sums.powers) >= STEEP) & ~context.table.having(sums.atoms, DECISION)).nonzero()[0]
        if not len(steep):
            return sums
        numbers = context.add(Whole("a parameter", len(steep), [Terms.of_atoms(sums.atoms[steep])], SIGNED))
        if not len(positive := (context.hold_signs(numbers) > 0).nonzero()[0]):
            return sums
        origin, steep, atoms = Pick(numbers, positive), steep[positive], sums.atoms.copy()
        variable = self._variable(len(steep), origin)
        kinds, owners = np.full(len(steep), RowType.EQUAL), owners[sums.factor_elements()[steep]]
        self._waiting.append(ModelRows(origin.terms() - variable.terms(), kinds, owners))
        atoms[steep] = variable.atoms()
        return sums.with_atoms(atoms).with_atoms_combined()

    def _variable(self, size: int, origin: Pick | None, signed: bool = False) -> Auxiliary:
        if signed and self.reals:
            return self._added(RealAuxiliary(self._next_name(), size, origin))
        return self._added(Auxiliary(self._next_name(), size, origin, signed))

    def _next_name(self) -> str:
        return f"_t{len(self.variables) + 1}"

    def _added(self, variable: Auxiliary) -> Auxiliary:
        self.variables.append(self.context.add_leaf(variable))
        return variable

    def _define(
        self, variable: Auxiliary, function: Operation, operands: list[Terms], side: int, owners: Ints
    ) -> None:
        """Holds the variable above the function for side 1, below it for -1, and at it for 0."""
        value = variable.value()
        if isinstance(function, Exp):
            self._exp_rows(operands[0], value, side, owners)
        elif isinstance(function, Log):
            self._require(self._signs(operands[0])[0] > 0, function, owners)
            self._exp_rows(value, operands[0], -side, owners)
        elif isinstance(function, Extreme):
            self._define_extreme(variable, function, operands, side, owners)
        elif isinstance(function, GammaQuantile):
            assert side > 0
            variable.allow_zero(self.zeros_allowed and not variable.signed)
            assert variable.origin is not None
            self._waiting.append(
                ModelRows(variable.origin.terms() - value, np.full(len(owners), RowType.LESS), owners)
            )
        else:
            assert isinstance(function, Whole)
            plus, minus = self._signs(operands[0])
            assert variable.origin is not None
            divides = np.isin(function.first + variable.origin.elements, self._divisors)
            self._require((plus > 0) | ((minus == 0) & ~divides), function, owners)
            variable.allow_zero((minus > 0) | (plus == 0) | self.zeros_allowed)
            # A difference must also be kept positive, which a variable above it would not do.
            equal = (side == 0) | ((side > 0) & (minus > 0) & (not isinstance(function, Variance)))
            excess = (operands[0] - value).scaled(np.where((side < 0) | (plus == 0), -1.0, 1.0))
            self._waiting.append(ModelRows(excess, np.where(equal, RowType.EQUAL, RowType.LESS), owners))

    def _define_extreme(
        self, variable: Auxiliary, function: Extreme, operands: list[Terms], side: int, owners: Ints
    ) -> None:
        value, size = variable.value(), variable.size
        plus, minus = np.stack([self._signs(operand) for operand in operands], axis=1)
        if not variable.signed:
            if not function.traits & SIGNED and not isinstance(function, Magnitude):
                positive = minus == 0
                if not positive.all():  # a square has negative terms only once it is multiplied out
                    assert variable.origin is not None
                    written = self.context.operands(function, variable.origin.elements)
                    positive |= np.stack([self._signs(operand)[1] for operand in written]) == 0
                self._require(positive.any(0) if function.side > 0 else positive.all(0), function, owners)
            variable.allow_zero(((minus > 0) | (plus == 0)).any(0) | self.zeros_allowed)
        less, towards = np.full(size, RowType.LESS), np.full(size, float(function.side))
        if side != -function.side:
            self._waiting += [
                ModelRows((operand - value).scaled(towards), less, owners) for operand in operands
            ]
        if side != function.side:
            # To be no more than the greatest operand is to be no more than some blend of them all.
            total, blend = Terms.constant(np.full(size, -1.0)), value
            assert variable.origin is not None
            for operand in operands:
                share = self._added(Share(self._next_name(), variable.origin, operand))
                total, blend = total + share.terms(), blend - share.terms() * operand
            self._waiting += [ModelRows(blend.scaled(towards), less, owners)]
            # Where no operand is negative, the shares push against one side of their sum only.
            kinds = np.where((minus == 0).all(0), RowType.LESS, RowType.EQUAL)
            self._waiting += [ModelRows(total.scaled(towards), kinds, owners)]

    def _exp_rows(self, exponent: Terms, limit: Terms, side: int, owners: Ints) -> None:
        size = exponent.size
        pairs = Terms.joined([exponent, -limit if side < 0 else limit])
        pairs = pairs.take(np.arange(2 * size).reshape(2, size).T.ravel())
        self._waiting.append(
            ModelRows(pairs, np.tile([_EXP_KINDS[side], RowType.LIMIT], size), owners.repeat(2))
        )

    def _signs(self, sums: Terms) -> tuple[Ints, Ints]:
        """How many terms of each sum may be positive, and how many negative."""
        ordered = self.context.sort(sums)
        terms = ordered.terms
        traits = self.context.table.traits(terms.atoms)
        either = terms.terms_with(
            (traits & (SIGNED | DECISION) == SIGNED | DECISION) & (terms.powers % 2 != 0)
        )
        elements = terms.term_elements()
        plus = count_in(elements, either | (ordered.signs > 0), sums.size)
        return plus, count_in(elements, either | (ordered.signs < 0), sums.size)

    def _require(self, positive: Flags, function: Operation, owners: Ints) -> None:
        if not positive.all():
            raise ModelError(
                f"{self.problem.row_titles()[owners[positive.argmin()]]}: {function.name} needs a positive "
                "argument, and with these values it has none"
            )
