"""Chance rows to crisp ones: each uncertain variable gives way to its quantile, high or low."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucgp._core.algebra.directions import Uses, places_by_side
from ucgp._core.tape.laws import NEGLIGIBLE
from ucgp._core.tape.tape import OPCODES
from ucgp.algebra.operations import Log, Minimum, Operation, Whole
from ucgp.algebra.segments import Flags, Floats, Ints, all_set, distinct, extremes, members
from ucgp.algebra.symbols import DECISION, FUNCTION, RANDOM, UNCERTAIN, Function, Pick, Symbol
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Quantile, RangeEnd, Sign, Uncertain, variables_in
from ucgp.errors import ModelError, NoExactForm
from ucgp.reductions.brackets import opened_operands
from ucgp.reductions.context import CompileContext
from ucgp.reductions.either_sign import with_either_sign
from ucgp.reductions.enclosures import enclosed_directions


class Beliefs(Function):
    """Some levels, followed by their complements."""

    opcode = OPCODES["sum"]

    def __init__(self, levels: Symbol):
        own = levels.terms()
        super().__init__(
            "level", 2 * levels.size, [Terms.joined([own, Terms.constant(own.coefficients) - own])]
        )


class LowBeliefs(Beliefs):
    """For the lower of each level and its complement, and no more than `most`."""

    def __init__(self, context: CompileContext, beliefs: Symbol, most: float):
        first = np.arange(beliefs.size // 2)
        pair = (beliefs.terms().take(places) for places in (first, first + len(first)))
        super().__init__(
            context.add(Minimum("level", len(first), [*pair, Terms.constant(most + 0.0 * first)]))
        )


class QuantileSpec(NamedTuple):
    """How each of some sums is made crisp."""

    owners: Ints  # the model's row that it belongs to
    levels: Ints  # its place among the beliefs
    sides: Floats  # 1 to take the sum high, -1 to take it low

    def take(self, chosen: Ints) -> "QuantileSpec":
        return QuantileSpec(self.owners[chosen], self.levels[chosen], self.sides[chosen])


class SidesTaken(NamedTuple):
    """Which uncertain variables were taken on which side, for which rows."""

    atoms: Ints
    spec: QuantileSpec


_NONE = np.empty(0, np.int64)
_NONE_TAKEN = SidesTaken(_NONE, QuantileSpec(_NONE, _NONE, np.empty(0)))


class Quantiles:
    """Puts in quantiles at the given beliefs, and keeps a record of the sides taken."""

    def __init__(
        self, context: CompileContext, names: Sequence[str], beliefs: Symbol, sign_level: Symbol | None = None
    ):
        """`sign_level` is for beliefs that run over (0, 1): signs are then judged at that one level."""
        self.context = context
        self.names = names
        self.beliefs = beliefs
        self.sign_level = sign_level
        self.record: list[SidesTaken] = []
        self.enclosed: dict[int, dict[int, float]] = {}  # by owner and variable: directions shown by ranges

    def constraints(self, rows: Terms, spec: QuantileSpec) -> Terms:
        """The crisp form of each `row <= 0`."""
        terms, uses = self.uses(rows)
        terms, uses, directions = self.directed(terms, uses, spec, divide=True)
        return self.put_in(terms, uses, self.with_ranges(terms, uses, directions, spec), spec)

    def directed(
        self, rows: Terms, uses: Uses, spec: QuantileSpec, divide: bool
    ) -> tuple[Terms, Uses, Floats]:
        """The rows with the coefficients of signed variables made crisp, and what is left of their uses."""
        found = self.directions(uses, spec, divide)
        if all_set(found):
            return rows, uses, found

        def quantiles(chosen: Ints, side: float) -> Ints:
            atoms, own = uses.atoms[chosen], spec.take(uses.rows[chosen])
            own = own._replace(sides=side * own.sides)
            for variable, where, elements in self.context.table.split(atoms.copy()):
                atoms[where] = self.quantile(variable, elements, own.take(where)).atoms()
            return atoms

        if (crisp := with_either_sign(self.context, rows, uses, found, quantiles)) is None:
            return rows, uses, found
        rows, uses = self.uses(crisp)
        return rows, uses, self.directions(uses, spec, divide)

    def uses(self, rows: Terms) -> tuple[Terms, Uses]:
        ordered = self.context.sort(rows)
        chosen = self.context.table.having(ordered.terms.atoms, UNCERTAIN)
        return ordered.terms, Uses(self.context.table, *ordered, chosen)

    def directions(self, uses: Uses, spec: QuantileSpec, divide: bool, extra_sign: float = 0.0) -> Floats:
        """Tries what assumes least first, so that the pattern holds at as many points as it can."""

        def improved(found: Floats, signs: Floats) -> Floats:
            found = np.where(found == 0, uses.directions(signs), found)
            if divide and not found.all():
                found = found + uses.directions_by_division(signs, found == 0, extra_sign)
            return found

        found = uses.directions(uses.known_signs())
        if all_set(found):
            return found
        spec = spec.take(uses.rows)
        plain = ~self.context.table.having(uses.atoms, FUNCTION)
        signs = self.signs(uses, spec.levels)
        found = improved(found, signs)
        # A variable of either sign, once its side is known, has the sign of the value taken.
        settled = ((signs == 0) & (found != 0) & plain).nonzero()[0]
        if not found.all() and len(settled) and self.sign_level is None:
            sided = spec._replace(sides=spec.sides * found).take(settled)
            for variable, where, elements in self.context.table.split(uses.atoms[settled]):
                quantile = self.quantile(variable, elements, sided.take(where))
                signs[settled[where]] = np.sign(self.context.hold_signs(quantile))
            found = improved(found, signs)
        return found

    def signs(self, uses: Uses, levels: Ints) -> Floats:
        """The sign of each use's atom at its level, or 0 where it may have either."""
        signs = uses.known_signs()
        for symbol, where, elements in self.context.table.split(uses.atoms):
            if isinstance(symbol, Uncertain):
                sign = Sign(symbol, elements, self._judged_at(levels[where]))
                signs[where] = self.context.hold_value(self.context.add(sign))
        return signs

    def _judged_at(self, levels: Ints) -> Pick:
        return Pick(self.sign_level or self.beliefs, levels * (self.sign_level is None))

    def with_ranges(self, terms: Terms, uses: Uses, found: Floats, spec: QuantileSpec) -> Floats:
        """`found`, but for the rows that have no directions by their signs and have by their ranges."""
        if all_set(found) and not self.context.table.any_has(uses.atoms, FUNCTION):
            return found
        rows, atoms, sides = self._variables(uses, found, spec)
        firsts, pairs = distinct(rows, atoms)
        least, greatest = extremes(pairs, sides, len(firsts))
        doubtful = np.unique(rows[firsts][least * greatest <= 0])
        holders, atoms = variables_in(self.context.table, terms.take(doubtful))
        ranges, ends = np.empty((len(atoms), 2)), []
        for variable, where, elements in self.context.table.split(atoms):
            assert isinstance(variable, Uncertain)
            level = self._judged_at(spec.levels[doubtful[holders[where]]])
            for end in (0, 1):
                ends.append(self.context.add(RangeEnd(variable, elements, level, end)))
                ranges[where, end] = self.context.values_of(ends[-1])
        for place, own in members(holders):
            row = doubtful[place, None]
            shown = enclosed_directions(
                self.context, terms.take(row), dict(zip(atoms[own].tolist(), ranges[own], strict=True))
            )
            if shown is None:
                self.context.error_is_guarded = False
                break
            self.enclosed[int(spec.owners[row[0]])] = shown
        for symbol in ends if self.enclosed else ():
            self.context.hold_value(symbol)
        return self._overruled(uses, found, spec)

    def _variables(self, uses: Uses, found: Floats, spec: QuantileSpec) -> tuple[Ints, Ints, Floats]:
        """A row, a variable and a direction for each use of one, inside functions too."""
        plain = ~self.context.table.having(uses.atoms, FUNCTION)
        parts = [(uses.rows[plain], uses.atoms[plain], found[plain])]
        for symbol, where, elements in self.context.table.split(uses.atoms):
            if isinstance(symbol, Operation):
                own = spec.take(uses.rows[where])
                own = own._replace(sides=own.sides * found[where])
                for operand in opened_operands(self.context, symbol, elements):
                    if self.context.table.having(operand.atoms, UNCERTAIN).any():
                        inner = self.uses(operand)[1]
                        at, atoms, sides = self._variables(inner, self.directions(inner, own, False), own)
                        parts.append((uses.rows[where[at]], atoms, sides * found[where[at]]))
        rows, atoms, sides = map(np.concatenate, zip(*parts, strict=True))
        return rows, atoms, sides

    def _overruled(self, uses: Uses, found: Floats, spec: QuantileSpec) -> Floats:
        """In an enclosed row a variable has one side wherever it stands, so a function turns nothing."""
        owners, found = spec.owners[uses.rows], found.copy()
        for use in np.isin(owners, list(self.enclosed)).nonzero()[0] if self.enclosed else ():
            found[use] = self.enclosed[owners[use]].get(uses.atoms[use], 1.0)
        return found

    def put_in(self, terms: Terms, uses: Uses, directions: Floats, spec: QuantileSpec) -> Terms:
        rows, atoms = uses.rows, terms.atoms.copy()
        spec = QuantileSpec(spec.owners[rows], spec.levels[rows], spec.sides[rows] * directions)
        self.require(directions, uses.atoms, spec.owners)
        crisp = self.crisp_atoms(uses.atoms, spec)
        atoms[uses.factors] = crisp[uses.of_factor]
        return terms.with_atoms(atoms)

    def crisp_atoms(self, atoms: Ints, spec: QuantileSpec) -> Ints:
        """An atom for the value of each uncertain one on its side."""
        crisp = np.empty_like(atoms)
        for symbol, where, elements in self.context.table.split(atoms):
            own = spec if len(where) == len(atoms) else spec.take(where)
            if isinstance(symbol, Operation):
                self._require_positive_argument(symbol, atoms[where], own)
                operands = [
                    self.inner(operand, own) for operand in opened_operands(self.context, symbol, elements)
                ]
                crisp[where] = self.context.add(symbol.over(operands)).atoms()
            else:
                self.record.append(SidesTaken(atoms[where], own))
                crisp[where] = self.quantile(symbol, elements, own).atoms()
        return crisp

    def taken(self) -> SidesTaken:
        """The whole record, once it is known that no row takes a variable both ways."""
        atoms, spec = self.record[0] if self.record else _NONE_TAKEN
        if len(self.record) > 1:
            atoms = np.concatenate([taken.atoms for taken in self.record])
            spec = QuantileSpec(*map(np.concatenate, zip(*[own.spec for own in self.record], strict=True)))
        firsts, pairs = distinct(spec.owners, atoms)
        if len(firsts) < len(atoms):
            least, greatest = extremes(pairs, spec.sides, len(firsts))
            self.require(least == greatest, atoms[firsts], spec.owners[firsts])
        return SidesTaken(atoms, spec)

    def require(self, monotone: Flags | Floats, atoms: Ints, owners: Ints) -> None:
        if not all_set(monotone):
            first = int((monotone != 0).argmin())
            cause = (
                f"{self.names[owners[first]]} cannot be shown to rise or to fall with "
                f"{self.context.table.title(int(atoms[first]))}, so it has no crisp equivalent: the variable "
                "raises one term and lowers another, or a factor beside or under a power can change sign; "
                "to take each part at its own worst, give the parts variables and constraints of their own"
            )
            random = self.context.table.having(atoms, RANDOM) & (monotone == 0)
            raise NoExactForm(cause, owners[random]) if random[first] else ModelError(cause)

    def _require_positive_argument(self, function: Operation, atoms: Ints, spec: QuantileSpec) -> None:
        """A divisor, a root or a logarithm is monotone only if it has a value on its low side too."""
        checked = self.sign_level is not None or isinstance(self.beliefs, LowBeliefs)
        if isinstance(function, Whole | Log) and not function.traits & DECISION and not checked:
            lows = self.context.add(
                LowBeliefs(self.context, self.beliefs, NEGLIGIBLE if function.traits & RANDOM else 0.5)
            )
            unknown = (~np.isin(spec.owners, list(self.enclosed))).nonzero()[0]
            Quantiles(self.context, self.names, lows).crisp_atoms(
                atoms[unknown], spec.take(unknown)._replace(sides=np.ones(len(unknown)))
            )

    def inner(self, sums: Terms, spec: QuantileSpec) -> Terms:
        """The quantiles of a function's arguments, whose values count and not just their signs."""
        if not self.context.table.having(sums.atoms, UNCERTAIN).any():
            return sums
        terms, uses = self.uses(sums)
        found = self.directions(uses, spec, divide=False)
        return self.put_in(terms, uses, self._overruled(uses, found, spec), spec)

    def quantile(self, variable: Symbol, elements: Ints, spec: QuantileSpec) -> Quantile:
        assert isinstance(variable, Uncertain)
        return self.context.add(Quantile(variable, elements, *self.levels(spec)))

    def levels(self, spec: QuantileSpec) -> tuple[Pick, Pick]:
        """The belief at which each sum is taken, and its complement."""
        half = self.beliefs.size // 2
        own, complement = places_by_side(spec.levels, spec.sides, half)
        return Pick(self.beliefs, own), Pick(self.beliefs, complement)
