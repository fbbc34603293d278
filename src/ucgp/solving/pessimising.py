"""Robust models: solve, find each row's worst case at that design, add the row there, and repeat.

Each round relaxes the model, so its optimum is a bound, and the last one's is the answer.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ucgp._core.robust.worst import find_worst
from ucgp._core.tape.frame import Points
from ucgp._core.tape.queries import FITTING, classify
from ucgp.algebra.segments import Flags, Floats, Ints, reduce_segments, spans
from ucgp.algebra.symbols import Values, at
from ucgp.program import Status
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.robust_rows import RobustRows
from ucgp.reductions.worst_cases import Cases, with_cases
from ucgp.solving.answers import CODES, Answers, Sections
from ucgp.solving.curved_cases import CurvedRow
from ucgp.solving.cuts import CutAnswers, Round, Rounds, Solve, may_be_cut
from ucgp.solving.patterns import Patterns
from ucgp.solving.request import Call

_CASES_KEPT = 32  # problems, each with the compilations for one count of cases by row
_NUMBERS_AT_ONCE = 200_000  # points times the factors of the rows, in one batch
_SHARE_OF_TOLERANCE = 0.5  # since the size of a row counts both of its sides
_NAMES_SHOWN = 8


class Worst(NamedTuple):
    """Each array has a row for each point."""

    deviations: Floats
    is_new: Flags  # by row: whether it is broken there, and by more than at its known cases
    proved: Flags  # by row: that it holds everywhere


class Pessimiser(RobustRows):
    _kept: Mapping[bytes, tuple[Cases, Patterns[Compiled]]] = {}  # only ever replaced, for threads

    def cases(self, patterns: Patterns[Compiled], counts: Ints) -> tuple[Cases, Patterns[Compiled]]:
        if (found := self._kept.get(key := counts.tobytes())) is None:
            cases = with_cases(patterns.problem, self.uses, counts)
            found = cases, Patterns(cases.problem, patterns.compile)
            self._kept = dict([*self._kept.items(), (key, found)][-_CASES_KEPT:])
        return found

    def worst(self, design: Values, count: int, known: Floats | None, tolerance: float) -> Worst:
        """`known` is cases x points x deviations. Without it, slack rows are searched to the end too."""
        flat, starts, rows = self.flat, self.uses.starts, len(self.uses.rows)
        found = Worst(
            np.zeros((count, starts[-1])), np.zeros((count, rows), bool), np.ones((count, rows), bool)
        )
        size = np.zeros((1, 1)) if self.size is None else self.evaluate(self.size.terms(), design)
        lo, hi = self.ends(design)
        sizes, spreads = _by_point(size, count)[:, 0], _by_point(0.5 * np.log(hi / lo), count)
        least = np.where(self.is_constraint, 0.0, -np.inf)
        if len(flat.places):
            pattern = flat.pattern
            weights = _by_point(self.evaluate(flat.weights, design), count)
            powers = np.ascontiguousarray(spreads[:, flat.deviations] * pattern.powers)
            floors = np.full((count, len(flat.places)), -np.inf)
            for case in () if known is None else known:
                exponents = reduce_segments(np.add, (powers * case[:, flat.deviations]).T, pattern.offsets)
                values = reduce_segments(np.add, weights.T * np.exp(exponents), pattern.starts).T
                floors = np.ascontiguousarray(np.maximum(np.maximum(floors, values), least[flat.places]))
            own, own_starts = spans(starts[flat.places], np.diff(starts)[flat.places])
            columns = flat.deviations - starts[flat.places][pattern.factor_elements()]
            shape = pattern.starts, pattern.offsets, columns, own_starts
            found.deviations[:, own], values, bulks, found.proved[:, flat.places] = find_worst(
                *shape, weights, powers, self.norm, np.ascontiguousarray(sizes), floors, tolerance
            )
            found.is_new[:, flat.places] = values > floors + tolerance * bulks
        for point, row in ((point, row) for point in range(count) for row in self.curved.tolist()):
            own = np.arange(starts[row], starts[row + 1])
            search = CurvedRow(self, row, at(design, point), spreads[point, own], float(sizes[point]))
            if known is not None:
                search.known = known[:, point, own]
            found.deviations[point, own], value, bulk, found.proved[point, row] = search.worst()
            if known is not None:
                floor = max(least[row], search.values(search.known)[0].max())
                found.is_new[point, row] = value > floor + tolerance * bulk
        return found


def pessimised(call: Call, solve: Solve) -> Answers:
    found = Answers.invalid(call)

    def attempt(robust: Pessimiser, rows: Ints | slice) -> Flags | None:
        nonlocal found
        points, some = np.arange(call.count)[rows], call.take(rows)
        fits = classify(Points(robust.context.tape, some.given, some.count))[0] == FITTING
        batches = -(-fits.sum() * (1 + robust.rows.n_factors) // _NUMBERS_AT_ONCE)
        for batch in np.array_split(points[fits], min(batches, fits.sum())) if batches else ():
            found = found.put(batch, _solved_in_rounds(robust, call.take(batch), solve))
        return None if fits.all() else np.asarray(~fits)

    call.patterns.beside(Pessimiser).cover(call.given, call.count, attempt, call.note)
    return found


def _solved_in_rounds(robust: Pessimiser, call: Call, solve: Solve) -> Answers:
    """The points share the count of cases in each row. One that needs fewer repeats its first."""
    call, rounds, found = call.but(given=robust.centred(call.given)), Rounds(call), Answers.invalid(call)
    tolerance, sections = _SHARE_OF_TOLERANCE * call.request.tolerance, Sections(call)
    holders = np.arange(len(robust.uses.rows)).repeat(np.diff(robust.uses.starts))
    # Any first cases would do. The worst at a design of ones are final, if they ignore the design.
    ones = np.ones((1, call.patterns.problem.n_variables))
    with np.errstate(all="ignore"):
        known = robust.worst(robust.at_design(call.given, ones), call.count, None, np.inf).deviations[None]
    filled, points = np.ones((call.count, len(robust.uses.rows)), np.int64), np.arange(call.count)
    while len(points):
        some, (cases, patterns) = call.take(points), robust.cases(call.patterns, filled.max(axis=0))
        deviations = np.ascontiguousarray(known[cases.places[0], :, cases.places[1]])
        inner = rounds.next_call(some, patterns, some.given | {cases.deviations.first: deviations})
        answers = CutAnswers(some, Round(inner, solve(inner), cases.origins))
        tested = may_be_cut(answers, sections)
        designs = np.where(tested, answers.table[sections.x], 1.0).T
        with np.errstate(all="ignore"):
            worst = robust.worst(robust.at_design(some.given, designs), len(points), known, tolerance)
        is_new = worst.is_new & tested[:, None]
        again = is_new.any(axis=1)
        answers.withhold_proof(np.asarray(~worst.proved.all(axis=1)))
        answers.codes[again] = CODES[Status.LIMIT]  # unless there is another round
        if len(points) == 1 and answers.solved[0] and not worst.proved.all():
            answers.notes.append(_unproved_note(robust, ~worst.proved[0]))
        found = found.put(points, answers)
        if rounds.are_spent:
            break
        if (filled[is_new] == len(known)).any():
            known = np.concatenate([known, known[:1]])
        point, deviation = is_new[:, holders].nonzero()
        known[filled[point, holders[deviation]], point, deviation] = worst.deviations[point, deviation]
        points, known, filled = points[again], known[:, again], (filled + is_new)[again]
    return found


def _by_point(values: Floats, count: int) -> Floats:
    return np.ascontiguousarray(np.broadcast_to(values, (len(values), count)).T)


def _unproved_note(robust: Pessimiser, chosen: Flags) -> str:
    names, rows = robust.problem.row_names(), robust.uses.rows[chosen].tolist()
    listed = ", ".join(names[row] for row in rows[:_NAMES_SHOWN]) + ", ..." * (len(rows) > _NAMES_SHOWN)
    return f"robustness is unproved for {listed}: no worse case was found, but the search was not complete"


def _worst_at(call: Call, x: Floats) -> tuple[Pessimiser, Values, Floats]:
    """The inputs with the intervals centred, and this design's worst deviations. The call has one point."""
    robust = call.patterns.beside(Pessimiser).at(call.given)
    given = robust.centred(call.given)
    with np.errstate(all="ignore"):
        worst = robust.worst(robust.at_design(given, x[None]), 1, None, call.request.tolerance)
    return robust, given, worst.deviations[0]


def at_worst_cases(call: Call, x: Floats) -> tuple[Patterns[Compiled], Values]:
    """A problem with the model's own rows, each at its worst for this design, and its inputs."""
    robust, given, deviations = _worst_at(call, x)
    cases, patterns = robust.cases(call.patterns, np.ones(len(robust.uses.rows), np.int64))
    return patterns, given | {cases.deviations.first: deviations[:, None]}


def worst_cases(call: Call, x: Floats) -> dict[str, dict[str, float]]:
    """By row, the value of each of its intervals at which this design does worst."""
    robust, given, deviations = _worst_at(call, x)
    (lo, hi), shares = (end[:, 0] for end in robust.ends(given)), (1 + deviations) / 2
    values, (rows, starts, atoms) = (lo ** (1 - shares) * hi**shares).tolist(), robust.uses
    names, label = robust.problem.row_names(), robust.context.table.label
    return {
        names[row]: {label(int(atoms[place])): values[place] for place in range(start, end)}
        for row, start, end in zip(rows.tolist(), starts.tolist(), starts[1:].tolist(), strict=False)
    }
