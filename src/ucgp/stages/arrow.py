"""Hands geometric blocks to the engine that factors their scenarios side by side."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from ucgp._core.arrow.binding import MOST_FIRST_STAGE, ArrowSolver
from ucgp.algebra.segments import Floats
from ucgp.program import Status
from ucgp.program.settings import NO_STEP_LIMIT
from ucgp.program.status import STATUSES
from ucgp.program.threads import thread_count
from ucgp.stages.blocks import Block, Columns, bound_rows, single_block
from ucgp.stages.effort import Effort
from ucgp.stages.extensive import Extensive, Optimum

_FEWEST_SCENARIOS = 24  # with fewer, the start takes as long as the extensive form
_WORK_OF_A_TERM = 0.2  # beside one of a sweep's: threads meet at every pass, so each needs more to do


def suits_arrow(blocks: Sequence[Block], design: Columns, effort: Effort) -> bool:
    costed = [block.pattern for block in blocks if block.weights is not None and block.pattern.cost_terms]
    return (
        max(block.size for block in blocks) >= _FEWEST_SCENARIOS
        and effort.request.method in ("auto", "interior-point")
        and design.size <= MOST_FIRST_STAGE
        and design.are_positive
        and all(block.pattern.is_geometric for block in blocks)
        and bool(costed)
        and not any(own.log_scale or own.has_gains for own in costed)
    )


def solve_arrow(blocks: Sequence[Block], design: Columns, effort: Effort) -> Optimum | None:
    """None where it finds no optimum. Only the extensive form can tell why."""
    count, given = len(blocks), [*blocks, *_bounds(design)]
    central, result = Extensive([block.central() for block in given], Columns.free(design.size)).solve(
        effort, log=False, max_iterations=None
    )
    if central.status != Status.OPTIMAL:
        return None
    engine, row = ArrowSolver(np.log(central.x), len(given)), 1
    for block, own in zip(given, central.own, strict=True):
        rows, uniform = block.pattern.rows, np.full(block.size, 1 / block.size)
        weights, sizes = (0 * uniform, uniform) if block.weights is None else (block.weights, block.weights)
        multipliers = result.multipliers[row - 1 : row - 1 + rows.size] / sizes.sum()
        start = np.log(np.asarray(own)[:, 0])
        if not engine.add(rows, block.pattern.equalities, block.logs, weights, sizes, start, multipliers):
            return None
        row += rows.size - 1
    status = _run(engine, sum(block.logs.size for block in given), effort)
    effort.say(f"block arrow: {status} after {engine.iterations} iterations, error {engine.error:.1e}")
    if status == Status.FAILED:
        return None
    y, answers, total = engine.y, [engine.answer(number) for number in range(count)], engine.objective
    x = np.clip(np.exp(y), design.lower, design.upper)
    cost = total + sum(float(block.weights @ block.offsets) for block in blocks if block.weights is not None)
    bound = cost - total * engine.error if status == Status.OPTIMAL else -np.inf

    def slopes() -> list[Floats]:
        return [total * _weights(block, y, *own) for block, own in zip(blocks, answers, strict=True)]

    return Optimum(status, cost, bound, x, [np.exp(own) for own, _ in answers], slopes)


def _bounds(design: Columns) -> list[Block]:
    if not design.are_bounded:
        return []
    rows, logs, equalities = bound_rows(design, 0)
    block = single_block(design.size, None, rows, logs)
    block.pattern.equalities[1:] = equalities
    return [block]


def _run(engine: ArrowSolver, terms: int, effort: Effort) -> Status:
    shares = engine.prepare()
    steps = min(effort.request.options.get("max_iterations", NO_STEP_LIMIT), NO_STEP_LIMIT)
    limits = effort.tolerance, effort.seconds_left, steps
    threads = thread_count(effort.threads, shares, int(_WORK_OF_A_TERM * terms / shares))
    if threads == 1:
        return STATUSES[engine.solve(*limits)]
    own, *others = pairwise(shares * k // threads for k in range(threads + 1))
    with ThreadPoolExecutor(threads - 1, "ucgp") as pool:

        def team() -> None:
            running = [pool.submit(engine.run_shares, *run) for run in others]
            engine.run_shares(*own)
            for each in running:
                each.result()

        return STATUSES[engine.solve(*limits, team)]


def _weights(block: Block, y: Floats, own: Floats, multipliers: Floats) -> Floats:
    """Each term's share of its row's multiplier."""
    from scipy.sparse import csr_array

    rows = block.pattern.rows
    exponents = csr_array((rows.powers, rows.atoms, rows.offsets), (rows.n_terms, len(y) + len(own)))
    terms = np.exp(block.logs + exponents @ np.vstack([y[:, None].repeat(block.size, 1), own]))
    totals, holders = np.zeros(multipliers.shape), rows.term_elements()
    np.add.at(totals, holders, terms)
    return np.asarray(multipliers[holders] * terms / totals[holders])
