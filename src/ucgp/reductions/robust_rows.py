"""A problem's rows with robust intervals, compiled for the search for their worst cases."""

from typing import Any, NamedTuple

import numpy as np

from ucgp._core.robust.sets import NORMS
from ucgp.algebra.expansion import log_expanded_sizes, whole_powers
from ucgp.algebra.intervals import IntervalUses, places_among
from ucgp.algebra.operations import Bracket, Power, Whole
from ucgp.algebra.problem import Problem
from ucgp.algebra.segments import Flags, Floats, Ints, distinct, starts_of
from ucgp.algebra.symbols import SIGNED, UNCERTAIN, Values
from ucgp.algebra.terms import Terms
from ucgp.algebra.uncertainty import variables_in
from ucgp.errors import ModelError
from ucgp.reductions.context import CompileContext
from ucgp.reductions.crisp import CrispModel
from ucgp.reductions.worst_cases import RobustUses, ends_of

_LONGEST_EXPANSION = 256  # terms; a longer product of sums is searched on the tape instead


class FlatRows(NamedTuple):
    """Rows that are sums of weights times powers of intervals."""

    places: Ints  # among the rows with intervals
    pattern: Terms  # the products of intervals
    weights: Terms  # each term's value
    deviations: Ints  # of each factor of the pattern


class RobustRows(CrispModel):
    """`rows` are as written, but for a positive divisor. The `curved` ones hold functions of intervals."""

    def __init__(self, problem: Problem, context: CompileContext, variant: Any):
        assert problem.stochastic is not None
        self.problem, self.context, self.variant = problem, context, variant
        self.intervals, own = IntervalUses(context.table), problem.stochastic
        self.size = own.budget or own.radius
        self.norm = NORMS["budget" if own.budget else "radius" if own.radius else "box"]
        written = Terms.joined([problem.objectives, problem.constraints])
        holders, atoms = self.intervals.pairs(written)
        rows, counts = np.unique(holders, return_counts=True)
        self.uses = RobustUses(rows, starts_of(counts), atoms)
        self.is_constraint = rows >= problem.objectives.size
        self._refuse_wrong_rows(written.take(rows))

        self.rows = self._divided(self._opened(written.take(rows)))
        curved = self.intervals.holding(self.rows.atoms) & ~self.intervals.plain(self.rows.atoms)
        self.curved = self.rows.elements_with(curved).nonzero()[0]
        self.flat = self._flat((~self.rows.elements_with(curved)).nonzero()[0])

    def centred(self, given: Values) -> Values:
        """With each interval at its geometric mean."""
        assert self.problem.stochastic is not None
        centres = {}
        for symbol in self.problem.stochastic.intervals:
            lo, hi = (self.evaluate(end.terms(), given) for end in (symbol.lo, symbol.hi))
            with np.errstate(all="ignore"):
                centres[symbol.first] = np.sqrt(lo) * np.sqrt(hi)
        return given | centres

    def ends(self, given: Values) -> tuple[Floats, Floats]:
        """Deviations x points."""
        lo, hi = ends_of(self.context.table, self.uses.atoms)
        return self.evaluate(lo, given), self.evaluate(hi, given)

    def _refuse_wrong_rows(self, rows: Terms) -> None:
        problem, table, uses = self.problem, self.context.table, self.uses

        def refusal(place: int, what: str) -> ModelError:
            title, name = (
                problem.row_titles()[uses.rows[place]],
                table.label(int(uses.atoms[uses.starts[place]])),
            )
            return ModelError(f"{title} holds the robust interval {name}, {what}")

        if (equal := np.append(np.zeros(problem.objectives.size, bool), problem.equalities)[uses.rows]).any():
            raise refusal(
                int(equal.argmax()), "and is an equality, which cannot hold for every value; use <= or >="
            )
        if table.any_has(rows.atoms, UNCERTAIN):
            holders, atoms = variables_in(table, rows)
            raise refusal(
                int(holders[0]),
                f"and also {table.title(int(atoms[0]))}, and a worst case has no level; make them both of "
                "one kind, or put them in separate constraints",
            )

    def _opened(self, rows: Terms) -> Terms:
        """With short sums of intervals multiplied out, and their powers written out."""
        while True:
            held = self.intervals.holding(rows.atoms) & ~self.intervals.plain(rows.atoms)
            factors = held.nonzero()[0]
            values, able = self._contents(rows.atoms[factors], rows.powers[factors])
            holders, sizes = rows.factor_terms()[factors], np.log(values.counts().clip(1))
            able &= np.bincount(holders, sizes)[holders] <= np.log(_LONGEST_EXPANSION)
            able &= rows.counts()[rows.factor_elements()[factors]] <= _LONGEST_EXPANSION**2
            if not len(at := able.nonzero()[0]):
                return rows.with_atoms_combined()
            at = at[distinct(holders[at])[0]]
            rows = rows.substituted(factors[at], values.take(at))

    def _contents(self, atoms: Ints, powers: Floats) -> tuple[Terms, Flags]:
        """Each function under its power as a sum, and which have one."""
        context, values, able = self.context, Terms.of_atoms(atoms), np.zeros(len(atoms), bool)
        for symbol, where, elements in context.table.split(atoms):
            if isinstance(symbol, Bracket):
                sums, own = symbol.operands(elements)[0], powers[where]
                natural = (own > 0) & (own % 1 == 0)
                sizes = log_expanded_sizes(sums.counts(), np.where(natural, own, 1))
                at = (natural & (sizes <= np.log(_LONGEST_EXPANSION))).nonzero()[0]
                values = values.patched(where[at], whole_powers(sums.take(at), own[at]))
                able[where[at]] = True
            elif isinstance(symbol, Power):
                base, exponent = symbol.operands(elements)
                if len(at := (~exponent.elements_with(self.intervals.holding(exponent.atoms))).nonzero()[0]):
                    fixed = context.add(
                        Whole(f"the exponent of {symbol.name}", len(at), [exponent.take(at)], SIGNED)
                    )
                    raised = base.take(at).raised(context.hold_value(fixed) * powers[where[at]])
                    values, able[where[at]] = values.patched(where[at], raised), True
        return values, able

    def _divided(self, rows: Terms) -> Terms:
        """Divided by the intervals that all its negative terms hold, a constraint is convex in u."""
        products = (
            rows.keep_factors(self.intervals.plain(rows.atoms))
            .apart()
            .with_coefficients(np.ones(rows.n_terms))
        )
        negative = ((rows.coefficients < 0) & self.is_constraint[rows.term_elements()]).nonzero()[0]
        holders = rows.term_elements()[negative]
        firsts = distinct(holders, products.signatures()[negative])[0]
        firsts = firsts[np.bincount(holders[firsts])[holders[firsts]] == 1]
        divisors = products.take(negative[firsts]).raised(np.full(len(firsts), -1.0))
        return (
            rows * Terms.constant(np.ones(rows.size)).patched(holders[firsts], divisors)
        ).with_atoms_combined()

    def _flat(self, places: Ints) -> FlatRows:
        rows = self.rows.take(places)
        pattern, numbers = rows.collected(self.intervals.plain(rows.atoms))
        holders = np.arange(len(self.uses.rows)).repeat(np.diff(self.uses.starts))
        deviations = places_among(holders, self.uses.atoms, places[pattern.factor_elements()], pattern.atoms)
        return FlatRows(places, pattern, pattern.apart() * numbers, deviations)
