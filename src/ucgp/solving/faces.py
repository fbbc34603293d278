"""Solves again with variables held at zero, where the program leaves such designs out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ucgp.algebra.segments import Ints
from ucgp.program import Status
from ucgp.program.settings import TOLERANCE
from ucgp.reductions.arrangement import Form
from ucgp.reductions.compiled import Compiled
from ucgp.reductions.faces import Circles, circles_in, gain_atoms

if TYPE_CHECKING:
    from ucgp.solving.run import Outcome

Face = tuple[int, ...]  # the atoms that are zero

_MOST_FACES = 32
_LIMITS = (Status.UNATTAINED, Status.UNBOUNDED)
_PROOFS = (Status.OPTIMAL, Status.INFEASIBLE, *_LIMITS)


def best_of_faces(first: Outcome, solve: Callable[[Face], Outcome]) -> Outcome:
    best, waiting, proved = first, _faces_beside(first), True
    seen: set[Face] = set()
    while (waiting := [face for face in waiting if face not in seen]) and len(seen) < _MOST_FACES:
        seen.add(waiting[0])
        outcome = solve(waiting[0])
        waiting += _faces_beside(outcome)
        proved &= outcome.status in _PROOFS
        if not math.isclose(_cost(outcome), _cost(best), rel_tol=TOLERANCE):
            best = min(best, outcome, key=_cost)
        elif best.status in _LIMITS and outcome.status == Status.OPTIMAL:
            best = outcome
    return replace(best, proved=proved and not waiting)


def may_be_overturned(compiled: Compiled, status: Status) -> bool:
    """Whether any solve of this pattern that ends so could have faces to try."""
    if not compiled.zeros_allowed or status not in (*_PROOFS, Status.FAILED):
        return False
    allowed, gains, circles = _suspects(compiled, status)
    others = allowed if status in _LIMITS else () if status.solved else gains
    return bool(len(circles.atoms) or len(others))


def _suspects(compiled: Compiled, status: Status) -> tuple[Ints, Ints, Circles]:
    """The atoms that may be zero, those of them that the objective gains by, and their circles."""
    rows, allowed = compiled.arrangement.undivided, compiled.may_be_zero()
    gains = allowed[:0]
    if compiled.arrangement.form is not Form.DIRECT:  # the program divides by what is gained
        gains = np.intersect1d(gain_atoms(rows), allowed)
    return allowed, gains, circles_in(rows, np.setdiff1d(allowed, gains) if status.solved else allowed)


def _faces_beside(outcome: Outcome) -> list[Face]:
    """Those that could overturn what this solve has proved."""
    compiled, result, status = outcome.compiled, outcome.result, outcome.status
    gains_nothing = status == Status.FAILED and result.objective == math.inf
    if (status not in _PROOFS and not gains_nothing) or _cost(outcome) == -math.inf:
        return []
    allowed, gains, circles = _suspects(compiled, status)
    faces = [[atom] for atom in circles.atoms.tolist()]
    if gains_nothing:
        faces = [[atom] for atom in np.intersect1d(gains, compiled.column_atoms()[result.x == 0]).tolist()]
    elif status == Status.INFEASIBLE:
        faces += [[atom] for atom in np.intersect1d(gains, _atoms_in_conflict(outcome)).tolist()]
    elif status in _LIMITS:
        falling = compiled.column_atoms()[[column for column, limit in result.runaway.items() if not limit]]
        faces += filter(None, [np.intersect1d(falling, allowed).tolist()])
    elif (abs(result.multipliers[circles.rows]) < TOLERANCE).all():
        return []
    return [tuple(sorted({*compiled.zeros, *face})) for face in faces]


def _atoms_in_conflict(outcome: Outcome) -> Ints:
    terms, conflict = outcome.compiled.arrangement.undivided.terms, outcome.result.conflict
    if conflict is not None:
        terms = terms.take(np.array([row for row in conflict.rows if row < terms.size], np.int64))
    return terms.atoms


def _cost(outcome: Outcome) -> float:
    feasible = outcome.status.solved or outcome.status == Status.UNBOUNDED
    return outcome.compiled.problem.sense * outcome.objective if feasible else math.inf
