"""Chance rows that hold together. The design needs no inverse.

A joint belief is the least of the rows' own. A joint probability is the product over independent *groups*:
the rows of one variable, or one row that is linear in normal variables. Each side of a group has a *margin*,
a new variable that stands where a quantile would, and each group a *share* of the risk, -log(level).
`solving/risk_sharing.py` ties the two together by cuts.
"""

from typing import NamedTuple, NoReturn

import numpy as np

from ucgp._core.algebra.directions import Uses
from ucgp.algebra.laws import NOT_IN_CORE
from ucgp.algebra.operations import Bracket, Exp, Log, Operation, Whole
from ucgp.algebra.problem import Problem
from ucgp.algebra.random_laws import NORMAL
from ucgp.algebra.segments import Flags, Floats, Ints, count_in, distinct
from ucgp.algebra.stochastic import RiskCuts
from ucgp.algebra.symbols import DECISION, RANDOM, SIGNED, UNCERTAIN, Pick, Symbol
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import Quantile, Sign, variables_in
from ucgp.errors import ModelError, NoExactForm
from ucgp.expressions.settings import Levels
from ucgp.reductions.brackets import opened_operands
from ucgp.reductions.chance import Beliefs, Quantiles, QuantileSpec, SidesTaken
from ucgp.reductions.context import CompileContext
from ucgp.reductions.dependence import correlated_pairs, parts_of
from ucgp.reductions.lognormals import sources_of, with_lognormals_merged
from ucgp.reductions.random_rows import bent_terms, in_fewest_variables, of_family, refuse_mixed_kinds
from ucgp.reductions.random_sums import RandomSums

HIGH, LOW = 0, 1  # the sides of a group
_NONE = np.empty(0, np.int64)


class RiskGroups(NamedTuple):
    atoms: Ints  # of one variable of each group
    is_normal: Flags  # then a margin is a normal score, and else a value of the variable
    sides: Flags  # groups x 2: which have a margin; the margins are numbered in this order
    rows: Ints
    row_sides: Ints  # for each of those, its place in `sides` as a flat array

    @property
    def margins(self) -> Ints:
        return np.cumsum(self.sides).reshape(-1, 2) - 1


class Joint(NamedTuple):
    rows: Ints  # that hold together, numbered as in `Problem`
    widened: Ints = _NONE  # uncertain variables that are taken at (1 + level) / 2 on both sides
    groups: RiskGroups | None = None  # None where no risk is left to share


def with_joint_rows(
    context: CompileContext, problem: Problem, constraints: Terms, beliefs: Symbol
) -> tuple[Terms, Joint]:
    """The constraints, with those made crisp that would not be right one by one at the level."""
    assert problem.stochastic is not None and isinstance(problem.levels, Levels)
    table, first, rows = context.table, problem.objectives.size, problem.stochastic.followers
    has_own_level = context.hold_signs(problem.levels.overrides)[problem.row_levels[rows]] > 0
    rows = rows[~has_own_level]
    terms = context.sort(constraints.take(rows - first)).terms
    held = terms.elements_with(table.having(terms.atoms, UNCERTAIN)).nonzero()[0]
    rows, terms = rows[held], terms.take(held)
    if len(rows) < 2:
        return constraints, Joint(rows)
    quantiles = Quantiles(context, problem.row_titles(), beliefs)
    spec = QuantileSpec(rows, problem.row_levels[rows], np.ones(len(rows)))
    refuse_mixed_kinds(table, terms, quantiles.names, rows)
    random = terms.elements_with(table.having(terms.atoms, RANDOM))
    if not random.any():
        crisp, widened = _joint_beliefs(quantiles, problem.levels, terms, spec)
        return constraints.patched(rows - first, crisp), Joint(rows, widened)
    if not random.all():
        raise ModelError(
            f"joint holds {quantiles.names[rows[random.argmin()]]}, which has a belief, together with "
            f"{quantiles.names[rows[random.argmax()]]}, which has a probability, and the two have no "
            "common level; give the rows of one kind their own levels"
        )
    shared = _SharedRisk(quantiles, terms, spec)
    if (cuts := problem.stochastic.risk_cuts) is not None:
        constraints = constraints.patched(shared.spec.owners - first, shared.with_margins(cuts))
        added = shared.cut_rows(cuts, problem.stochastic.level)
        constraints = constraints.patched(cuts.first + np.arange(added.size), added)
    return constraints, Joint(rows, _NONE, shared.groups if shared.groups.sides.sum() > 1 else None)


def _joint_beliefs(
    quantiles: Quantiles, levels: Symbol, rows: Terms, spec: QuantileSpec
) -> tuple[Terms, Ints]:
    """A distribution does not fix the belief of a range, but each tail's doubt bounds it."""
    context, crisp = quantiles.context, quantiles.constraints(rows, spec)
    atoms, (_, _, sides) = quantiles.taken()
    if not len(both := np.intersect1d(atoms[sides > 0], atoms[sides < 0])):
        return crisp, both
    halfway = (levels.terms() + Terms.constant(np.ones(levels.size))).scaled(np.full(levels.size, 0.5))
    wider = context.add(Whole("level", 2 * levels.size, [Terms.joined([levels.terms(), halfway])]))
    widened = _Widened(context, quantiles.names, context.add(Beliefs(wider)))
    widened.atoms = both
    return widened.constraints(rows, spec), both


class _Widened(Quantiles):
    """Takes some variables at the second half of its levels."""

    atoms: Ints

    def quantile(self, variable: Symbol, elements: Ints, spec: QuantileSpec) -> Quantile:
        wide = np.isin(variable.first + elements, self.atoms)
        return super().quantile(
            variable, elements, spec._replace(levels=spec.levels + wide * (self.beliefs.size // 4))
        )


class _SharedRisk:
    def __init__(self, quantiles: Quantiles, rows: Terms, spec: QuantileSpec):
        self.quantiles, self.context, self.every = quantiles, quantiles.context, spec.owners
        table = self.context.table
        terms = in_fewest_variables(quantiles, with_lognormals_merged(self.context, rows, True), spec, True)
        held = terms.elements_with(table.having(terms.atoms, RANDOM)).nonzero()[0]
        self.terms, self.spec = terms.take(held), spec.take(held)
        holders, atoms = variables_in(table, self.terms)
        counts = np.bincount(holders, minlength=len(held))
        lead = atoms[holders.argsort(kind="stable")[np.cumsum(counts) - counts]]  # one variable of each row
        firsts, self.row_groups = distinct(np.where(counts == 1, lead, -1 - np.arange(len(held))))
        self._require_independence(holders, atoms)

        linear = count_in(self.terms.term_elements(), bent_terms(table, self.terms), len(held)) == 0
        normal = count_in(holders, of_family(table, atoms, NORMAL), len(held)) == counts
        self.is_sum = linear & normal & (np.bincount(self.row_groups)[self.row_groups] == 1)
        if (wrong := (counts > 1) & ~self.is_sum).any():
            self._refuse(
                f"{self._title(wrong.argmax())} holds several variables, and is no sum of normal ones"
            )
        taken, row_sides = self._sides_taken().spec, 2 * self.row_groups
        row_sides[self.spec.owners.searchsorted(taken.owners[taken.sides < 0])] += LOW
        sides = np.isin(np.arange(2 * len(firsts)), row_sides).reshape(-1, 2)
        self.groups = RiskGroups(lead[firsts], normal[firsts], sides, self.spec.owners, row_sides)
        if self.groups.sides.sum() > 1:
            self._require_known_laws(self.spec.levels[firsts])

    def _title(self, place: int | np.integer) -> str:
        return self.quantiles.names[int(self.spec.owners[place])]

    def _refuse(self, why: str) -> NoReturn:
        raise NoExactForm(f"the joint level has no exact form: {why}", self.every)

    def groups_of(self, spec: QuantileSpec) -> Ints:
        return self.row_groups[self.spec.owners.searchsorted(spec.owners)]

    def _require_independence(self, holders: Ints, atoms: Ints) -> None:
        places, sources = sources_of(self.context.table, atoms)
        rows = holders[places]
        firsts, same = distinct(sources)
        groups, label = self.row_groups[rows], self.context.table.label
        if (apart := groups != groups[firsts][same]).any():
            at = int(apart.argmax())
            both = f"{self._title(rows[firsts[same[at]]])} and {self._title(rows[at])}"
            self._refuse(f"{both} share {label(int(sources[at]))}")
        left, right = (
            firsts[side] for side in correlated_pairs(self.context, 0 * firsts, sources[firsts])[:2]
        )
        if (apart := groups[left] != groups[right]).any():
            pair = (
                f"{label(int(sources[at]))} in {self._title(rows[at])}"
                for at in (left[apart][0], right[apart][0])
            )
            self._refuse(f"{' and '.join(pair)} are correlated")

    def _sides_taken(self) -> SidesTaken:
        judge = Quantiles(self.context, self.quantiles.names, self.quantiles.beliefs)
        try:
            if len(single := (~self.is_sum).nonzero()[0]):
                judge.constraints(self.terms.take(single), self.spec.take(single))
            taken = judge.taken()
        except NoExactForm as error:
            self._refuse(f"{self.quantiles.names[error.rows[0]]} neither rises nor falls with its variable")
        return taken

    def _require_known_laws(self, levels: Ints) -> None:
        """Each positive law on the tape has a log-concave density of its logarithm, so a convex risk."""
        context, beliefs, groups = self.context, self.quantiles.beliefs, self.groups
        for variable, where, elements in context.table.split(groups.atoms):
            level = Pick(beliefs, levels[where])
            if variable.law.family == NORMAL:
                above = level.terms() - Terms.constant(np.full(len(where), 0.5))
                if (context.hold_signs(context.add(Whole("level", len(where), [above], SIGNED))) <= 0).any():
                    self._refuse("normal variables have one only above the level 0.5")
            elif variable.law.code == NOT_IN_CORE:
                self._refuse(f"the risk of {variable.name} ({variable.law.name}) is not known to be convex")
            elif (wrong := context.hold_value(context.add(Sign(variable, elements, level))) <= 0).any():
                self._refuse(f"{variable.label(elements[wrong.argmax()])} may be negative, and is not normal")

    def with_margins(self, cuts: RiskCuts) -> Terms:
        terms, quantiles = self.terms, self.quantiles
        margins = cuts.margins.first + self.groups.margins
        if len(at := self.is_sum.nonzero()[0]):
            scores = Terms.of_atoms(margins[self.row_groups[at], HIGH])
            terms = terms.patched(
                at, RandomSums(quantiles, terms.take(at), self.spec.take(at), False).gaussian(scores)
            )
        if len(at := (~self.is_sum).nonzero()[0]):
            put = _Margins(self.context, quantiles.names, quantiles.beliefs)
            put.shared, put.margins = self, margins
            terms = terms.patched(at, put.constraints(terms.take(at), self.spec.take(at)))
        return terms

    def cut_rows(self, cuts: RiskCuts, level: Symbol) -> Terms:
        """Each tangent as a row of two terms, and last the sum of the shares, which are logarithms."""
        count, groups = len(cuts.groups), self.groups
        scales = 1 / np.maximum(
            abs(cuts.slopes).max(axis=1, initial=0), cuts.risk
        )  # so that no power exceeds 1
        bounds = Terms.constant(np.exp(-scales * np.log1p(-cuts.tails.sum(axis=1))))
        for side in (HIGH, LOW):
            at = cuts.slopes[:, side].nonzero()[0]
            margins = Terms.of_atoms(cuts.margins.first + groups.margins[cuts.groups[at], side])
            ratios = margins * self._points_of(cuts, at, side).raised(np.full(len(at), -1.0))
            bounds *= Terms.constant(np.ones(count)).patched(
                at, ratios.raised((scales * cuts.slopes[:, side])[at])
            )
        tangents = bounds - Terms.of_atoms(cuts.shares.first + cuts.groups).raised(scales * cuts.risk)
        total = cuts.shares.terms().products(np.array([0, cuts.shares.size]))
        risk = (
            self.context.add(Log("the risk", 1, [level.terms()], SIGNED))
            .terms()
            .scaled(np.array([-1 / cuts.risk]))
        )
        return Terms.joined([tangents, total - self.context.add(Exp("the risk", 1, [risk])).terms()])

    def _points_of(self, cuts: RiskCuts, chosen: Ints, side: int) -> Terms:
        """Where these cuts touch. As quantiles on the tape, they give the laws their sensitivities."""
        context, points = self.context, Terms.constant(cuts.points[chosen, side])
        valued = (~self.groups.is_normal[cuts.groups[chosen]]).nonzero()[0]
        for variable, where, elements in context.table.split(self.groups.atoms[cuts.groups[chosen[valued]]]):
            tails = cuts.tails[chosen[valued[where]], side]
            beliefs = (1 - tails, tails) if side == HIGH else (tails, 1 - tails)
            picks = (Pick(context.add_input("belief", own), np.arange(len(own))) for own in beliefs)
            points = points.patched(valued[where], context.add(Quantile(variable, elements, *picks)).terms())
        return points


class _Margins(Quantiles):
    """Puts margins where quantiles would go."""

    shared: _SharedRisk
    margins: Ints

    def put_in(self, terms: Terms, uses: Uses, directions: Floats, spec: QuantileSpec) -> Terms:
        self._needs_sign = uses.directions(uses.known_signs()) == 0
        return super().put_in(terms, uses, directions, spec)

    def crisp_atoms(self, atoms: Ints, spec: QuantileSpec) -> Ints:
        context, crisp, needs_sign = self.context, np.empty_like(atoms), self._needs_sign
        for symbol, where, elements in context.table.split(atoms):
            own = spec.take(where)
            if isinstance(symbol, Operation):
                function = symbol.over(
                    [self.inner(each, own) for each in opened_operands(context, symbol, elements)]
                )
                function.traits |= DECISION
                crisp[where] = context.add(function).atoms()
                continue
            crisp[where] = self.margins[self.shared.groups_of(own), np.where(own.sides > 0, HIGH, LOW)]
            if symbol.law.family == NORMAL:
                crisp[where] = self._normal_values(symbol, elements, crisp[where], own, needs_sign[where])
        return crisp

    def _normal_values(
        self, variable: Symbol, elements: Ints, scores: Ints, spec: QuantileSpec, needs_sign: Flags
    ) -> Ints:
        """One whose sign decided its side keeps the sign that it has at the level, lest the row turn."""
        context, atoms = self.context, variable.first + elements
        deviations = parts_of(context.table, atoms, "scale") * Terms.of_atoms(scores)
        values = parts_of(context.table, atoms, "location") + deviations.scaled(spec.sides)
        if len(at := needs_sign.nonzero()[0]):
            signs = np.sign(context.hold_signs(self.quantile(variable, elements[at], spec.take(at))))
            at, signs = at[signs != spec.sides[at]], -spec.sides[at][signs != spec.sides[at]]
            sizes = context.add(Whole(variable.name, len(at), [values.take(at).scaled(signs)], DECISION))
            values = values.patched(at, sizes.terms().scaled(signs))
        return context.add(Bracket(variable.name, len(atoms), [values], DECISION | SIGNED)).atoms()
