"""Tells a program that runs away from a model that does."""

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.program import Status
from ucgp.reductions.compiled import Compiled
from ucgp.solving.answers import CODES, VANISHING, Answers, solve_pattern
from ucgp.solving.outcome import SolvedPoint
from ucgp.solving.pieces import ALLOWANCE
from ucgp.solving.request import Call
from ucgp.solving.rescue import is_below

_UNBOUNDED, _UNATTAINED = CODES[Status.UNBOUNDED], CODES[Status.UNATTAINED]
_PROBES = 128  # each at rates of its own, since the program says only which way each variable goes
_FARTHEST = 60.0  # decades; the fifth power of such a variable is still finite


def may_feign_run_away(compiled: Compiled, answers: Answers, rows: Ints) -> Flags:
    """A program can run away where the model cannot: by its stand-ins, or by terms that cancel."""
    codes, vanishing = answers.codes[rows], answers.concerns[rows] & VANISHING != 0
    endless: Flags = (codes == _UNBOUNDED) | ((codes == _UNATTAINED) & vanishing)
    if not endless.any() or compiled.is_geometric_once_relaxed or compiled.program.is_geometric:
        return endless & False
    return endless & compiled.is_reformulated


def is_confined(compiled: Compiled) -> bool:
    """Whether a run-away is the more likely to be feigned: the model has a box, or may hold 0/0."""
    program, count = compiled.program, compiled.problem.n_variables
    boxed = ((program.lower[:count] != 0) & (program.lower[:count] > -np.inf)).all() and (
        program.upper[:count] < np.inf
    ).all()
    return bool(boxed or compiled.problem.has_poles())


def is_feigned(call: Call, compiled: Compiled, design: Floats, claimed: float, minimum: Floats) -> bool:
    """For one point, at which a descent from the program's design stopped at `minimum`.

    It is if that lies above the `claimed` infimum, and no design the way that the program went is better.
    Equalities are not asked to hold there.
    """
    limits, way = SolvedPoint(call, solve_pattern(compiled, call)).result.runaway, np.zeros(len(design))
    for column, limit in limits.items():
        if column < len(design):
            way[column] = 1.0 if limit else -1.0
    rates = np.random.default_rng(0).random((_PROBES, len(design)))
    rates *= np.geomspace(1, _FARTHEST, _PROBES)[:, None]
    probes = np.vstack([minimum, design, design * 10 ** (way * rates)])
    value, size = compiled.context.measure(compiled.written.terms, compiled.at_design(call.given, probes))
    holds = (value[1:] <= ALLOWANCE * call.request.tolerance * size[1:]) | compiled.problem.equalities[
        :, None
    ]
    better = holds.all(axis=0) & is_below(value[0], value[0, 0], np.nan_to_num(size[0]))
    better &= (value[0] < 0) | (claimed > -np.inf)
    return bool(is_below(claimed, value[0, 0], size[0, 0]) and not better.any())
