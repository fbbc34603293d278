"""What each scenario can do at a given design: how near it comes to being served, and its least cost.

A scenario's margin is the least t for which some recourse keeps the logarithm of every row at or below t.
Rows that are the same in all scenarios are not loosened. The scenario is served if the margin is not above 0.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucgp.algebra.segments import Flags, Floats
from ucgp.algebra.terms import Terms
from ucgp.program import Solver
from ucgp.program.result import Batch
from ucgp.program.status import STATUSES, Status
from ucgp.stages.blocks import Block, Columns, Pattern
from ucgp.stages.effort import Effort
from ucgp.stages.extensive import program_of, term_values
from ucgp.stages.presolve import Reduction, essential_terms, for_cost, substituted

SERVED = 1e-7  # the greatest margin that counts as none, as in the check of any answer
LEAST_MARGIN = -5.0  # stands for any lower one, which keeps every scenario's program bounded
_ROOM = 1e-8  # by which each row is loosened, since an optimal design leaves some scenarios none
_MOST_SEARCHED = 200  # signomial scenarios, each from many starts; more start only from their neighbours
_PRICED = 1e-5  # a multiplier that no slack row has
_UNBOUNDED = STATUSES.index(Status.UNBOUNDED)


class Margins(NamedTuple):
    values: Floats  # infinite where no design near this one would serve the scenario
    slopes: Floats  # terms x scenarios: by the logarithm of each coefficient


class Costs(NamedTuple):
    values: Floats  # NaN where none was found
    slopes: Floats
    own: Floats


def margins(block: Block, x: Floats, effort: Effort) -> Margins:
    pattern = block.pattern
    if not pattern.own.size and not pattern.functions:
        return _plain_margins(block, x)
    kept, reduction = _loosened(pattern)
    floor = np.full((1, block.size), LEAST_MARGIN)
    small = reduction.applied(block._replace(logs=np.vstack([0 * floor, block.logs[kept], floor])))
    batch = _solve_each(small, x, np.where(small.pattern.varies, 0.0, _ROOM), effort, True)
    with np.errstate(all="ignore"):
        values = np.where(batch.solved, np.log(batch.objective), np.inf)
    slopes, weights = (
        np.zeros(block.logs.shape),
        np.where(batch.solved, np.asarray(batch.term_weights).T, 0.0),
    )
    slopes[kept] = reduction.old_weights(weights, 0)[1:-1]
    return _with_constant_rows(block, Margins(values, slopes))


def always_served(block: Block) -> bool:
    """Whether it can be seen that every design that serves one of the scenarios serves all."""
    pattern = block.pattern
    return not pattern.varies[pattern.rows.term_elements()[essential_terms(pattern)]].any()


def shared_rows(block: Block) -> Block:
    """One scenario, with only the constraints that are the same in all."""
    pattern = block.pattern
    kept = ~pattern.varies[pattern.rows.term_elements()]
    kept[: pattern.cost_terms] = False
    return Block(pattern.keeping(kept), block.logs[kept, :1], block.scenarios[:1], np.zeros(1))


def failing_rows(block: Block, x: Floats, slopes: Floats) -> Flags:
    """Rows x scenarios that are not served: those in conflict, by the margin's slopes, or broken outright."""
    pattern, rows = block.pattern, block.pattern.rows
    outright = ~rows.elements_with(rows.atoms >= pattern.first)
    outright[[0, *pattern.functions]] = False
    failing = (_row_sums(rows, abs(slopes)) > _PRICED) | (
        outright[:, None] & (_row_logs(block, x)[0] > SERVED)
    )
    unexplained = ~failing.any(axis=0)
    failing[1:, unexplained] = (pattern.varies & ~outright)[1:, None]
    return np.asarray(failing)


def costs(block: Block, x: Floats, margin: Floats, effort: Effort, slopes: bool = False) -> Costs:
    """For scenarios that are served, with these margins."""
    pattern, count = block.pattern, block.pattern.cost_terms
    if not pattern.own.size:
        terms = _coefficients(block, x)
        total = terms[:count].sum(axis=0)
        terms[:count], terms[count:] = pattern.log_scale or terms[:count], 0.0
        return Costs(_as_costs(block, total), terms, np.empty((0, block.size)))
    reduction = for_cost(pattern)
    loose = ~pattern.equalities[pattern.rows.term_elements()] & (pattern.rows.coefficients > 0)
    loose[:count] = False
    loose &= ~_in_functions(pattern)
    roomy = block._replace(logs=block.logs - loose[:, None] * (_ROOM + margin.clip(0)))
    small = reduction.applied(roomy)
    batch = _solve_each(small, x, np.zeros(small.pattern.rows.size), effort, slopes)
    total = np.where(batch.solved, batch.objective if count else 0.0, np.nan)
    total[batch.codes == _UNBOUNDED] = -np.inf if pattern.has_gains else 0.0
    found = np.empty((0, block.size))
    if slopes:
        weights = np.asarray(batch.term_weights).T[int(not count) :]
        rate = pattern.log_scale or np.where(total == 0, 1.0, abs(total))
        found = reduction.old_weights(np.where(batch.solved, weights * rate, 0.0), 0)
    own = reduction.old_values(roomy, x, batch.x.T[: small.pattern.own.size])
    return Costs(_as_costs(block, total), found, own)


def by_design(pattern: Pattern, slopes: Floats) -> Floats:
    """Slopes by the logarithms of the first stage, from those by each term's."""
    shared = pattern.shared
    return np.bincount(shared.atoms, shared.powers * slopes[shared.factor_terms()], pattern.first).astype(
        float
    )


def _as_costs(block: Block, totals: Floats) -> Floats:
    scale = block.pattern.log_scale
    with np.errstate(all="ignore"):
        return np.asarray((scale * np.log(totals) if scale else totals) + block.offsets)


def _coefficients(block: Block, x: Floats) -> Floats:
    """With the design put in."""
    with np.errstate(all="ignore"):
        return np.asarray(np.exp(block.logs) * term_values(block.pattern.shared, x)[:, None])


def _row_sums(rows: Terms, terms: Floats) -> Floats:
    filled = rows.counts() > 0
    sums = np.zeros((rows.size, terms.shape[1]))
    if filled.any():
        sums[filled] = np.add.reduceat(terms, rows.starts[:-1][filled])
    return sums


def _row_logs(block: Block, x: Floats) -> tuple[Floats, Floats]:
    """With own variables at 1: the log of a row's positive terms over 1 plus the others, and its slopes."""
    rows, terms = block.pattern.rows, _coefficients(block, x)
    holders, gains = rows.term_elements(), bool((terms[:, 0] < 0).any())
    with np.errstate(all="ignore"):
        small = _row_sums(rows, terms.clip(0) if gains else terms)
        if gains:
            large = 1 - _row_sums(rows, terms.clip(max=0))
            logs, slopes = np.log(small / large), terms / np.where(terms > 0, small[holders], large[holders])
        else:
            logs, slopes = np.log(small), terms / small[holders]
    logs[block.pattern.equalities] = abs(logs[block.pattern.equalities])
    logs[np.isnan(logs)] = np.inf
    return logs, slopes


def _plain_margins(block: Block, x: Floats) -> Margins:
    """Without recourse, it is the worst row's."""
    rows, (logs, slopes) = block.pattern.rows, _row_logs(block, x)
    logs[~rows.elements_with(np.ones(rows.n_factors, bool))] = logs[0] = -np.inf
    values = logs.max(axis=0).clip(LEAST_MARGIN)
    counted = (
        (rows.term_elements()[:, None] == logs.argmax(axis=0))
        & (abs(values) < np.inf)
        & (values > LEAST_MARGIN)
    )
    return _with_constant_rows(block, Margins(values, np.where(counted, slopes, 0.0)))


def _with_constant_rows(block: Block, found: Margins) -> Margins:
    """No design mends a row that has no variable."""
    pattern, rows = block.pattern, block.pattern.rows
    constant = _constant_terms(pattern)
    if constant.any():
        terms = (rows.coefficients * constant)[:, None] * np.exp(block.logs)
        excess = _row_sums(rows, terms)[rows.term_elements()] - 1
        broken = np.where(pattern.equalities[rows.term_elements(), None], abs(excess), excess) > SERVED
        broken &= constant[:, None]
        found.values[broken.any(axis=0)] = np.inf
        found.slopes[:, broken.any(axis=0)] = broken[:, broken.any(axis=0)]
    return found


def _constant_terms(pattern: Pattern) -> Flags:
    """Those of the constraints that are sums without a variable."""
    rows = pattern.rows
    constant = ~rows.elements_with(np.ones(rows.n_factors, bool))
    constant[[0, *pattern.functions]] = False
    return constant[rows.term_elements()]


def _in_functions(pattern: Pattern) -> Flags:
    rows = np.zeros(pattern.rows.size, bool)
    rows[list(pattern.functions)] = True
    return rows[pattern.rows.term_elements()]


def _loosened(pattern: Pattern) -> tuple[Flags, Reduction]:
    """The program of the margin, which minimises exp(t), and the pattern's terms that it has."""
    if "margin" not in pattern.derived:
        kept = essential_terms(pattern) & ~_constant_terms(pattern)
        bare = pattern.keeping(kept)
        rows, ratio = bare.rows, Terms.of_atoms(np.array([bare.first + bare.own.size]))
        loose = (bare.varies & ~bare.equalities)[rows.term_elements()] & (rows.coefficients > 0)
        inverse = ratio.raised(-np.ones(1))
        divisors = inverse.take(np.zeros(rows.n_terms, int)).keep_factors(loose & ~_in_functions(bare))
        rows = (rows.apart() * divisors).with_starts(rows.starts).patched(np.zeros(1, int), ratio)
        bare = replace(bare, rows=rows, own=Columns.joined([bare.own, Columns.free(1)]), log_scale=0.0)
        pattern.derived["margin"] = kept, substituted(bare.with_rows(inverse, varies=True))
    found: tuple[Flags, Reduction] = pattern.derived["margin"]
    return found


def _solve_each(block: Block, x: Floats, room: Floats, effort: Effort, duals: bool) -> Batch:
    """Each scenario's own program, with the rows loosened by `room`."""
    pattern, coefficients = block.pattern, _coefficients(block, x)
    rows = pattern.rows.keep_factors(pattern.rows.atoms >= pattern.first)
    rows = rows.with_atoms(rows.atoms - pattern.first)
    room = np.where(pattern.equalities, 0.0, room)
    room[[0, *pattern.functions]] = 0.0
    coefficients *= 1 - room[rows.term_elements(), None]
    if not pattern.cost_terms:
        rows = rows.patched(np.zeros(1, int), Terms.constant(1.0))
        coefficients = np.vstack([np.ones(block.size), coefficients])
    columns = pattern.own if pattern.own.size else Columns.free(1)
    starts = 1 if block.size > _MOST_SEARCHED else effort.request.options.get("starts")
    solver = Solver(program_of(rows, pattern.equalities, columns, pattern.functions), starts=starts)
    return solver.solve_many(np.ascontiguousarray(coefficients.T), effort.threads, duals=duals)
