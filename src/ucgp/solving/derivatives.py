"""Derivatives by the inputs that change the pattern. The core has all the others.

An input in an exponent has no coefficient to move. One that makes a term zero has no dual weight: a Gaussian
row's deviation at level 1/2 is such a term. Both kinds are found from solves beside the point, and so are all
the derivatives of a design that a descent on the rows as written found.
"""

import numpy as np

from ucgp._core.tape.frame import Points
from ucgp._core.tape.queries import slopes, slots_behind
from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.algebra.symbols import Input, Values, at
from ucgp.algebra.terms import Terms
from ucgp.expressions.settings import Levels
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.crisp import CrispModel
from ucgp.solving.answers import CODES, DESCENDED, OBJECTIVE, SEARCHED, Answers, Sections, solve_pattern
from ucgp.solving.cuts import CutAnswers, from_duals
from ucgp.solving.descent import CompiledEpigraphs, minimise_once, with_added_columns
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.pieces import PieceSearch
from ucgp.solving.repair import descend
from ucgp.solving.request import NO_DERIVATIVES, Call, Wanted
from ucgp.solving.run import in_rounds, run

_STEP = 1e-4  # relative, between two solves: its square and their error over it are both near 1e-8
_TOLERANCE = 1e-10  # of those solves
_STEP_BESIDE_CUTS = 3e-3  # cuts fix a design only to about the root of the tolerance
_MANY_INPUTS = 32  # past this, two descents for each would take far longer than the solve
_INPUTS_AT_ONCE = 128  # bounds the memory of their differences
BESIDE_ZERO = 1e-6  # relative: far enough for a vanished term to be back, and too near to move any weight


def run_with_derivatives(call: Call) -> Answers:
    if call.patterns.problem.stochastic and call.patterns.problem.stochastic.needs_cuts:
        return _completed_beside_cuts(call, in_rounds(call, run_with_derivatives))
    return _completed(call, run(call))


def differentiated(outcome: SolvedPoint, wanted: Wanted) -> Answers:
    """The same answer with these derivatives, from its duals and without solving it again."""
    call = outcome.call.but(wanted=wanted, request=outcome.call.request.quiet())
    if isinstance(cut := outcome.answers, CutAnswers):
        last = SolvedPoint(*cut.last[:2])
        inner = cut.last._replace(call=last.call.but(wanted=from_duals(wanted)))
        if inner.call.wanted is not NO_DERIVATIVES:
            inner = inner._replace(answers=differentiated(last, inner.call.wanted))
        return _completed_beside_cuts(call, CutAnswers(call, inner))
    if outcome.descended or _needs_descents(outcome.compiled):
        answers, known = Answers.invalid(call), outcome.answers
        answers.table[: len(known.table)], answers.compiled = known.table, known.compiled
        answers.codes, answers.concerns, answers.concern = known.codes, known.concerns, known.concern
        return _completed(call, answers)
    return _completed(call, solve_pattern(outcome.compiled, call, outcome.result))


def _needs_descents(compiled: Compiled) -> bool:
    """Duals are by logarithms, and a solve beside the point might make other discrete choices."""
    if (doubts := compiled.doubts) is None:
        return False
    if len(doubts.signed) or (doubts.exact and len(doubts.zeros)):
        return True
    moved_choices = any(block.domain and block.sources for block in compiled.columns)
    return bool(moved_choices or compiled.context.exponents or compiled.context.tape.zero_guards())


def in_exponents(compiled: CrispModel, atoms: Ints) -> Flags:
    context = compiled.context
    if not context.exponents:
        return np.zeros(len(atoms), bool)
    written = context.tape.slots_of(np.concatenate([symbol.atoms() for symbol in context.exponents]))
    return slots_behind(context.tape, written)[context.tape.slots_of(atoms)]


def uneven(count: int) -> Floats:
    """Numbers from 1 to 2, so that changes in proportion to them do not cancel."""
    return np.asarray(1 + np.sqrt(np.pi * np.arange(count)) % 1)


def moved(compiled: CrispModel, given: Values, atoms: Ints, changes: Floats) -> Values:
    """With these inputs or levels changed; `changes` is atoms x points."""
    before, given = given, dict(given)
    for symbol, where, elements in compiled.context.table.split(atoms):  # the levels come after the inputs
        if isinstance(symbol, Levels):
            old, new = (compiled.evaluate(symbol.terms(), each)[elements] for each in (before, given))
            target, wanted, chosen = (
                symbol.overrides,
                old + changes[where],
                (changes[where] != 0) & (old == new),
            )
        else:
            assert isinstance(symbol, Input)
            target, chosen = symbol, changes[where] != 0
            wanted = given.get(symbol.first, symbol.value)[elements] + changes[where]
        values = np.array(
            np.broadcast_to(given.get(target.first, target.value), (target.size, changes.shape[1]))
        )
        values[elements] = np.where(chosen, wanted, values[elements])
        given[target.first] = values
    return given


def _completed(call: Call, answers: Answers) -> Answers:
    if call.wanted is NO_DERIVATIVES:
        return answers
    descended = answers.concerns & DESCENDED != 0
    for compiled, rows in (
        answers.by_pattern(answers.solved.nonzero()[0]) if answers.concern & SEARCHED else ()
    ):
        descended[rows] |= _needs_descents(compiled)
    for compiled, rows in answers.by_pattern((answers.solved & ~descended).nonzero()[0]):
        if compiled.context.exponents or compiled.context.tape.zero_guards():
            beside = _Neighbours(call.take(rows), compiled, answers.table[:, rows])
            answers.table[:, rows] = beside.completed()
    for compiled, rows in answers.by_pattern((answers.solved & descended).nonzero()[0]):
        beside = _DescentsBeside(call.take(rows), compiled, answers.table[:, rows])
        answers.table[:, rows] = beside.completed()
    return answers


def _completed_beside_cuts(call: Call, answers: Answers) -> Answers:
    for compiled, rows in (
        answers.by_pattern(answers.solved.nonzero()[0]) if call.wanted is not NO_DERIVATIVES else ()
    ):
        answers.table[:, rows] = _RoundsBeside(call.take(rows), compiled, answers.table[:, rows]).completed()
    return answers


def _slopes_of_lagrangian(call: Call, atoms: Ints) -> Floats:
    """At one point, from one descent's multipliers. NaN for the inputs that act in more than the rows."""
    assert call.request.design is not None
    compiled: CompiledEpigraphs = call.patterns.beside(CompiledEpigraphs).at(call.given, ())
    start = with_added_columns(compiled, call.given, call.request.design)[0]
    best, found = minimise_once(compiled, call.given, start, call.request), np.full(len(atoms), np.nan)
    if not best.status.solved or compiled.multiplied.any() or compiled.has_kinks:
        return found
    design, first = compiled.at_design(call.given, best.x[None]), compiled.problem.n_variables
    for block in compiled.added:
        design[block.first], first = best.x[first : first + block.size, None], first + block.size
    tape, columns, prices = compiled.context.tape, compiled.columns, np.append(best.multipliers[0, :-1], 1.0)
    others = np.r_[columns.lower_slots, columns.upper_slots, tape.zero_guards()].astype(np.int64)
    plain = ~(slots_behind(tape, others[others >= 0])[tape.slots_of(atoms)] | in_exponents(compiled, atoms))
    sizes = abs(compiled.evaluate(Terms.of_atoms(atoms), call.given)[:, 0])
    places = (plain & (sizes < np.inf)).nonzero()[0]
    for some in np.split(places, range(_INPUTS_AT_ONCE, len(places), _INPUTS_AT_ONCE)) if len(places) else ():
        steps = _STEP * np.where(sizes[some] == 0, 1.0, sizes[some])
        up, down = (
            compiled.evaluate(compiled.rows, moved(compiled, design, atoms[some], np.diag(side * steps)))
            for side in (1, -1)
        )
        found[some] = compiled.problem.sense * prices @ (up - down) / (2 * steps)
    return found


class _Neighbours:
    """Solves beside some solved points of one pattern, and mends their columns of the table."""

    def __init__(self, call: Call, compiled: Compiled, table: Floats):
        self.compiled, self.table, self.sections = compiled, table, Sections(call)
        request = call.request.within(min(call.request.tolerance, _TOLERANCE))
        if not compiled.program.is_geometric:
            request = call.request.near(table[self.sections.x].T)
        self.call = call.but(request=request.but(prove=False), note=lambda error: None)

    def completed(self) -> Floats:
        atoms, by, seed = self.call.wanted
        slopes_of, x = self.table[self.sections.slopes], self.sections.x
        if atoms is not None:
            exponents, behind_zeros = self._without_duals(atoms), self._behind_zeros(atoms)
            if seed is None:
                self._take_nearby_slopes(atoms, behind_zeros & ~exponents[:, None], slopes_of)
                behind_zeros[:] = False
            for place, rows, change in self._differences(atoms, behind_zeros | exponents[:, None]):
                slopes_of[place, rows] = (
                    change[OBJECTIVE] if seed is None else (seed[:, rows] * change[x]).sum(0)
                )
        if by is not None:
            derivatives = self.table[self.sections.derivatives]
            chosen = self._behind_zeros(by) | self._without_duals(by)[:, None]
            for place, rows, change in self._differences(by, chosen):
                derivatives[place :: len(by), rows] = change[x]
        return self.table

    def _without_duals(self, atoms: Ints) -> Flags:
        return in_exponents(self.compiled, atoms)

    def _solve(self, call: Call) -> Answers:
        return run(call)

    def _steps(self, atom: int, values: Floats) -> Floats:
        return _STEP * np.where(values == 0, 1.0, abs(values))

    def _values(self, atoms: Ints) -> Floats:
        """With 0 for an infinite limit, which no step moves."""
        found = self.compiled.evaluate(Terms.of_atoms(atoms), self.call.given)
        return np.broadcast_to(np.where(np.isinf(found), 0.0, found), (len(atoms), self.call.count))

    def _behind_zeros(self, atoms: Ints) -> Flags:
        """Atoms x points: whether it moves a number that is zero."""
        tape = self.compiled.context.tape
        zeros, points = tape.zero_guards(), Points(tape, self.call.given, self.call.count)
        return np.asarray(slopes(points, np.array(zeros), uneven(len(zeros)), tape.slots_of(atoms)) != 0)

    def _take_nearby_slopes(self, atoms: Ints, chosen: Flags, found: Floats) -> None:
        """An input that is itself zero keeps its slope, which only multiplies that zero."""
        changes = BESIDE_ZERO * uneven(len(atoms))[:, None] * self._values(atoms) * chosen
        for side in (1, -1):
            if len(rows := np.flatnonzero(changes.any(axis=0))):
                some = self.call.take(rows)
                given = moved(self.compiled, some.given, atoms, side * changes[:, rows])
                near = run(some.but(given=given, wanted=Wanted(atoms)))
                taken = (changes[:, rows] != 0) & near.solved
                found[:, rows] = np.where(taken, near.table[self.sections.slopes], found[:, rows])
                changes[:, rows[near.solved]] = 0

    def _differences(self, atoms: Ints, chosen: Flags) -> list[tuple[int, Ints, Floats]]:
        """For each atom, its points and the slopes of their objective and design. One side may have to do."""
        found, values, answer = [], self._values(atoms), slice(self.sections.x.stop)
        for place in np.flatnonzero(chosen.any(axis=1)).tolist():
            rows = chosen[place].nonzero()[0]
            some = self.call.take(rows).but(wanted=NO_DERIVATIVES)
            steps = self._steps(int(atoms[place]), values[place, rows])
            up, down = (
                self._solve(
                    some.but(given=moved(self.compiled, some.given, atoms[place, None], side * steps[None]))
                )
                for side in (1, -1)
            )
            above, below = (
                np.where(own.solved, own.table[answer], self.table[answer, rows]) for own in (up, down)
            )
            with np.errstate(all="ignore"):
                found.append((place, rows, (above - below) / (steps * up.solved + steps * down.solved)))
        return found


class _RoundsBeside(_Neighbours):
    """For a model that is solved in rounds. Fixed cuts move with no budget or radius, and are not curved."""

    def _without_duals(self, atoms: Ints) -> Flags:
        keys, tape, wanted = (
            self.call.patterns.problem.stochastic,
            self.compiled.context.tape,
            self.call.wanted,
        )
        assert keys is not None
        if wanted.seed is not None or atoms is wanted.derivatives:
            return np.ones(len(atoms), bool)
        if not (keys.intervals and (size := keys.budget or keys.radius)):
            return np.zeros(len(atoms), bool)
        return slots_behind(tape, tape.slots_of(size.atoms()))[tape.slots_of(atoms)]

    def _behind_zeros(self, atoms: Ints) -> Flags:
        return np.zeros((len(atoms), self.call.count), bool)  # the rounds have seen to those

    def _steps(self, atom: int, values: Floats) -> Floats:
        keys = self.call.patterns.problem.stochastic
        assert keys is not None
        room = (
            np.minimum(values, 1 - values)
            if atom == keys.level.first
            else np.where(values == 0, 1.0, abs(values))
        )
        return np.asarray(_STEP_BESIDE_CUTS * room)


class _DescentsBeside(_Neighbours):
    """For designs that a descent found: the program has no duals for them."""

    def __init__(self, call: Call, compiled: Compiled, table: Floats):
        super().__init__(call, compiled, table)
        request = call.request.within(min(call.request.tolerance, _TOLERANCE))
        self.call = self.call.but(request=request.held_at(table[self.sections.x].T))

    def completed(self) -> Floats:
        call, (atoms, _, seed) = self.call, self.call.wanted
        if atoms is not None and seed is None and len(atoms) > _MANY_INPUTS and self.compiled.is_searched:
            found = self.table[self.sections.slopes]
            for point in range(call.count):
                found[:, point] = _slopes_of_lagrangian(call.take(np.array([point])), atoms)
            for place, rows, change in self._differences(atoms, np.isnan(found)):
                found[place, rows] = change[OBJECTIVE]
            self.call = call.but(wanted=call.wanted._replace(slopes=None))
        return super().completed()

    def _without_duals(self, atoms: Ints) -> Flags:
        return np.ones(len(atoms), bool)

    def _solve(self, call: Call) -> Answers:
        assert call.request.design is not None
        found, answers = descend(call, call.request.design), Answers.invalid(call)
        for point in np.flatnonzero(found.costs == np.inf).tolist():  # on a kink, or on the edge of a domain
            search = PieceSearch(self.compiled, at(call.given, point), call.request)
            status, *rest = search.minimum_from(call.request.design[point])
            found.put(point, (CODES[status], *rest))
        answers.codes, answers.table[self.sections.x] = found.codes, found.x.T
        answers.table[OBJECTIVE] = self.compiled.problem.sense * found.costs
        return answers
