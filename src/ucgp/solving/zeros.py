"""Solves again with variables held at zero, where a program leaves such designs out."""

from collections.abc import Callable, Iterator

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints, members
from ucgp.program import Status
from ucgp.program.settings import TOLERANCE
from ucgp.program.status import STATUSES
from ucgp.reductions.compiled import Compiled
from ucgp.solving.answers import CODES, HINT, OBJECTIVE, ZEROS, Answers, Sections, solve_pattern
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.request import Call

Face = tuple[int, ...]  # the atoms that are zero

_MOST_FACES = 32  # of one point; their number can grow as 2 to the number of variables
_LIMITS = (CODES[Status.UNATTAINED], CODES[Status.UNBOUNDED])
_PROOFS = (CODES[Status.OPTIMAL], CODES[Status.INFEASIBLE], *_LIMITS)
_UNPROVED = {Status.OPTIMAL: Status.LOCALLY_OPTIMAL, Status.INFEASIBLE: Status.LOCALLY_INFEASIBLE}


def best_of_faces(call: Call, best: Answers, solve: Callable[[Call, Face], Answers]) -> Answers:
    """The points that want the same face are solved on it together."""
    proved, tried = np.ones(call.count, bool), np.zeros(call.count, int)
    waiting: dict[Face, Ints] = {}
    seen: dict[Face, Ints] = {}

    def look_beside(rows: Ints, answers: Answers) -> None:
        for face, own in _faces_beside(call.take(rows), answers):
            new = np.setdiff1d(rows[own], seen.get(face, own[:0]))
            waiting[face] = np.union1d(waiting.get(face, own[:0]), new)

    look_beside(np.arange(call.count), best)
    while waiting:
        rows = waiting.pop(face := next(iter(waiting)))
        seen[face] = np.union1d(seen.get(face, rows), rows)
        proved[rows[tried[rows] >= _MOST_FACES]] = False
        if len(rows := rows[tried[rows] < _MOST_FACES]):
            tried[rows] += 1
            found = solve(call.take(rows), face)
            look_beside(rows, found)
            proved[rows] &= np.isin(found.codes, _PROOFS)
            best = best.put(rows, found, _is_better(call, found, best.take(rows)))
    for status, weaker in _UNPROVED.items():
        best.codes[~proved & (best.codes == CODES[status])] = CODES[weaker]
    return best


def _costs(call: Call, answers: Answers) -> Floats:
    feasible = answers.solved | (answers.codes == CODES[Status.UNBOUNDED])
    return np.where(feasible, call.patterns.problem.sense * answers.table[OBJECTIVE], np.inf)


def _is_better(call: Call, found: Answers, best: Answers) -> Flags:
    """Of two that are as good, the one that is attained."""
    new, old = _costs(call, found), _costs(call, best)
    attained = np.isin(best.codes, _LIMITS) & (found.codes == CODES[Status.OPTIMAL])
    return np.where(np.isclose(new, old, TOLERANCE, 0.0), attained, new < old)


def _faces_beside(call: Call, answers: Answers) -> Iterator[tuple[Face, Ints]]:
    """Those that could overturn what these solves have proved, each with its points."""
    rows = answers.having(ZEROS)
    for compiled, own in answers.by_pattern(rows[_costs(call, answers)[rows] > -np.inf]):
        for code, places in members(answers.codes[own].astype(np.int64)):
            for atoms, points in _suspects(call, answers, compiled, STATUSES[code], own[places]):
                yield tuple(sorted({*compiled.variant.zeros, *atoms})), points


def _suspects(
    call: Call, answers: Answers, compiled: Compiled, status: Status, rows: Ints
) -> Iterator[tuple[list[int], Ints]]:
    if status == Status.FAILED:  # the objective gained nothing, since one of its factors went to zero
        x, atoms = answers.table[Sections(call).x], compiled.column_atoms()
        for column in np.isin(atoms, compiled.gains).nonzero()[0].tolist():
            yield [int(atoms[column])], rows[x[column, rows] == 0] if column < len(x) else rows
        return
    yield from (([atom], rows) for atom in compiled.circles(status.solved).atoms.tolist())
    if status == Status.INFEASIBLE:
        yield from (([atom], rows) for atom in compiled.gains.tolist())
    elif status != Status.OPTIMAL:
        for _, alike in members(answers.table[HINT, rows].astype(np.int64)):
            if len(
                falling := np.intersect1d(
                    _falling(call, answers, compiled, rows[alike[:1]]), compiled.may_be_zero
                )
            ):
                yield falling.tolist(), rows[alike]


def _falling(call: Call, answers: Answers, compiled: Compiled, row: Ints) -> Ints:
    """The atoms that tend to zero on the way to one point's infimum."""
    one = call.take(row)
    result = SolvedPoint(one, answers if answers.details else solve_pattern(compiled, one)).result
    return compiled.column_atoms()[[column for column, limit in result.runaway.items() if not limit]]
