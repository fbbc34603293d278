"""Names the cause of an ending without a solution: the rows in conflict, or the variables that run away."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ucgp._core.session import Session
from ucgp.program.linear import LinearProgram
from ucgp.program.program import Floats, Program
from ucgp.program.settings import USUAL_OPTIONS, StartOptions
from ucgp.program.status import STATUSES, Status

LEAST_MULTIPLIER = 1e-7  # beside the largest in a proof of infeasibility
MOST_TRIAL_TERMS = 2_000_000  # summed over the programs tried while shrinking a conflict
MOST_TRIALS = 300  # a conflict of more members is no help to a reader
LEAST_MOVE = 1e-9  # beside the largest in a direction; less is the LP's rounding
FAR_SHARE = 0.1  # of the farthest log, which is hundreds; a variable that stays put has far less

Flags = NDArray[np.bool_]


class Conflict(NamedTuple):
    """Constraints that cannot hold together, by index."""

    rows: tuple[int, ...]
    lower: tuple[int, ...]  # variables whose lower bound takes part
    upper: tuple[int, ...]
    relaxation: float  # the least factor by which all the program's rows and bounds must be loosened


def _support(multipliers: Floats) -> Flags:
    size = abs(multipliers)
    return np.asarray(size > LEAST_MULTIPLIER * size.max())


def _split(program: Program, members: Flags) -> list[Flags]:
    return np.split(members, [program.n_rows, program.n_rows + program.n_variables])


def _proof_among(program: Program, members: Flags) -> Flags | None:
    """The members that prove these constraints infeasible, or None if they are not."""
    rows, lower, upper = _split(program, members)
    terms = np.flatnonzero(rows[program.term_rows])
    part = Program(
        program.coefficients[terms],
        program.exponents[terms],
        np.r_[0, program.sizes[rows]],
        np.r_[False, program.equalities[rows]],
        np.where(lower, program.lower, 0.0),
        np.where(upper, program.upper, np.inf),
        zero_allowed=program.zero_allowed,
    )
    session = Session(part._table, USUAL_OPTIONS["auto"], None, StartOptions(), None)
    code, _, _, _, multipliers, *_, bounds, _ = session.solve(None)[1]
    if STATUSES[code] != Status.INFEASIBLE:
        return None
    by_row = np.zeros(program.n_rows)
    by_row[rows] = multipliers[1:]
    return members & _support(np.concatenate([by_row, *(bounds or [np.zeros(2 * program.n_variables)])]))


def find_conflict(
    program: Program, multipliers: tuple[Floats, Floats, Floats], relaxation: float
) -> Conflict:
    """Starts from the constraints in the proof, and leaves out each one that the rest can do without."""
    weights = abs(np.concatenate(multipliers))
    members = _support(weights)
    if program.is_geometric:
        trials = min(MOST_TRIALS, MOST_TRIAL_TERMS // (program.n_terms + 1))
        for candidate in sorted(np.flatnonzero(members), key=weights.__getitem__):
            if members[candidate] and trials > 0:
                trials -= 1
                others = members.copy()
                others[candidate] = False
                proof = _proof_among(program, others)
                members = members if proof is None else proof
    rows, lower, upper = (tuple(np.flatnonzero(part).tolist()) for part in _split(program, members))
    return Conflict(rows, lower, upper, relaxation)


def crossed_bounds(lower: Floats, upper: Floats) -> Conflict:
    """The lower bound that is farthest above its upper one."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(upper > 0, np.sqrt(lower) / np.sqrt(upper), np.inf)
    j = int(np.where(lower > upper, ratios, 0.0).argmax())
    return Conflict((), (j,), (j,), float(ratios[j]))


def find_farthest(x: Floats) -> dict[int, float]:
    """The variables that have gone about as far out, in logs, as the farthest, and towards what."""
    distance = abs(np.log(np.where(abs(x) > 0, np.minimum(abs(x), np.finfo(float).max), 1.0)))
    far = np.flatnonzero(distance > FAR_SHARE * distance.max(initial=0.0))
    return {int(j): float(np.copysign(np.inf, x[j])) if abs(x[j]) > 1 else 0.0 for j in far}


def find_runaway(program: Program, vanishing_terms: NDArray[np.intc]) -> dict[int, float]:
    """The variables of the shortest direction that shrinks these terms and lets no other grow."""
    from scipy.sparse import hstack

    ceiling = np.zeros(program.n_terms)
    ceiling[vanishing_terms] = -1.0
    floor = np.where(program.equalities[program.term_rows], 0.0, -np.inf)
    present = np.flatnonzero(program.coefficients)
    exponents = program.exponents[present]
    blocked = np.r_[np.isfinite(program.upper), program.lower > 0]
    answer = LinearProgram(
        np.ones(len(blocked)),
        hstack([exponents, -exponents]).tocsr(),
        row_lower=floor[present],
        row_upper=ceiling[present],
        lower=np.zeros(len(blocked)),
        upper=np.where(blocked, 0.0, np.inf),
    ).solve()
    if answer.status != Status.OPTIMAL:
        return {}
    rise, fall = np.split(answer.x, 2)
    moving = np.flatnonzero(abs(rise - fall) > LEAST_MOVE * answer.x.max())
    return {int(j): np.inf if rise[j] > fall[j] else 0.0 for j in moving}
