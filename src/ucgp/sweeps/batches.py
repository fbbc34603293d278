"""Solves a problem at many points, with one call into the core for each pattern among them."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ucgp.algebra.segments import Flags, Floats, Ints
from ucgp.errors import ModelError
from ucgp.program import Batch, Solver
from ucgp.program.status import STATUSES, Status
from ucgp.reductions.arrangement import Form
from ucgp.reductions.compiled import Compiled, Points
from ucgp.reductions.formula import Values
from ucgp.reductions.slopes import in_exponents
from ucgp.solving.faces import may_be_overturned
from ucgp.solving.run import Patterns, Request, solve_point
from ucgp.sweeps.columns import INVALID, NOTES_KEPT, Block
from ucgp.sweeps.point_solver import at

_OPTIMAL, _INFEASIBLE, _UNBOUNDED, _FAILED = map(
    STATUSES.index, (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.FAILED)
)
_USUAL_ERROR = 0.1  # of the tolerance
_GOLDEN = 0.6180339887


class Group:
    """Points that share a pattern, solved."""

    def __init__(self, compiled: Compiled, rows: Ints, given: Values, batch: Batch, offsets: Floats):
        self.compiled = compiled
        self.rows = rows  # where they stand among all the points
        self.given = given
        self.batch = batch
        self.offsets = offsets
        self.objective = compiled.objective(batch.objective, offsets)
        self.codes = batch.codes

    def unsettled(self) -> Flags:
        """The points at which `solve_point` goes on: to an infimum beside a constant, or to zeros."""
        unsettled = np.zeros(len(self.codes), bool)
        if self.compiled.arrangement.form is Form.DIRECT and self.offsets.any():
            unsettled = (self.codes == _UNBOUNDED) & (self.offsets != 0)
        for code in np.bincount(self.codes).nonzero()[0] if self.compiled.zeros_allowed else ():
            if may_be_overturned(self.compiled, STATUSES[code]):
                unsettled |= self.codes == code
        return unsettled

    @cached_property
    def values(self) -> Values:
        return self.compiled.values(self.given)

    @cached_property
    def design(self) -> Values:
        return self.compiled.at_design(self.values, self.batch.x)


def solved_groups(
    patterns: Patterns,
    given: Values,
    block: Block,
    request: Request,
    threads: int | None,
    duals: bool = False,
) -> Iterator[tuple[Group, Flags]]:
    """Each group, and which of its points have the answer of `solve_point` there, unless they are unsettled.

    Any other is invalid, with a note in `block`, or comes again in a later group.
    """
    pending = np.arange(len(block))
    for epigraph in (True, False):
        unprofitable = [pending[:0]]
        for compiled, rows, own, points in _by_pattern(patterns, given, pending, epigraph, block):
            solver = _solver(request, compiled, own, points)
            batch = _solve_many(solver, points, threads, duals)
            if points.offsets.any():
                _sharpen(batch, request, compiled, own, points, threads)
            group = Group(compiled, rows, own, batch, points.offsets)
            again = _shows_no_profit(group, solver, points, threads)
            unprofitable.append(rows[again])
            yield (
                group,
                ~again & (batch.codes != INVALID) & _assumption_holds(group, patterns, request, block),
            )
        pending = np.sort(np.concatenate(unprofitable))


def _solve_many(solver: Solver, points: Points, threads: int | None, duals: bool = False) -> Batch:
    shapes: dict[str, Any] = {} if points.shapes is None else {"shapes": points.shapes}
    return solver.solve_many(points.coefficients, threads, duals=duals, **shapes)


def _sharpen(
    batch: Batch, request: Request, compiled: Compiled, given: Values, points: Points, threads: int | None
) -> None:
    """Solves again, and more closely, where a constant cancels most of the objective."""
    objective = compiled.objective(batch.objective, points.offsets)
    needed = request.needed_tolerance(compiled, objective, points.offsets)
    blunt = (batch.codes == _OPTIMAL) & (batch.gap.clip(_USUAL_ERROR * request.tolerance) > needed)
    decades = np.floor(np.log10(needed))
    for decade in np.unique(decades[blunt]):
        rows = (blunt & (decades == decade)).nonzero()[0]
        some = _some(points, rows)
        solver = _solver(request.within(needed[rows].min()), compiled, at(given, rows), some)
        closer = _solve_many(solver, some, threads, batch.term_weights is not None)
        kept = closer.codes == _OPTIMAL
        for field in ("objective", "gap", "x", "term_weights", "multipliers", "bound_multipliers"):
            if (array := getattr(batch, field)) is not None:
                array[rows[kept]] = getattr(closer, field)[kept]


def _some(points: Points, rows: Ints | Flags) -> Points:
    return Points._make(None if field is None else field[rows] for field in points)


def _solver(request: Request, compiled: Compiled, given: Values, points: Points) -> Solver:
    """On the first point's program, which tells the solver what kind these are."""
    first, program = points.coefficients[0], compiled.program
    if (np.sign(first) != np.sign(program.coefficients)).any() and np.isfinite(first).all():
        program = program.with_coefficients(first)
    return request.solver(compiled, program, {} if request.design is None else compiled.values(at(given, 0)))


def _by_pattern(
    patterns: Patterns, given: Values, rows: Ints, epigraph: bool, block: Block
) -> Iterator[tuple[Compiled, Ints, Values, Points]]:
    """Compiles for one point, takes all that fit, and goes on with the rest. Invalid ones drop out."""
    waiting = [rows] if len(rows) else []
    while waiting:
        rows = waiting.pop()
        compiled, rows, probe = _first_pattern(patterns, given, rows, epigraph, block)
        if compiled is None:
            continue
        own = given if len(rows) == len(block) else at(given, rows)
        points = _points(compiled, own, len(rows))
        points.fits[probe] = True
        if points.fits.all():
            yield compiled, rows, own, points
            continue
        fitting = points.fits.nonzero()[0]
        yield compiled, rows[fitting], at(own, fitting), _some(points, fitting)
        others = ~points.fits
        if len(doubtful := (others & ~points.valid).nonzero()[0]):
            hopeless = doubtful[_fail_on_the_same_road(compiled, at(own, doubtful), len(doubtful))]
            others[hopeless] = False
            if len(hopeless) and len(block.notes) < NOTES_KEPT:
                _first_pattern(patterns, given, rows[hopeless[:1]], epigraph, block)  # for its message
        waiting += _split_by_exponents(compiled, given, rows[others])


def _points(compiled: Compiled, given: Values, count: int) -> Points:
    points = compiled.points(given)
    return points if len(points.fits) == count else _some(points, np.zeros(count, np.int64))  # all alike


def _first_pattern(
    patterns: Patterns, given: Values, rows: Ints, epigraph: bool, block: Block
) -> tuple[Compiled | None, Ints, int]:
    """The pattern of one valid point, the rows without those found invalid, and its place among them."""
    count, kept = len(rows), np.ones(len(rows), bool)
    # Invalid points come in runs, which a long stride leaves at once.
    stride = next(step for step in range(int(_GOLDEN * count) + 1, 2 * count + 1) if np.gcd(step, count) == 1)
    for attempt in range(count):
        place = (count // 2 + attempt * stride) % count
        try:
            compiled, _ = patterns.at(at(given, int(rows[place])), epigraph)
        except ModelError as error:
            block.note(str(error))
            kept[place] = False
        else:
            return compiled, rows[kept] if attempt else rows, int(np.count_nonzero(kept[:place]))
    return None, rows[:0], 0


def _fail_on_the_same_road(compiled: Compiled, given: Values, count: int) -> Flags:
    """Whether a compilation for each point would take this one's turns up to a number that has no value."""
    values = compiled.values(given)
    same, failed = np.ones(count, bool), np.zeros(count, bool)
    for source in values:  # in the order in which they were computed
        failed |= same & ~np.isfinite(values[source]).all(axis=0)
        for guard in compiled.context.guards:
            if guard.source == source:
                same &= guard.holds(values)
    return failed


def _split_by_exponents(compiled: Compiled, given: Values, rows: Ints) -> list[Ints]:
    """Each exponent has a pattern of its own, and need not be tried on the points of all the others."""
    if not len(rows):
        return []
    keys = [given[source][:, rows] for source in in_exponents(compiled) & _varying(given)]
    if not keys:
        return [rows]
    kinds = np.unique(np.concatenate(keys), axis=1, return_inverse=True)[1].ravel()
    return np.split(rows[kinds.argsort(kind="stable")], np.bincount(kinds).cumsum()[:-1])


def _varying(given: Values) -> set[int]:
    return {source for source, block in given.items() if block.shape[1] > 1}


def _shows_no_profit(group: Group, solver: Solver, points: Points, threads: int | None) -> Flags:
    """Where the epigraph form may have failed only because no design has a positive profit."""
    if group.compiled.arrangement.form is not Form.EPIGRAPH:
        return np.zeros(len(group.codes), bool)
    again = group.codes == _FAILED
    if (infeasible := group.codes == _INFEASIBLE).any():
        # Without its costs, the last row no longer stands in the way of a feasible design.
        free = _some(points, infeasible)
        free.coefficients[:, -int(group.compiled.program.sizes[-1]) : -1] = 0
        again[infeasible] = _solve_many(solver, free, threads).codes != _INFEASIBLE
    return np.asarray(again)


def _assumption_holds(group: Group, patterns: Patterns, request: Request, block: Block) -> Flags:
    if group.compiled.crisp.assumption is None:
        return np.ones(1, bool)
    holds = group.compiled.assumption_holds(group.design) | ~group.batch.solved
    if not holds.all():
        try:
            solve_point(patterns, at(group.given, int(holds.argmin())), request)
        except ModelError as error:
            block.note(str(error))
    return holds
